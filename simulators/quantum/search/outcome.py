"""The reactions that a trial has found, with each molecule optimised alone and named."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from simulators.quantum.exceptions import CalculationError, NotCovered
from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.identity import isomer_name, match_molecules, name_of
from simulators.quantum.search.minima import (
    CheckedPoint,
    as_it_stands,
    lowest_conformer,
    optimise_minimum,
)
from simulators.quantum.search.transition_states import ReactionPath, lowest_molecules
from simulators.quantum.structure import Structure

Molecules = list[tuple[str, CheckedPoint]]


class IdentifiedReaction(NamedTuple):
    transition_state: CheckedPoint | None
    reactants: Molecules
    products: Molecules
    is_certain: bool  # If it has no saddle point, none can have been missed.

    @property
    def sides(self) -> list[list[Structure]]:
        return [[point.structure for _, point in side] for side in (self.reactants, self.products)]

    @property
    def isomer(self) -> str:
        return isomer_name(*self.sides[::-1])


@dataclass
class SearchOutcome:
    level: Level
    found: list[IdentifiedReaction] = field(default_factory=list)
    named: list[int] = field(default_factory=list)  # the positions of those that the user named
    lost: list[str] = field(default_factory=list)  # the numerical failures that cost a reaction
    warnings: list[str] = field(default_factory=list)
    given: Sequence[Structure] = ()  # the reactants of the search

    def add(self, find: Callable[[], ReactionPath | None], is_certain: bool = False) -> None:
        try:
            if reaction := find():
                left = list(self._named_minima(reaction.reactants))
                right = list(self._named_minima(reaction.products))
                if sorted(name for name, _ in left) != sorted(name for name, _ in right):
                    saddle = reaction.transition_state
                    self.found.append(IdentifiedReaction(saddle, left, right, is_certain))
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
            if molecule.is_complex and molecule in self.given:
                yield name, as_it_stands(molecule, self.level)
                continue
            if minimum := name and lowest_conformer(molecule, name, self.level):
                yield name, minimum
                continue
            end = optimise_minimum(molecule, self.level).structure
            others = None if match_molecules(end, [name]) else lowest_molecules(end, self.level)
            if not others or not depth:
                raise CalculationError(f"no minimum was reached for {name or 'a product'}")
            yield from self._named_minima(others, depth - 1)
