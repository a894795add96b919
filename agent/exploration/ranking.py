"""One integration of a network, and the ranking of its species that follows from it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress

import numpy as np

from agent.explorers.interface import Explorer
from agent.scenario.settings import ExplorationSettings
from network_store import Network
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs
from simulators.analysis.options import TOLERANCE_SHARE, AnalysisOptions
from simulators.analysis.propagation.core import live_reactions
from simulators.analysis.propagation.formation import Formation, assess_formation, eta
from simulators.analysis.propagation.spread import NominalFailure
from simulators.analysis.targets import LEAST_AMOUNT

_LIVE_PART_FROM = 1000  # reactions
_LEFT_OUT = 1e-3  # of the flux that makes a species relevant
_SCARCE = 3  # times less than the main reactant, from where a reactant lowers the threshold
_TRACE_SHARE = 10  # times flux_share, of what a named trace may be wrong by


@dataclass(frozen=True)
class Ranking:
    network: Network
    options: AnalysisOptions  # with the targets that this network was judged by
    formation: Formation  # of all its species
    scores: dict[str, float]  # eta of those that form at all, the most urgent first
    amounts: dict[str, float]  # the most that forms of each in any member, mol/L
    threshold: float  # the amount that makes a species relevant

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.network.species)}

    def unexplored(self, active: Collection[str]) -> list[str]:
        explored = set(active)
        return [name for name in self.scores if name not in explored]

    def relevant(self, active: Collection[str]) -> list[str]:
        """Those that keep the flux rule from stopping."""
        return [name for name in self.unexplored(active) if self.amounts[name] > self.threshold]

    def exposure(self, groups: Sequence[Sequence[str]]) -> Floats:
        """[member, group]: the product of its species' concentrations, integrated over time."""
        solution, durations = self.formation.solution, self.formation.durations
        columns = ([self.columns[name] for name in group] for group in groups)
        return np.array([solution[:, :, each].prod(axis=2) @ durations for each in columns]).T


@dataclass(frozen=True)
class Ranker:
    settings: ExplorationSettings
    options: AnalysisOptions
    explorer: Explorer
    run_jobs: RunJobs

    def __call__(self, network: Network, earlier: Network | None = None) -> Ranking:
        """Of a large network, only the part that carries flux, unless trials are costly."""
        options, share = self.options, self.settings.flux_share
        is_large = len(network.reactions) > _LIVE_PART_FROM
        if not (is_large and share) or self._needs_course or network.recipe:
            return self.whole(network, earlier)
        model, threshold = options.model(network), share * options.tolerance
        while threshold:
            (live,) = self.run_jobs(
                [partial(live_reactions, model, options, _LEFT_OUT * threshold)]
            )
            if live is None:
                break
            ids = list(compress(network.reactions, live))
            found = self.whole(network.subnetwork(ids), earlier and earlier.subnetwork(ids))
            if found.threshold >= threshold / 10:
                return found
            threshold = found.threshold
        return self.whole(network, earlier)

    def whole(self, network: Network, earlier: Network | None = None) -> Ranking:
        options, names = self.options, list(network.species)
        model = options.model(network)
        before = options.model(earlier) if earlier else None
        columns = list(range(len(names)))
        formation = assess_formation(
            model, columns, before, options, self.run_jobs, self._needs_course
        )
        if not len(formation.amount):
            raise NominalFailure(f"no member was solved: {formation.failures[network.members[0]]}")
        score = eta(formation.amount if self.settings.ranking == "flux" else formation.peak_rate)
        most = formation.amount.max(axis=0)
        order = [i for i in np.argsort(-score, kind="stable") if most[i] > 0]
        scores = {names[i]: float(score[i]) for i in order}
        amounts = dict(zip(names, most.tolist(), strict=True))
        threshold = self._threshold(formation)
        return Ranking(network, options, formation, scores, amounts, threshold)

    @property
    def _needs_course(self) -> bool:
        return self.explorer.costly_trials or self.explorer.verifies

    def _threshold(self, formation: Formation) -> float:
        options, flux_share = self.options, self.settings.flux_share
        # While next to nothing has reacted, a trace is the main product and may be a seed.
        scale = min(options.tolerance, formation.turnover.max())
        if "tolerance" not in options.given:  # it may be the limiting reactant, or a catalyst
            scale = min(scale, _SCARCE * TOLERANCE_SHARE * formation.scarcest.min())
        tolerances = [target.tolerance for target in options.targets for _ in target.species]
        allowed = np.median(formation.named, axis=0) * tolerances
        # What a trace gains or loses by unseen steps is at most what enters the unexplored species.
        share = min(flux_share * _TRACE_SHARE, 1.0)
        for_traces = max(share * allowed.min(initial=np.inf), LEAST_AMOUNT) if share else 0.0
        return float(min(flux_share * scale, for_traces))
