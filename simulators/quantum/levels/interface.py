"""What the search and the refinement ask of a level of theory."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from network_store.model.network import Floats
from simulators.quantum.structure import Structure

SMOOTH = 1e-7  # Hartree
_DISPLACEMENT = 0.005  # Angstrom


class Potential(Protocol):
    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        """The energy and its gradient, for positions flattened to one axis."""


class Surface(ABC):
    """One set of atoms, with their charge and spin. Only the call itself must be written."""

    files: Mapping[str, bytes] = {}
    """The input and output of its last calculation, if there are such."""

    doubts: Sequence[str] = ()
    """Sentences on its last energy."""

    noise = SMOOTH
    """By how much its energy may jump, as grids, cavities and single precision make it."""

    is_diradical = False
    """Whether it has broken the spin symmetry of a singlet."""

    @abstractmethod
    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        """The energy and its gradient, for positions flattened to one axis."""

    def energy(self, positions: Floats) -> float:
        """To quote. It may be more exact than the one that comes with a gradient."""
        return self(positions)[0]

    def hessian(self, positions: Floats, rough: bool = False) -> Floats:
        """By central differences; `rough` takes forward ones, at half the cost."""
        steps = _DISPLACEMENT * np.eye(positions.size)
        if rough:
            here = self(positions)[1]
            rows = np.array([self(positions + step)[1] - here for step in steps])
        else:
            ahead = np.array([self(positions + step)[1] for step in steps])
            rows = (ahead - np.array([self(positions - step)[1] for step in steps])) / 2
        return np.asarray((rows + rows.T) / (2 * _DISPLACEMENT))

    def towards_minimum(self, positions: Floats) -> Floats:
        """As far as an optimiser of its own gets. Ours goes on from there."""
        return positions

    def loosened(self) -> "Surface":
        """For gradients that need only point the way."""
        return self


class Level(ABC):
    """A method in a solvent or in the gas. Caches tell levels apart by their identity."""

    name: str
    solvent: str | None = None
    solvent_model = ""

    @abstractmethod
    def surface(self, structure: Structure) -> Surface:
        """Raises NotCovered for one that the method does not know."""

    @abstractmethod
    def version(self) -> str:
        """Of the software."""

    def full_name(self) -> str:
        return (
            f"{self.name}, {self.solvent_model} for {self.solvent}" if self.solvent else self.name
        )

    def energy(self, structure: Structure) -> float:
        """To quote."""
        return self.surface(structure).energy(structure.positions.ravel())

    def single_point(self, structure: Structure) -> float:
        """On the surface that optimisations walk."""
        return self.surface(structure)(structure.positions.ravel())[0]

    def in_the_gas(self) -> "Level":
        """For the zero of energy, which cancels. So a level that cannot leave its solvent stays."""
        return self

    def cheaply_solvated(self) -> "Level":
        """For gradients, and for energies that need not be the last word."""
        return self
