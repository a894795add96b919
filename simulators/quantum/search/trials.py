"""One trial: the searches for one bond rearrangement."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from network_store.molecules.thermochemistry import HARTREE
from network_store.units import GAS_CONSTANT
from simulators.quantum.calculations.tasks import surface_energy
from simulators.quantum.exceptions import CalculationError, ScfError
from simulators.quantum.guesses.poses import Pose, poses_for
from simulators.quantum.perception.coordination import arrangement_of, metals_in
from simulators.quantum.perception.fragment_states import Fragmentation, molecules_of
from simulators.quantum.perception.identity import imine_nitrogens
from simulators.quantum.perception.torsions import twisted
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.reactant_graph import EnergyProfile, ReactantGraph
from simulators.quantum.search.isomerisations import invert, twist
from simulators.quantum.search.minima import optimise_minimum
from simulators.quantum.search.outcome import IdentifiedReaction, SearchOutcome
from simulators.quantum.search.relaxed_scan import stored_scan
from simulators.quantum.search.transition_states import (
    ReactionPath,
    choose_scan_mode,
    search,
)
from simulators.quantum.structure import Structure

ERROR_AT_A_METAL = 150.0  # kJ/mol by which xTB may overrate a barrier, or the loss of a ligand
_THERMAL_GAIN = 30.0  # kJ/mol by which a free-energy barrier may lie below the electronic one
_DISSOCIATION_ENTROPY = 25.0  # RT of entropy that a molecule gains by coming free, at the most
_SAME_SADDLE = 2e-5  # Hartree
_BARRIERLESS_MARGIN = 20 / HARTREE  # by which a barrierless scan may pass above its higher end
_MAY_COMPETE = 50.0  # kJ/mol by which the top of a scan may lie above its saddle point
_MOST_ISOMERS, _MOST_STRAIN = 6, 60.0  # kJ/mol, by the force field
_DIRADICAL = (
    "this ring may open to a singlet diradical at this temperature. The explorer cannot follow "
    "such paths, so the main products and rates may be wrong"
)


class RemainingPoses(NamedTuple):
    of_other_isomers: Sequence[list[Pose]] = ()  # the best of each
    of_the_same: Sequence[Pose] = ()


@dataclass
class TrialSearch:
    graph: ReactantGraph
    change: BondRearrangement
    ceiling: float  # kJ/mol of free energy above the reactants, at which a path is given up
    reach: float  # the same, up to which a reaction is worth further searches
    temperature: float
    outcome: SearchOutcome
    is_wanted: Callable[[str], bool] = lambda isomer: True

    def __post_init__(self) -> None:
        self._level = self.outcome.level
        self.reactants = self.outcome.given = self.graph.reactants
        self._base = sum(surface_energy(each, self._level) for each in self.reactants)
        # Two molecules lose more in entropy than they can gain in zero-point energy.
        margin = ERROR_AT_A_METAL * self.graph.has_metal
        self._height = (
            self.ceiling + margin + _THERMAL_GAIN * (len(self.reactants) == 1)
        ) / HARTREE
        self._low = min((self.reach + margin) / HARTREE, self._height)
        self._lowest, self._tops = np.inf, list[float]()
        self._failure: CalculationError | None = None
        self._is_downhill = False
        self.has_succeeded = False  # It has found the reaction that it aims at.

    def run(self, random: np.random.Generator, seeds: int) -> RemainingPoses:
        """Search until the reaction is found, from `seeds` poses at the most.

        If it is found within reach, return the poses that remain worth a search.
        """
        outcome, before = self.outcome, len(self.outcome.found)
        if not any(self.change):
            for atom in imine_nitrogens(self.reactants[0]):
                outcome.add(partial(invert, self.reactants[0], atom, self._level))
            for guess in twisted(self.reactants[0]):
                outcome.add(partial(twist, guess, self._level))
            return RemainingPoses()
        if self.graph.opens_a_ring(self.change) and self._diradical_height() < self._low:
            outcome.warnings.append(_DIRADICAL)
        if not (states := self.graph.outcomes(self.change)):
            return RemainingPoses()
        profiles = [self.graph.profile(self.change, each) for each in states]
        poses = poses_for(self.graph, self.change, random)
        poses = [pose for pose in poses if self.is_wanted(pose.isomer)] or poses
        if not poses:
            return RemainingPoses()
        for pose in poses[:seeds] if EnergyProfile.BARRIERLESS in profiles else ():
            outcome.add(partial(self._without_search, pose), is_certain=True)
            if not self._may_give_isomers(outcome.found[before:]):
                break
        if set(profiles) == {EnergyProfile.BARRIERLESS}:
            return RemainingPoses()
        used = self.run_from([poses[seed % len(poses)] for seed in range(seeds)])
        if not used and self._failure and self.graph.has_metal and self._lowest < self._low:
            # Loosely held ligands often keep a saddle point from converging, but seldom always.
            more = self.run_from([poses[(seeds + i) % len(poses)] for i in range(seeds)], seeds + 1)
            used = more and seeds + more
        if not used and (EnergyProfile.MAYBE_BARRIERLESS in profiles or self._is_downhill):
            outcome.add(partial(self._by_barrierless_scan, poses[0]))
        if self._failure and self._lowest < self._low and len(outcome.found) == before:
            outcome.lost.append(str(self._failure))
        return (
            self._remaining(poses, used, seeds)
            if used and self._lowest < self._low
            else RemainingPoses()
        )

    def run_from(self, poses: Sequence[Pose], first_seed: int = 0, to_the_end: bool = False) -> int:
        """Search from each pose in turn. Return after how many the reaction was found, or 0."""
        used = 0
        for index, pose in enumerate(poses):
            mode = choose_scan_mode(pose.change, first_seed + index)
            attempt = search(self.reactants, pose, self._level, self._base + self._height, mode)
            self._lowest = min(self._lowest, attempt.top - self._base)
            self._failure = attempt.failure or self._failure
            self._is_downhill |= attempt.is_downhill and (
                len(self.reactants) == 2 or self.graph.has_metal
            )
            is_known = any(abs(attempt.top - top) < _SAME_SADDLE for top in self._tops)
            if attempt.reaction and not is_known:
                self._tops.append(attempt.top)
                count = len(self.outcome.found)
                self.outcome.add(partial(attrgetter("reaction"), attempt))
                if len(adduct := attempt.reaction.reactants) < len(self.reactants):
                    binding = partial(ReactionPath, None, [*self.reactants], adduct)
                    self.outcome.add(binding, is_certain=True)
                wanted = all(self.is_wanted(each.isomer) for each in self.outcome.found[count:])
                if wanted and self.graph.leads_to(pose.change, attempt.reaction.products):
                    used = used or index + 1
            is_too_high = self._lowest > (self._low if is_known else self._height)
            is_poor_guess = pose.held and not attempt.reaction
            if (used and not to_the_end) or (is_too_high and not is_poor_guess):
                break
        if (
            isinstance(self._failure, ScfError)
            and self._lowest == np.inf
            and not self.outcome.found
        ):
            # Nothing is known of this trial, and the user's setup may be at fault.
            raise self._failure
        self.has_succeeded |= bool(used)
        return used

    def run_for_isomer(self, poses: Sequence[Pose], rival: float) -> None:
        """Seek a further stereoisomer, and warn if it is missed although it could compete.

        `rival` is the `height` of the isomer that has been found.
        """
        self._lowest, self._failure, isomer = np.inf, None, poses[0].isomer
        self.run_from(poses)
        is_low = self.height < rival + _MAY_COMPETE or (self._failure and self.height == np.inf)
        if is_low and isomer and all(each.isomer != isomer for each in self.outcome.found):
            self.outcome.warnings.append(
                f"no transition state was found for the stereoisomer {isomer}, though its path is "
                "low, so the selectivity may be wrong. Give a guess of it in explorer.reactions"
            )

    @property
    def height(self) -> float:
        """The lowest top of any search so far, in kJ/mol of electronic energy."""
        return float(HARTREE * self._lowest)

    def _may_give_isomers(self, found: list[IdentifiedReaction]) -> bool:
        """A ligand that binds from another side may give another square or octahedron."""
        if not (self.graph.has_metal and self.change.formed):
            return False
        products = [each for reaction in found for each in reaction.sides[1]]
        return not found or any(
            arrangement_of(m, p).orders for p in products for m in metals_in(p.symbols)
        )

    def _remaining(self, poses: list[Pose], used: int, seeds: int) -> RemainingPoses:
        hit = poses[(used - 1) % len(poses)]
        by_isomer = defaultdict[str, list[Pose]](list)
        for pose in sorted(poses, key=attrgetter("strain")):
            by_isomer[pose.isomer].append(pose)
        done = {hit.isomer, *(each.isomer for each in self.outcome.found)}
        others = [(own * seeds)[:seeds] for isomer, own in by_isomer.items() if isomer not in done]
        again = [pose for pose in by_isomer[hit.isomer] if pose is not hit] or [hit]
        return RemainingPoses(
            [own for own in others if own[0].strain < _MOST_STRAIN][:_MOST_ISOMERS],
            (again * seeds)[: max(seeds - used, 0)],
        )

    def _diradical_height(self) -> float:
        """Estimate the opened ring by its triplet, which lies near the singlet and is easier."""
        (ring,) = self.reactants
        try:
            opened = stored_scan(ring, self.change, self._level, concerted=True)[-1]
            triplet = optimise_minimum(opened.structure.in_state(ring.charge, 2), self._level)
        except CalculationError:
            return np.inf
        return np.inf if triplet.structure.bonds() == ring.bonds() else triplet.energy - self._base

    def _without_search(self, pose: Pose) -> ReactionPath | None:
        """Enter a reaction that cannot have a barrier. A scan only gives the products' geometry."""
        end, change, graph = pose.structure, pose.change, self.graph
        if change.formed:
            end = stored_scan(end, change, self._level, concerted=True, loose=False)[-1].structure
        states = graph.outcomes(change)
        free = [each for each in states if graph.profile(change, each) is EnergyProfile.BARRIERLESS]
        return self._lowest_of(free, end)

    def _by_barrierless_scan(self, pose: Pose) -> ReactionPath | None:
        start, change = pose.structure, pose.change
        freed = _DISSOCIATION_ENTROPY * GAS_CONSTANT * self.temperature / HARTREE
        ceiling = self._base + self._height + freed
        if not (path := stored_scan(start, change, self._level, concerted=False, ceiling=ceiling)):
            return None
        reaction = self._lowest_of(self.graph.outcomes(change), path[-1].structure)
        if reaction is None or not self.graph.leads_to(change, [path[-1].structure]):
            return None
        apart = sum(surface_energy(each, self._level) for each in reaction.products)
        highest = max(point.energy for point in path)
        return reaction if highest < max(self._base, apart) + _BARRIERLESS_MARGIN else None

    def _lowest_of(self, states: list[Fragmentation], end: Structure) -> ReactionPath | None:
        """Take the lowest charge and spin states in which each product alone keeps its bonds."""
        sides = []
        for fragments in states:
            points = [optimise_minimum(each, self._level) for each in molecules_of(end, fragments)]
            pairs = zip((point.structure for point in points), fragments, strict=True)
            if all(structure.has_bonds(each.lewis.orders) for structure, each in pairs):
                sides.append((sum(p.energy for p in points), [p.structure for p in points]))
        if not sides:
            return None
        return ReactionPath(None, list(self.reactants), min(sides, key=lambda side: side[0])[1])
