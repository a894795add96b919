"""One integration of a network, and the ranking of its species that follows from it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np

from agent.explorers.interface import Explorer
from agent.scenario.settings import ExplorationSettings
from network_store import InputError, Network
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.core import LIVE_PART_FROM, live_part
from simulators.analysis.propagation.formation import Formation, assess_formation, eta
from simulators.analysis.propagation.outlines import LastOutline
from simulators.analysis.propagation.spread import NominalFailure
from simulators.analysis.roles.flux_graph import solve_for_roles
from simulators.analysis.roles.resolution import resolve_targets
from simulators.analysis.targets import LEAST_AMOUNT
from simulators.kinetics.model import KineticModel

_LEAST_TURNOVER = 1e-3  # of the tolerance: slower reactions are not sought
_LEFT_OUT = 1e-3  # of the flux that makes a species relevant


@dataclass(frozen=True)
class Ranking:
    network: Network
    options: AnalysisOptions  # with the targets that this network was judged by
    formation: Formation  # of all its species
    change: Floats | None  # [solved member, distance of the metric] from the earlier network
    scores: dict[str, float]  # eta of those that form at all, the most urgent first
    amounts: dict[str, float]  # the most that forms of each in any member, mol/L
    threshold: float  # the amount that makes a species relevant
    trial_threshold: float  # the same, but it stays above 0 while nothing reacts

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.network.species)}

    @property
    def unreached(self) -> list[str]:
        """The targets' species of which nothing forms. A starting material needs no reaching."""
        names = [name for target in self.options.targets for name in target.species]
        lacking = compress(names, self.formation.named.max(axis=0) < LEAST_AMOUNT)
        present = self.network.starting_materials()
        return [name for name in dict.fromkeys(lacking) if name not in present]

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
    last: LastOutline = field(default_factory=LastOutline)

    def __call__(self, network: Network, earlier: Network | None = None) -> Ranking:
        """Of a large network, only the part that carries flux, unless trials are costly."""
        options, share = self.options, self.settings.flux_share
        is_large = len(network.reactions) > LIVE_PART_FROM
        if not (is_large and share) or self._needs_solution or network.recipe:
            return self.whole(network, earlier)
        threshold = share * options.tolerance
        while threshold:
            ids = live_part([network], options, _LEFT_OUT * threshold, self.run_jobs)
            if ids is None:
                break
            found = self.whole(network.subnetwork(ids), earlier and earlier.subnetwork(ids))
            if found.threshold >= threshold / 10:
                return found
            threshold = found.threshold
        return self.whole(network, earlier)

    def whole(self, network: Network, earlier: Network | None = None) -> Ranking:
        options, names = self._options_for(network), list(network.species)
        model, rough, columns = options.model(network), options.coarser(), list(range(len(names)))
        formation = assess_formation(model, columns, rough, self.run_jobs, self._needs_solution)
        if not len(formation.amount):
            raise NominalFailure(f"no member was solved: {formation.failures[network.members[0]]}")
        score = self._scores(formation)
        most = formation.amount.max(axis=0)
        order = [i for i in np.argsort(-score, kind="stable") if most[i] > 0]
        scores = {names[i]: float(score[i]) for i in order}
        amounts = dict(zip(names, most.tolist(), strict=True))
        thresholds = (
            options.exploration_threshold(
                self.settings.flux_share,
                max(formation.turnover.max(), least),
                formation.scarcest.min(),
                np.median(formation.named, axis=0),
            )
            for least in (0.0, _LEAST_TURNOVER * options.tolerance)
        )
        change = None if earlier is None else self._change(model, formation, earlier, rough)
        return Ranking(network, options, formation, change, scores, amounts, *thresholds)

    def _change(
        self, model: KineticModel, formation: Formation, earlier: Network, options: AnalysisOptions
    ) -> Floats:
        before, now = options.model(earlier), formation.outline
        then = self.last.get(
            before, options, lambda: assess_formation(before, [], options, self.run_jobs).outline
        )
        self.last.keep(model, options, now)
        return now.distances(then, options)[formation.solved]

    def _scores(self, formation: Formation) -> Floats:
        if self.settings.ranking != "concentration":
            return eta(formation.amount if self.settings.ranking == "flux" else formation.peak_rate)
        # With wide errors, nearly any form of a catalyst is its resting state in some member.
        return np.median(np.average(formation.solution, 1, formation.durations), axis=0)

    def _options_for(self, network: Network) -> AnalysisOptions:
        """A time target needs the substrate and its complexes, which change as a network grows."""
        if all(target.kind != "time" for target in self.options.named_targets):
            return self.options
        try:
            solution, graph = solve_for_roles(network, self.options, self.run_jobs)
        except InputError:  # No member has fluxes. The ranking reports members that fail.
            return self.options
        return resolve_targets(self.options, graph, solution, exploring=True)[0]

    @property
    def _needs_solution(self) -> bool:
        by_concentration = self.settings.ranking == "concentration"
        return by_concentration or self.explorer.costly_trials or self.explorer.verifies
