"""Uncertainty propagation, reduction, screening and refinement, in that order."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from network_store import Network
from network_store.model.stationary_points import points_of
from simulators.analysis.jobs import RunJobs
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.reduction import Reducer
from simulators.analysis.results.mechanism import Influence, Reduction, Sensitivity
from simulators.analysis.sensitivity.ensemble_mean import EnsembleMean
from simulators.analysis.sensitivity.morris import LEADERS, SINGLY_UP_TO, screen
from simulators.analysis.sensitivity.sobol import MOST_SAMPLES, rank_energies
from simulators.analysis.stages import Propagator, Stage


@dataclass(frozen=True)
class Analysis:
    network: Network  # with its own members; `before` may have more
    before: Stage
    after: Stage | None  # None if nothing was refined
    screened: Stage  # `before`, or the head start: the next three belong to it
    reduction: Reduction
    ranking: list[Sensitivity]
    influences: list[Influence]

    @property
    def last(self) -> Stage:
        return self.after or self.before

    @property
    def stages(self) -> list[Stage]:
        return [self.before, self.after] if self.after else [self.before]

    @property
    def failures(self) -> dict[str, str]:
        parts = (part.failures for stage in self.stages for part in (stage.flux, stage.solution))
        return {name: why for failures in parts for name, why in failures.items()}


class Analyst:
    """One pass through the method. `announce` is told which part begins."""

    def __init__(
        self, options: AnalysisOptions, run_jobs: RunJobs, announce: Callable[[str], None]
    ):
        self.propagator, self.run_jobs = Propagator(options, run_jobs, announce), run_jobs
        self._announce = announce

    def analyse(self, network: Network, refined: Network | None = None) -> Analysis:
        """`refined` is the same network with the better energies that are known already."""
        before, after = self.propagator.begin(network, refined)
        screened = after or before
        self._announce("reducing the network")
        reduction = self._reduce(screened)
        ranking = self.screen(screened, reduction.network, 0)
        influences = self.rank(screened, reduction.network, screening=ranking)
        mechanism = (refined or network).subnetwork(reduction.network.reactions)
        reduction = replace(reduction, network=mechanism)
        return Analysis(network, before, after, screened, reduction, ranking, influences)

    def _reduce(self, stage: Stage) -> Reduction:
        reducer = self._reducer(stage)
        reduction = reducer.prune(reducer.reduce(stage.flux), stage.flux)
        is_the_live_part = reduction.method == "none" and stage.network is not stage.whole
        return replace(reduction, method="flux") if is_the_live_part else reduction

    def refit(self, stage: Stage, mechanism: Network) -> Network:
        """New energies can open a route that the mechanism lacks."""
        reducer = self._reducer(stage)
        if reducer.errors(mechanism)[0] <= stage.options.tolerance:
            return mechanism
        return reducer.reduce(self.propagator.flux(stage.network, stage.members)).network

    def _reducer(self, stage: Stage) -> Reducer:
        return Reducer(stage.network, stage.members, stage.options, self.run_jobs)

    def rank(
        self,
        stage: Stage,
        mechanism: Network,
        most: int = MOST_SAMPLES,
        screening: list[Sensitivity] | None = None,
    ) -> list[Influence]:
        """Of a large mechanism, rank only the energies of the reactions that lead the screening."""
        if stage.is_settled:
            return []
        among = None
        if len(mechanism.reactions) > SINGLY_UP_TO:
            leaders = (screening or self.screen(stage, mechanism, 0))[:LEADERS]
            among = {p for each in leaders for p in points_of(mechanism.reactions[each.reaction])}
        self._announce("screening the energies")
        mean = EnsembleMean(stage.network)
        return rank_energies(
            mechanism, mean, stage.solution.solved, stage.options, self.run_jobs, most, among
        )

    def screen(self, stage: Stage, mechanism: Network, rounds: int) -> list[Sensitivity]:
        """Each round of refinement walks through other samples."""
        samples = stage.members[1:]
        if not samples:
            return []
        self._announce("screening the reactions")
        count = min(stage.options.morris_samples, len(samples))
        path = [0] + [samples[(rounds * count + i) % len(samples)] for i in range(count)]
        carried = dict(zip(stage.network.reactions, stage.flux.edge_flux.max(axis=0), strict=True))
        flux = np.array([carried[id] for id in mechanism.reactions])
        return screen(mechanism, path, stage.options, self.run_jobs, flux)
