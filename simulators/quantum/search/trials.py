"""One trial: all searches for one bond rearrangement, and the reactions that they find."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from network_store.molecules.thermochemistry import HARTREE
from network_store.units import GAS_CONSTANT
from simulators.quantum.calculations import surface_energy
from simulators.quantum.exceptions import CalculationError, NotCovered, ScfError
from simulators.quantum.levels.choice import search_level
from simulators.quantum.perception.fragment_states import Fragmentation, molecules_of
from simulators.quantum.perception.identity import imine_nitrogens, match_molecules, name_of
from simulators.quantum.rearrangements import BondRearrangement, EnergyProfile, ReactantGraph
from simulators.quantum.search.conformers import reactive_complex
from simulators.quantum.search.minima import CheckedPoint, lowest_conformer, optimise_minimum
from simulators.quantum.search.relaxed_scan import relaxed_scan
from simulators.quantum.search.transition_states import (
    ReactionPath,
    choose_scan_mode,
    invert,
    lowest_molecules,
    search,
)
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure

_THERMAL_GAIN = 30.0  # kJ/mol by which a free-energy barrier may lie below the electronic one
_DISSOCIATION_ENTROPY = 25.0  # RT of entropy that a molecule gains by coming free, at the most
_WITHIN_REACH = 40.0  # RT: a barrier that is crossed about once a day
_SEARCH_ERROR = 90.0  # kJ/mol by which such a barrier may seem higher
_SAME_SADDLE = 2e-5  # Hartree
_BARRIERLESS_MARGIN = 20 / HARTREE  # by which a barrierless scan may pass above its higher end
_DIRADICAL = (
    "this ring may open to a singlet diradical at this temperature. The explorer cannot follow "
    "such paths, so the main products and rates may be wrong"
)

Molecules = list[tuple[str, CheckedPoint]]


class NamedReaction(NamedTuple):
    transition_state: CheckedPoint | None
    reactants: Molecules
    products: Molecules
    is_certain: bool  # If it has no saddle point, none can have been missed.


@dataclass
class TrialSearch:
    reactants: Sequence[Structure]
    change: BondRearrangement
    chemistry: Chemistry
    temperature: float
    found: list[NamedReaction] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)  # the numerical failures that cost a reaction
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._level = search_level(self.chemistry)
        self._graph = ReactantGraph(self.reactants, bool(self._level.solvent))
        self._base = sum(surface_energy(each, self._level) for each in self.reactants)
        # Two molecules lose more in entropy than they can gain in zero-point energy.
        gain = _THERMAL_GAIN * (len(self.reactants) == 1)
        self._height = (self.chemistry.max_barrier + gain) / HARTREE
        reach = _WITHIN_REACH * GAS_CONSTANT * self.temperature + _SEARCH_ERROR
        self._low = min(reach / HARTREE, self._height)

    def run(self, randoms: Sequence[np.random.Generator]) -> None:
        """Run the trial, with one random generator for each search that it may make."""
        if not any(self.change):
            for atom in imine_nitrogens(self.reactants[0]):
                self._keep(partial(invert, self.reactants[0], atom, self._level))
            return
        if self._graph.opens_a_ring(self.change) and self._diradical_height() < self._low:
            self.warnings.append(_DIRADICAL)
        outcomes = self._graph.outcomes(self.change)
        profiles = [self._graph.profile(self.change, each) for each in outcomes]
        pairs = zip(outcomes, profiles, strict=True)
        if barrierless := [each for each, shape in pairs if shape is EnergyProfile.BARRIERLESS]:
            self._keep(lambda: self._without_search(barrierless, randoms[0]), is_certain=True)
        if len(barrierless) == len(outcomes):
            return
        hit, failure = self._search(randoms)
        if not hit and EnergyProfile.MAYBE_BARRIERLESS in profiles:
            self._keep(lambda: self._by_barrierless_scan(outcomes, randoms[0]))
        if failure and not self.found:
            self.lost.append(str(failure))

    def _search(
        self, randoms: Sequence[np.random.Generator]
    ) -> tuple[bool, CalculationError | None]:
        """Return whether the intended reaction was found, and any failure on a low path."""
        lowest, hit, tops = np.inf, False, list[float]()
        failure: CalculationError | None = None
        for seed, random in enumerate(randoms):
            ceiling, scan_mode = self._base + self._height, choose_scan_mode(self.change, seed)
            attempt = search(self.reactants, self.change, self._level, random, ceiling, scan_mode)
            lowest, failure = min(lowest, attempt.top - self._base), attempt.failure or failure
            again = any(abs(attempt.top - top) < _SAME_SADDLE for top in tops)
            if attempt.reaction and not again:
                tops.append(attempt.top)
                self._keep(partial(attrgetter("reaction"), attempt))
                hit |= self._graph.leads_to(self.change, attempt.reaction.products)
            if lowest > (self._low if hit or again else self._height):
                break
        if isinstance(failure, ScfError) and lowest == np.inf and not self.found:
            raise failure  # Nothing is known of this trial, and the user's setup may be at fault.
        return hit, failure if lowest < self._low else None

    def _diradical_height(self) -> float:
        """Estimate the opened ring by its triplet, which lies near the singlet and is easier."""
        (ring,) = self.reactants
        try:
            *_, opened = relaxed_scan(self._level.surface(ring).loosened(), ring, self.change, True)
            triplet = optimise_minimum(opened.structure.in_state(ring.charge, 2), self._level)
        except CalculationError:
            return np.inf
        return np.inf if triplet.structure.bonds() == ring.bonds() else triplet.energy - self._base

    def _without_search(
        self, outcomes: list[Fragmentation], random: np.random.Generator
    ) -> ReactionPath | None:
        """Enter a reaction that cannot have a barrier. A scan only gives the products' geometry."""
        start = reactive_complex(self.reactants, self.change.formed, random)
        if start is None:
            return None
        if self.change.formed:
            *_, last = relaxed_scan(self._level.surface(start), start, self.change, concerted=True)
            start = last.structure
        return self._lowest_of(outcomes, start)

    def _by_barrierless_scan(
        self, outcomes: list[Fragmentation], random: np.random.Generator
    ) -> ReactionPath | None:
        start, path = reactive_complex(self.reactants, self.change.formed, random), []
        if start is None:
            return None
        freed = _DISSOCIATION_ENTROPY * GAS_CONSTANT * self.temperature / HARTREE
        for point in relaxed_scan(self._level.surface(start).loosened(), start, self.change, False):
            if point.energy > self._base + self._height + freed:
                return None
            path.append(point)
        reaction = self._lowest_of(outcomes, path[-1].structure)
        intended = self.change.applied(self._graph.bonds)
        if reaction is None or path[-1].structure.bonds() != intended:
            return None
        apart = sum(surface_energy(each, self._level) for each in reaction.products)
        highest = max(point.energy for point in path)
        return reaction if highest < max(self._base, apart) + _BARRIERLESS_MARGIN else None

    def _lowest_of(self, outcomes: list[Fragmentation], end: Structure) -> ReactionPath | None:
        """Take the lowest charge and spin states in which each product alone keeps its bonds."""
        sides = []
        for fragments in outcomes:
            points = [optimise_minimum(each, self._level) for each in molecules_of(end, fragments)]
            pairs = zip(points, fragments, strict=True)
            if all(point.structure.bonds() == set(each.lewis.orders) for point, each in pairs):
                sides.append((sum(p.energy for p in points), [p.structure for p in points]))
        if not sides:
            return None
        return ReactionPath(None, list(self.reactants), min(sides, key=lambda side: side[0])[1])

    def _keep(self, find: Callable[[], ReactionPath | None], is_certain: bool = False) -> None:
        try:
            if reaction := find():
                left = list(self._named_minima(reaction.reactants))
                right = list(self._named_minima(reaction.products))
                if sorted(name for name, _ in left) != sorted(name for name, _ in right):
                    saddle = reaction.transition_state
                    self.found.append(NamedReaction(saddle, left, right, is_certain))
        except NotCovered as error:
            self.warnings.append(f"a step was left out, since {error}")
        except CalculationError as error:
            self.lost.append(str(error))

    def _named_minima(
        self, molecules: list[Structure], depth: int = 2
    ) -> Iterator[tuple[str, CheckedPoint]]:
        """Optimise each molecule alone. One that is unstable is replaced by what it turns into."""
        for molecule in molecules:
            name = name_of(molecule) or ""
            if minimum := name and lowest_conformer(molecule, name, self._level):
                yield name, minimum
                continue
            end = optimise_minimum(molecule, self._level).structure
            others = None if match_molecules(end, [name]) else lowest_molecules(end, self._level)
            if not others or not depth:
                raise CalculationError(f"no minimum was reached for {name or 'a product'}")
            yield from self._named_minima(others, depth - 1)
