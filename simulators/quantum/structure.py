"""Atoms in space, and the bonds that their distances imply."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network_store.errors import InputError
from network_store.molecules.xyz import format_xyz, parse_xyz
from network_store.network import Floats

Bond = tuple[int, int]
"""Two atom indices, the lower first."""

BOHR = 0.529177210903  # Angstrom
_BOND_STRETCH = 1.25  # covalent distances
_SHORTEST_LIMIT = 0.95  # Angstrom; H2 is longer than its covalent radii suggest


class Element(NamedTuple):
    number: int
    mass: float  # g/mol
    radius: float  # covalent, Angstrom
    valence: int


ELEMENTS = {
    "H": Element(1, 1.008, 0.31, 1),
    "C": Element(6, 12.011, 0.76, 4),
    "N": Element(7, 14.007, 0.71, 3),
    "O": Element(8, 15.999, 0.66, 2),
}


def require_elements(symbols: Iterable[str]) -> None:
    if foreign := sorted(set(symbols) - ELEMENTS.keys()):
        raise InputError(
            f"it holds {', '.join(foreign)}; the quantum explorer covers H, C, N and O, "
            "and no metals or other elements"
        )


@dataclass(frozen=True, eq=False)
class Structure:
    symbols: tuple[str, ...]
    positions: Floats  # [atom, 3]

    @classmethod
    def from_xyz(cls, text: str) -> "Structure":
        symbols, positions = parse_xyz(text)
        require_elements(symbols)
        return cls(symbols, positions)

    def to_xyz(self) -> str:
        return format_xyz(self.symbols, self.positions)

    def moved(self, positions: Floats) -> "Structure":
        return Structure(self.symbols, positions.reshape(-1, 3))

    def part(self, atoms: Sequence[int]) -> "Structure":
        return Structure(tuple(self.symbols[i] for i in atoms), self.positions[list(atoms)])

    @property
    def numbers(self) -> list[int]:
        return [ELEMENTS[symbol].number for symbol in self.symbols]

    @property
    def masses(self) -> Floats:
        return np.array([ELEMENTS[symbol].mass for symbol in self.symbols])

    def centred(self) -> Floats:
        """The positions from the centre of mass."""
        return np.asarray(self.positions - np.average(self.positions, 0, self.masses))

    def distances(self) -> Floats:
        return np.asarray(np.linalg.norm(self.positions[:, None] - self.positions, axis=2))

    def covalent_distances(self) -> Floats:
        radii = np.array([ELEMENTS[symbol].radius for symbol in self.symbols])
        return np.asarray(radii[:, None] + radii)

    def bonds(self) -> frozenset[Bond]:
        limit = np.maximum(_BOND_STRETCH * self.covalent_distances(), _SHORTEST_LIMIT)
        return frozenset(
            (i, j) for i, j in np.argwhere(np.triu(self.distances() < limit, 1)).tolist()
        )

    def fragments(self) -> list["Structure"]:
        return [self.part(atoms) for atoms in connected_groups(len(self.symbols), self.bonds())]


def joined(parts: Sequence[Structure]) -> Structure:
    symbols = tuple(symbol for part in parts for symbol in part.symbols)
    return Structure(symbols, np.concatenate([part.positions for part in parts]))


def connected_groups(atoms: int, bonds: Iterable[Bond]) -> list[list[int]]:
    label = list(range(atoms))
    for i, j in bonds:
        kept, merged = sorted((label[i], label[j]))
        label = [kept if each == merged else each for each in label]
    return [[i for i in range(atoms) if label[i] == group] for group in sorted(set(label))]
