"""Uncertainty propagation, reduction, screening and refinement, in that order."""

import bisect
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from network_store import Network
from network_store.conditions import supplied
from simulators.analysis.batches import RunJobs
from simulators.analysis.flux import Flux, measure_flux
from simulators.analysis.morris import Sensitivity, screen
from simulators.analysis.pathways import Pathway, dominant_pathways
from simulators.analysis.reduction import Reducer, Reduction
from simulators.analysis.structures import (
    EnsembleMean,
    Influence,
    Structure,
    rank_structures,
    structures_of,
    with_energies,
)
from simulators.analysis.study import ROUNDING, Study
from simulators.analysis.uncertainty import NominalFailure, Spread, propagate
from simulators.analysis.verification import verify
from simulators.kinetics.model import build_model

Groups = list[list[Structure]]
Refine = Callable[[Network, Groups, Groups], tuple[Network, list[Structure]]]
"""Is asked for groups that belong together, and told those that later rounds are likely to ask
for. Returns the better network and what it dealt with."""
RefineBy = Literal["structure", "reaction"]

MAX_PRODUCTS = 12
_NEGLIGIBLE_EFFECT = 1e-3  # of the tolerance


@dataclass(frozen=True)
class Stage:
    """A network's kinetics with one set of energies."""

    network: Network
    spread: Spread
    members: list[int]  # those that the analysis rests on: only the nominal one if all agree


@dataclass(frozen=True)
class Analysis:
    study: Study
    before: Stage
    after: Stage | None  # None if nothing was refined
    reduction: Reduction  # before refinement
    ranking: list[Sensitivity]  # before refinement
    influences: list[Influence]  # before refinement
    refined_reactions: list[str]  # those whose transition state was
    products: list[str]
    pathways: list[Pathway]
    flux: Flux  # of the last stage
    failures: dict[str, str]
    sensitive: dict[str, float]  # members that a tighter tolerance moved noticeably, in mol/L

    @property
    def last(self) -> Stage:
        return self.after or self.before


class Analyst:
    """One pass through the method. `announce` is told which part begins."""

    def __init__(self, study: Study, run_jobs: RunJobs, announce: Callable[[str], None]):
        self._study, self._run_jobs, self._announce = study, run_jobs, announce
        self._negligible = _NEGLIGIBLE_EFFECT * study.tolerance
        self._failures: dict[str, str] = {}
        self._sensitive: dict[str, float] = {}

    def analyse(
        self,
        network: Network,
        refine: Refine | None = None,
        by: RefineBy = "structure",
        head_start: tuple[Network, list[Structure]] | None = None,
    ) -> Analysis:
        """`head_start` is the network with the structures that are refined already."""
        before = self._verified(self._stage(network))
        flux = self._flux(before)
        self._announce("reducing the network")
        reduction = self._reducer(before).reduce(flux)
        ranking = self._screen(before, reduction.network, 0)
        influences = self._rank(before, reduction.network)
        better, refined = head_start or (network, [])
        last, mechanism = self._stage(better) if refined else before, reduction.network
        for rounds in itertools.count():
            if refine is None or last.spread.largest < self._study.tolerance:
                break
            mechanism = self._still_fitting(last, mechanism) if refined else mechanism
            if by == "structure":
                current = self._rank(last, mechanism) if refined else influences
                groups = self._next_structures(last, mechanism, current, refined)
                effects = [([entry.structure], entry.size) for entry in current]
            else:
                screened = self._screen(last, mechanism, rounds) if refined else ranking
                groups = self._next_reactions(mechanism, screened, refined)
                steps = mechanism.reactions
                effects = [(structures_of(steps[e.reaction]), e.size) for e in screened]
            later = self._likely_later(last, effects, refined)
            better, done = refine(last.network, groups, later) if groups else (last.network, [])
            if not done:
                break
            last, refined = self._stage(better), refined + done
        if refined:
            last = self._verified(last)
            flux = self._flux(last)
        tolerance = self._study.tolerance
        return Analysis(
            study=self._study,
            before=before,
            after=last if refined else None,
            reduction=reduction,
            ranking=ranking,
            influences=influences,
            refined_reactions=[name for kind, name in refined if kind != "species"],
            products=main_products([before, last], tolerance),
            pathways=dominant_pathways(network, flux, main_products([last], tolerance)),
            flux=flux,
            failures=self._failures,
            sensitive=self._sensitive,
        )

    def _still_fitting(self, stage: Stage, mechanism: Network) -> Network:
        """New energies can open a route that the mechanism lacks."""
        mechanism, reducer = stage.network.subnetwork(mechanism.reactions), self._reducer(stage)
        if reducer.errors(mechanism)[0] <= self._study.tolerance:
            return mechanism
        return reducer.reduce(self._flux(stage)).network

    def _next_structures(
        self, stage: Stage, mechanism: Network, ranking: list[Influence], refined: list[Structure]
    ) -> list[list[Structure]]:
        """The leaders that carry half of the effects, or fewer if those promise to be enough."""
        left = [e for e in ranking if e.structure not in refined and e.size > self._negligible]
        leaders = [entry.structure for entry in left[: _carrying_half(left)]]
        mean = EnsembleMean(stage.network)

        def enough(count: int) -> bool:
            hoped = with_energies(mechanism, {each: mean(each) for each in leaders[:count]})
            model = build_model(hoped, self._study.temperature).select(stage.members)
            try:
                return propagate(model, self._study, self._run_jobs).largest < self._study.tolerance
            except NominalFailure:
                return False

        count = bisect.bisect_left(range(len(leaders)), True, lo=1, key=enough)
        return [[each] for each in leaders[:count]]

    def _next_reactions(
        self, mechanism: Network, ranking: list[Sensitivity], refined: list[Structure]
    ) -> list[list[Structure]]:
        """The critical reactions. Failing those, the leaders that carry half of the effects."""
        open_ones = {
            entry: [
                s for s in structures_of(mechanism.reactions[entry.reaction]) if s not in refined
            ]
            for entry in ranking
            if entry.critical or entry.size > self._negligible
        }
        left = [entry for entry, structures in open_ones.items() if structures]
        chosen = [entry for entry in left if entry.critical] or left[: _carrying_half(left)]
        return [open_ones[entry] for entry in chosen]

    def _likely_later(
        self, stage: Stage, effects: list[tuple[list[Structure], float]], refined: list[Structure]
    ) -> Groups:
        """Those at whose turn the spread will still be too wide, even if refining is exact."""
        total = left = sum(size**2 for _, size in effects)
        later = []
        for group, size in effects:
            if size <= self._negligible:
                break
            if stage.spread.largest * (max(left, 0.0) / total) ** 0.5 < self._study.tolerance:
                break
            if open_ones := [each for each in group if each not in refined]:
                later.append(open_ones)
                left -= size**2
        return later

    def _rank(self, stage: Stage, mechanism: Network) -> list[Influence]:
        """Judged on the members that lie furthest out, since they make the spread."""
        if len(stage.members) == 1:
            return []
        self._announce("screening the energies")
        outermost = np.argsort(-stage.spread.distances, kind="stable")
        members = [stage.members[index] for index in outermost[: self._study.morris_samples + 1]]
        mean = EnsembleMean(stage.network)
        return rank_structures(mechanism, mean, members, self._study, self._run_jobs)

    def _stage(self, network: Network) -> Stage:
        self._announce("propagating the uncertainty")
        model = build_model(network, self._study.temperature)
        spread = propagate(model, self._study, self._run_jobs)
        self._failures |= spread.failures
        agreed = spread.largest < self._study.tolerance
        return Stage(network, spread, [0] if agreed else spread.members)

    def _verified(self, stage: Stage) -> Stage:
        model = build_model(stage.network, self._study.temperature)
        spread, sensitive = verify(model, stage.spread, self._study, self._run_jobs)
        self._sensitive |= sensitive
        return replace(stage, spread=spread)

    def _flux(self, stage: Stage) -> Flux:
        self._announce("measuring fluxes")
        flux = measure_flux(stage.network, stage.members, self._study, self._run_jobs)
        self._failures |= flux.failures
        if not len(flux.amount):
            raise NominalFailure(f"no fluxes: {next(iter(flux.failures.values()))}")
        return flux

    def _reducer(self, stage: Stage) -> Reducer:
        return Reducer(stage.network, stage.members, self._study, self._run_jobs)

    def _screen(self, stage: Stage, mechanism: Network, rounds: int) -> list[Sensitivity]:
        """Each round of refinement walks through other samples."""
        samples = stage.members[1:]
        if not samples:
            return []
        self._announce("screening the reactions")
        count = min(self._study.morris_samples, len(samples))
        path = [0] + [samples[(rounds * count + i) % len(samples)] for i in range(count)]
        return screen(mechanism, path, self._study, self._run_jobs)


def _carrying_half(ranking: Sequence[Influence | Sensitivity]) -> int:
    running = np.cumsum([entry.size for entry in ranking])
    return int(np.searchsorted(running, running[-1] / 2)) + 1 if ranking else 0


def main_products(stages: list[Stage], tolerance: float) -> list[str]:
    """What gains the tolerance on average, or failing that the most; by the last stage's order."""
    names = list(stages[0].network.species)
    supply = supplied(stages[0].network)
    gains = np.array([stage.spread.concentrations.mean(axis=0) - supply for stage in stages])
    gains[gains < ROUNDING * supply] = 0.0
    best = gains.max(axis=0)
    enough = min(tolerance, 0.1 * best.max(initial=0.0))
    order = [i for i in np.argsort(-gains[-1], kind="stable") if best[i] >= enough and best[i] > 0]
    return [names[index] for index in order[:MAX_PRODUCTS]]
