"""Uncertainty propagation, reduction, screening and refinement, in that order."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from network_store import Network
from simulators.analysis.batches import RunJobs
from simulators.analysis.morris import Sensitivity, screen
from simulators.analysis.pathways import Pathway, dominant_pathways
from simulators.analysis.reduction import Reducer, Reduction
from simulators.analysis.refining import Groups, by_reaction, by_structure
from simulators.analysis.stages import Stage, Stager
from simulators.analysis.structures import EnsembleMean, Structure
from simulators.analysis.study import Study
from simulators.analysis.variance import MOST_SAMPLES, Influence, rank_energies

Refine = Callable[[Network, Groups, Groups], tuple[Network, list[Structure]]]
"""Is asked for groups that belong together, and told those that later rounds are likely to ask
for. Returns the better network and what it dealt with."""
RefineBy = Literal["structure", "reaction"]


@dataclass(frozen=True)
class Analysis:
    network: Network  # with its own members; `before` may have more
    before: Stage
    after: Stage | None  # None if nothing was refined
    screened: Stage  # `before`, or the head start: the next three belong to it
    reduction: Reduction
    ranking: list[Sensitivity]
    influences: list[Influence]
    refined_reactions: list[str]  # those whose transition state was

    @property
    def last(self) -> Stage:
        return self.after or self.before

    @property
    def stages(self) -> list[Stage]:
        return [self.before, self.after] if self.after else [self.before]

    @property
    def pathways(self) -> list[Pathway]:
        stage = self.last
        gains = {name: stage.traffic.gain_of(name) for name in stage.roles.products}
        least = min(stage.study.tolerance, 0.1 * max(gains.values(), default=0.0))
        asked = {
            stage.roles.product,
            *(n for t in stage.study.wishes.named_targets for n in t.species),
        }
        formed = [n for n, gain in gains.items() if gain > 0 and (gain >= least or n in asked)]
        return dominant_pathways(self.network, stage.flux, formed)

    @property
    def failures(self) -> dict[str, str]:
        parts = (part.failures for stage in self.stages for part in (stage.flux, stage.course))
        return {name: why for failures in parts for name, why in failures.items()}


class Analyst:
    """One pass through the method. `announce` is told which part begins."""

    def __init__(self, study: Study, run_jobs: RunJobs, announce: Callable[[str], None]):
        self._stager, self._run_jobs = Stager(study, run_jobs, announce), run_jobs
        self._announce = announce

    def analyse(
        self,
        network: Network,
        refine: Refine | None = None,
        by: RefineBy = "structure",
        head_start: tuple[Network, list[Structure]] | None = None,
    ) -> Analysis:
        """`head_start` is the network with the better energies that are known already, and the
        structures that need no more refining."""
        before = self._stager.first(network)
        better, refined = head_start or (network, [])
        last = screened = self._stager.of(better) if head_start else before
        self._announce("reducing the network")
        reduction = self._reduce(screened)
        ranking = self._screen(screened, reduction.network, 0)
        influences = self._rank(screened, reduction.network)
        if refine and last.is_drawn and not last.is_settled:
            last = self._stager.following(before, network)  # an explorer knows the usual members
        reduced = better.subnetwork(reduction.network.reactions)
        mechanism, aimed_at = reduction.network, len(refined)
        for rounds in itertools.count():
            done: list[Structure] = []
            if refine and not last.is_settled:
                mechanism = last.network.subnetwork(mechanism.reactions)
                mechanism = self._still_fitting(last, mechanism) if rounds else mechanism
                if by == "structure":
                    few = 2 * last.study.morris_samples + 2
                    current = self._rank(last, mechanism, few) if rounds else influences
                    groups, later = by_structure(last, mechanism, current, refined, self._run_jobs)
                else:
                    effects = self._screen(last, mechanism, rounds) if rounds else ranking
                    groups, later = by_reaction(last, mechanism, effects, refined)
                better, done = refine(last.network, groups, later) if groups else (better, [])
            if done:
                last, refined = self._stager.following(last, better), refined + done
            elif len(refined) > aimed_at:  # better energies may have another main product
                earlier, last, aimed_at = last.study, self._stager.aimed_anew(last), len(refined)
                if _subjects(last.study) <= _subjects(earlier):
                    break
            else:
                break
        return Analysis(
            network=network,
            before=before,
            after=last if refined or head_start else None,
            screened=screened,
            reduction=replace(reduction, network=reduced),
            ranking=ranking,
            influences=influences,
            refined_reactions=[name for kind, name in refined if kind != "species"],
        )

    def _reduce(self, stage: Stage) -> Reduction:
        reducer = self._reducer(stage)
        return reducer.prune(reducer.reduce(stage.flux), stage.flux)

    def _still_fitting(self, stage: Stage, mechanism: Network) -> Network:
        """New energies can open a route that the mechanism lacks."""
        reducer = self._reducer(stage)
        if reducer.errors(mechanism)[0] <= stage.study.tolerance:
            return mechanism
        return reducer.reduce(self._stager.flux(stage.network, stage.members)).network

    def _reducer(self, stage: Stage) -> Reducer:
        return Reducer(stage.network, stage.members, stage.study, self._run_jobs)

    def _rank(self, stage: Stage, mechanism: Network, most: int = MOST_SAMPLES) -> list[Influence]:
        if stage.is_settled:
            return []
        self._announce("screening the energies")
        mean = EnsembleMean(stage.network)
        return rank_energies(
            mechanism, mean, stage.course.solved, stage.study, self._run_jobs, most
        )

    def _screen(self, stage: Stage, mechanism: Network, rounds: int) -> list[Sensitivity]:
        """Each round of refinement walks through other samples."""
        samples = stage.members[1:]
        if not samples:
            return []
        self._announce("screening the reactions")
        count = min(stage.study.morris_samples, len(samples))
        path = [0] + [samples[(rounds * count + i) % len(samples)] for i in range(count)]
        return screen(mechanism, path, stage.study, self._run_jobs)


def _subjects(study: Study) -> set[object]:
    return {(target.kind, frozenset(target.species)) for target in study.targets}
