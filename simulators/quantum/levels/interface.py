"""What the search and the refinement ask of a level of theory."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeVar

import numpy as np

from network_store.model.network import Floats
from simulators.quantum.structure import Structure

T = TypeVar("T")
U = TypeVar("U")

SMOOTH = 1e-7  # Hartree
_DISPLACEMENT = 0.005  # Angstrom


class Potential(Protocol):
    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        """Return the energy and its gradient, for positions that are flattened to one axis."""


def sum_of(one: Potential, other: Potential, positions: Floats) -> tuple[float, Floats]:
    first, second = one(positions), other(positions)
    return first[0] + second[0], first[1] + second[1]


class Surface(ABC):
    """The potential energy surface of some atoms with a charge and a spin."""

    files: Mapping[str, bytes] = {}  # the input and output of the last calculation
    warnings: Sequence[str] = ()  # about the last energy
    noise = SMOOTH  # Hartree by which grids, cavities or single precision make the energy jump
    is_diradical = False  # The SCF has broken the spin symmetry of a singlet.

    @abstractmethod
    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        """Return the energy and its gradient, for positions that are flattened to one axis."""

    def energy(self, positions: Floats) -> float:
        """Return the energy to report, which may be more exact than the one with a gradient."""
        return self(positions)[0]

    def hessian(self, positions: Floats, rough: bool = False) -> Floats:
        """Return the Hessian by central differences, or if `rough` by forward ones."""
        steps = _DISPLACEMENT * np.eye(positions.size)
        if rough:
            here = self(positions)[1]
            rows = self._displaced_gradients(positions, steps) - here
        else:
            ahead, behind = np.split(self._displaced_gradients(positions, np.r_[steps, -steps]), 2)
            rows = (ahead - behind) / 2
        return np.asarray((rows + rows.T) / (2 * _DISPLACEMENT))

    def _displaced_gradients(self, positions: Floats, steps: Floats) -> Floats:
        return np.array([self(positions + step)[1] for step in steps])

    def preoptimise(self, positions: Floats) -> Floats:
        """Run the program's own optimiser, if it has one. Ours continues from its result."""
        return positions

    def loosened(self) -> "Surface":
        """Return a faster surface with looser SCF thresholds, which is enough for a scan."""
        return self


class Method(Protocol):
    """A level of theory or a force field, as the store of calculations knows it."""

    def identity(self) -> str: ...

    def version(self) -> str: ...

    def __hash__(self) -> int: ...


class Level(ABC):
    """A method of electronic structure, in a solvent or in the gas."""

    name: str
    solvent: str | None = None
    solvent_model = ""

    @abstractmethod
    def surface(self, structure: Structure) -> Surface:
        """Raise `NotCovered` if the method does not support the elements, charge or spin."""

    @abstractmethod
    def version(self) -> str:
        """Return the name and the version of the software."""

    def full_name(self) -> str:
        solvent = f", {self.solvent_model} for {self.solvent}" if self.solvent else ""
        return self.name + solvent

    def identity(self) -> str:
        """Return a text that differs between any two levels whose energies differ."""
        return self.full_name()

    def energy(self, structure: Structure) -> float:
        return self.surface(structure).energy(structure.positions.ravel())

    def map(self, calculate: Callable[[T], U], items: Sequence[T], atoms: int) -> list[U]:
        """Run independent calculations on so many `atoms`, on several cores if the level can."""
        return [calculate(item) for item in items]

    def in_the_gas(self) -> "Level":
        """Return the level without its solvent, if it can. The zero of energy uses this."""
        return self

    def cheaply_solvated(self) -> "Level":
        """Return the level with a cheaper solvent model, for gradients and first estimates."""
        return self
