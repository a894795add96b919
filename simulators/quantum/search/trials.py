"""One move, tried for as long as that may pay: the steps that it gives, with their molecules."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from network_store.molecules.thermochemistry import HARTREE
from network_store.units import GAS_CONSTANT
from simulators.quantum.exceptions import CalculationError, NotCovered, ScfError
from simulators.quantum.levels.choice import search_level
from simulators.quantum.perception.fragment_states import Sharing, molecules_of
from simulators.quantum.perception.identity import imine_nitrogens, name_of, read_as
from simulators.quantum.rearrangements import Move, Shape, System
from simulators.quantum.search.conformers import poised
from simulators.quantum.search.minima import Stationary, descend, lowest_conformer
from simulators.quantum.search.relaxed_scan import drive
from simulators.quantum.search.transition_states import (
    Step,
    invert,
    lowest_reading,
    search,
    way_for,
)
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure

_THERMAL_GAIN = 30.0  # kJ/mol by which a free-energy barrier may lie below the electronic one
_FREED = 25.0  # RT of entropy that a molecule gains by coming free, at the most
_WITHIN_REACH = 40.0  # RT: a barrier that is crossed about once a day
_SEARCH_ERROR = 90.0  # kJ/mol by which such a barrier may seem higher
_SAME_SADDLE = 2e-5  # Hartree
_FLAT = 20 / HARTREE  # by which a driven path without a barrier may pass above its higher end
_DIRADICAL = (
    "this ring may open to a singlet diradical at this temperature. The explorer cannot follow "
    "such paths, so the main products and rates may be wrong"
)

Molecules = list[tuple[str, Stationary]]


class Found(NamedTuple):
    transition_state: Stationary | None
    reactants: Molecules
    products: Molecules
    is_certain: bool  # that it has no saddle point, where it has none


@dataclass
class Trial:
    reactants: Sequence[Structure]
    move: Move
    chemistry: Chemistry
    temperature: float
    found: list[Found] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)  # steps that a numerical failure has cost
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._level = search_level(self.chemistry)
        self._system = System(self.reactants, bool(self._level.solvent))
        self._base = sum(self._level.single_point(each) for each in self.reactants)
        # Two molecules lose more in entropy than they can gain in zero-point energy.
        gain = _THERMAL_GAIN * (len(self.reactants) == 1)
        self._height = (self.chemistry.max_barrier + gain) / HARTREE
        reach = _WITHIN_REACH * GAS_CONSTANT * self.temperature + _SEARCH_ERROR
        self._low = min(reach / HARTREE, self._height)

    def run(self, randoms: Sequence[np.random.Generator]) -> None:
        """With a generator for each seed that it may spend."""
        if not any(self.move):
            for atom in imine_nitrogens(self.reactants[0]):
                self._keep(partial(invert, self.reactants[0], atom, self._level))
            return
        if self._system.opens_a_ring(self.move) and self._diradical_height() < self._low:
            self.warnings.append(_DIRADICAL)
        outcomes = self._system.outcomes(self.move)
        shapes = {self._system.shape(self.move, each) for each in outcomes}
        flat = [each for each in outcomes if self._system.shape(self.move, each) is Shape.FLAT]
        if flat:
            self._keep(lambda: self._paired_or_parted(flat, randoms[0]), is_certain=True)
        if shapes <= {Shape.FLAT}:
            return
        hit, trouble = self._search(randoms)
        if not hit and Shape.PERHAPS_FLAT in shapes:
            self._keep(lambda: self._along_a_flat_path(outcomes, randoms[0]))
        if trouble and not self.found:
            self.lost.append(str(trouble))

    def _search(
        self, randoms: Sequence[np.random.Generator]
    ) -> tuple[bool, CalculationError | None]:
        """Whether it found the step that the move aims at, and any trouble with a low one."""
        lowest, hit, tops = np.inf, False, list[float]()
        trouble: CalculationError | None = None
        for seed, random in enumerate(randoms):
            ceiling, way = self._base + self._height, way_for(self.move, seed)
            attempt = search(self.reactants, self.move, self._level, random, ceiling, way)
            lowest, trouble = min(lowest, attempt.top - self._base), attempt.trouble or trouble
            again = any(abs(attempt.top - top) < _SAME_SADDLE for top in tops)
            if attempt.step and not again:
                tops.append(attempt.top)
                self._keep(partial(attrgetter("step"), attempt))
                hit |= self._system.leads_to(self.move, attempt.step.products)
            if lowest > (self._low if hit or again else self._height):
                break
        if isinstance(trouble, ScfError) and lowest == np.inf and not self.found:
            raise trouble  # nothing is known of this move, and the cause may be the user's to mend
        return hit, trouble if lowest < self._low else None

    def _diradical_height(self) -> float:
        """By its triplet, which lies close to the singlet and which any level can describe."""
        (ring,) = self.reactants
        try:
            *_, opened = drive(self._level.surface(ring).loosened(), ring, self.move, True)
            triplet = descend(opened.structure.in_state(ring.charge, 2), self._level)
        except CalculationError:
            return np.inf
        return np.inf if triplet.structure.bonds() == ring.bonds() else triplet.energy - self._base

    def _paired_or_parted(
        self, outcomes: list[Sharing], random: np.random.Generator
    ) -> Step | None:
        """A step that needs no search. Only the products' geometries are wanted from the path."""
        start = poised(self.reactants, self.move.formed, random)
        if start is None:
            return None
        if self.move.formed:
            *_, (start, _, _, _) = drive(self._level.surface(start), start, self.move, True)
        return self._lowest_of(outcomes, start)

    def _along_a_flat_path(
        self, outcomes: list[Sharing], random: np.random.Generator
    ) -> Step | None:
        start, path = poised(self.reactants, self.move.formed, random), []
        if start is None:
            return None
        freed = _FREED * GAS_CONSTANT * self.temperature / HARTREE
        for point in drive(self._level.surface(start).loosened(), start, self.move, False):
            if point.energy > self._base + self._height + freed:
                return None
            path.append(point)
        step = self._lowest_of(outcomes, path[-1].structure)
        if step is None or path[-1].structure.bonds() != self.move.applied(self._system.bonds):
            return None
        apart = sum(self._level.single_point(each) for each in step.products)
        return step if max(p.energy for p in path) < max(self._base, apart) + _FLAT else None

    def _lowest_of(self, outcomes: list[Sharing], end: Structure) -> Step | None:
        """Each of the products must keep its bonds when it is alone."""
        sides = []
        for sharing in outcomes:
            points = [descend(each, self._level) for each in molecules_of(end, sharing)]
            pairs = zip(points, sharing, strict=True)
            if all(point.structure.bonds() == set(share.lewis.orders) for point, share in pairs):
                sides.append((sum(p.energy for p in points), [p.structure for p in points]))
        if not sides:
            return None
        return Step(None, list(self.reactants), min(sides, key=lambda side: side[0])[1])

    def _keep(self, find: Callable[[], Step | None], is_certain: bool = False) -> None:
        try:
            if step := find():
                sides = [list(self._settled(side)) for side in (step.reactants, step.products)]
                if sorted(name for name, _ in sides[0]) != sorted(name for name, _ in sides[1]):
                    self.found.append(Found(step.transition_state, sides[0], sides[1], is_certain))
        except NotCovered as error:
            self.warnings.append(f"a step was left out, since {error}")
        except CalculationError as error:
            self.lost.append(str(error))

    def _settled(
        self, molecules: list[Structure], depth: int = 2
    ) -> Iterator[tuple[str, Stationary]]:
        """One that holds together only beside its partner gives way to what it turns into."""
        for molecule in molecules:
            name = name_of(molecule) or ""
            if minimum := name and lowest_conformer(molecule, name, self._level):
                yield name, minimum
                continue
            end = descend(molecule, self._level).structure
            others = None if read_as(end, [name]) else lowest_reading(end, self._level)
            if not others or not depth:
                raise CalculationError(f"no minimum was reached for {name or 'a product'}")
            yield from self._settled(others, depth - 1)
