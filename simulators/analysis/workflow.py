"""Uncertainty propagation, reduction, screening and refinement, in that order."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from network_store import Network
from simulators.analysis.batches import RunJobs
from simulators.analysis.flux import Flux, measure_flux
from simulators.analysis.morris import Sensitivity, screen
from simulators.analysis.pathways import Pathway, dominant_pathways
from simulators.analysis.reduction import Reducer, Reduction
from simulators.analysis.study import Study
from simulators.analysis.uncertainty import NominalFailure, Spread, propagate
from simulators.kinetics.model import build_model

Refine = Callable[[Network, list[str]], Network | None]
"""Returns the network with better energies for these reactions, or None if it can give no more."""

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
    refined_reactions: list[str]
    products: list[str]
    pathways: list[Pathway]
    flux: Flux  # of the last stage
    failures: dict[str, str]

    @property
    def last(self) -> Stage:
        return self.after or self.before


class Analyst:
    """One pass through the method. `announce` is told which part begins."""

    def __init__(self, study: Study, run_jobs: RunJobs, announce: Callable[[str], None]):
        self._study, self._run_jobs, self._announce = study, run_jobs, announce
        self._failures: dict[str, str] = {}

    def analyse(self, network: Network, refine: Refine | None = None) -> Analysis:
        before = self._stage(network)
        flux = self._flux(before)
        self._announce("reducing the network")
        reduction = self._reducer(before).reduce(flux)
        ranking = self._screen(before, reduction.network, 0)
        after, refined = self._refine(before, reduction.network, ranking, refine or _no_refinement)
        if after:
            flux = self._flux(after)
        last = after or before
        products = main_products([before, last], self._study.tolerance)
        pathways = dominant_pathways(network, flux, main_products([last], self._study.tolerance))
        return Analysis(
            self._study,
            before,
            after,
            reduction,
            ranking,
            refined,
            products,
            pathways,
            flux,
            self._failures,
        )

    def _refine(
        self, stage: Stage, mechanism: Network, ranking: list[Sensitivity], refine: Refine
    ) -> tuple[Stage | None, list[str]]:
        refined: list[str] = []
        rounds = 0
        while chosen := self._next_to_refine(mechanism, ranking, refined):
            better = refine(stage.network, chosen)
            if better is None:
                break
            refined, rounds = refined + chosen, rounds + 1
            stage = self._stage(better)
            if stage.spread.largest < self._study.tolerance:
                break
            # New energies can open a route that the mechanism lacks.
            mechanism, reducer = better.subnetwork(mechanism.reactions), self._reducer(stage)
            if reducer.errors(mechanism)[0] > self._study.tolerance:
                mechanism = reducer.reduce(self._flux(stage)).network
            ranking = self._screen(stage, mechanism, rounds)
        return (stage if refined else None), refined

    def _next_to_refine(
        self, mechanism: Network, ranking: list[Sensitivity], refined: list[str]
    ) -> list[str]:
        """The critical reactions. Failing those, the leaders that carry half of the effects."""
        least = _NEGLIGIBLE_EFFECT * self._study.tolerance
        left = [
            entry
            for entry in ranking
            if entry.reaction not in refined
            and mechanism.reactions[entry.reaction].ts_energy is not None
            and (entry.critical or entry.size > least)
        ]
        if critical := [entry.reaction for entry in left if entry.critical]:
            return critical
        running = np.cumsum([entry.size for entry in left])
        count = int(np.searchsorted(running, running[-1] / 2)) + 1 if left else 0
        return [entry.reaction for entry in left[:count]]

    def _stage(self, network: Network) -> Stage:
        self._announce("propagating the uncertainty")
        model = build_model(network, self._study.temperature)
        spread = propagate(model, self._study, self._run_jobs)
        self._failures |= spread.failures
        agreed = spread.largest < self._study.tolerance
        return Stage(network, spread, [0] if agreed else spread.members)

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


def _no_refinement(network: Network, reactions: list[str]) -> None:
    return None


def main_products(stages: list[Stage], tolerance: float) -> list[str]:
    """What gains the tolerance on average, or failing that the most; by the last stage's order."""
    names = list(stages[0].network.species)
    c0 = np.array([species.c0 for species in stages[0].network.species.values()])
    gains = np.array([stage.spread.concentrations.mean(axis=0) - c0 for stage in stages])
    best = gains.max(axis=0)
    enough = min(tolerance, 0.1 * best.max(initial=0.0))
    order = [i for i in np.argsort(-gains[-1], kind="stable") if best[i] >= enough and best[i] > 0]
    return [names[index] for index in order[:MAX_PRODUCTS]]
