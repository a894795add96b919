"""A stationary point with its Hessian, which is what an isotope effect needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class HarmonicStructure:
    symbols: tuple[str, ...]
    positions: NDArray[np.float64]  # [atom, 3] in Angstrom
    masses: NDArray[np.float64]  # g/mol
    hessian: NDArray[np.float64]  # Hartree/Angstrom^2
    energy: float  # kJ/mol, electronic
    scaling: float = 1.0  # the factor on its frequencies

    @property
    def numbers(self) -> list[int]:
        """Number the kinds of atom."""
        return [self.symbols.index(symbol) for symbol in self.symbols]

    def centred(self) -> NDArray[np.float64]:
        return np.asarray(self.positions - np.average(self.positions, 0, self.masses))


@dataclass(frozen=True)
class Hessians:
    """Few analyses need a Hessian, so each is read or computed by a function when it is wanted."""

    species: Mapping[str, Callable[[], HarmonicStructure]] = field(default_factory=dict)
    transition_states: Mapping[str, Callable[[], HarmonicStructure]] = field(default_factory=dict)
    tunnelling: str = "none"  # the correction that the network's rate constants have
    warning: str = ""  # for a reader of the isotope effects
