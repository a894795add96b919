"""Atoms in space, and the bonds that their distances imply."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from network_store.errors import InputError
from network_store.model.network import Floats
from network_store.molecules.xyz import State, format_xyz, parse_xyz, read_state
from simulators.quantum.elements import ELEMENTS, require_elements

Bond = tuple[int, int]
"""Two atom indices, the lower first."""

BOHR = 0.529177210903  # Angstrom
BROKEN_AT = 1.75  # covalent distances
_BOND_STRETCH = 1.25
_SHORTEST_LIMIT = 0.95  # Angstrom; H2 is longer than its covalent radii suggest


@dataclass(frozen=True, eq=False)
class Structure:
    symbols: tuple[str, ...]
    positions: Floats  # [atom, 3]
    charge: int = 0
    unpaired: int = 0  # electrons: the multiplicity less one

    @classmethod
    def from_xyz(cls, text: str) -> "Structure":
        symbols, positions = parse_xyz(text)
        require_elements(symbols)
        charge, multiplicity = read_state(text.splitlines()[1])
        electrons = sum(ELEMENTS[symbol].number for symbol in symbols) - charge
        unpaired = electrons % 2 if multiplicity is None else multiplicity - 1
        if not 0 <= unpaired <= electrons or (electrons - unpaired) % 2:
            raise InputError(f"{electrons} electrons cannot have the multiplicity {unpaired + 1}")
        return cls(symbols, positions, charge, unpaired)

    def to_xyz(self) -> str:
        state = State(self.charge, self.unpaired + 1 if self.unpaired else None)
        return format_xyz(self.symbols, self.positions, state)

    def moved(self, positions: Floats) -> "Structure":
        return replace(self, positions=positions.reshape(-1, 3))

    def in_state(self, charge: int, unpaired: int) -> "Structure":
        return replace(self, charge=charge, unpaired=unpaired)

    def part(self, atoms: Sequence[int]) -> "Structure":
        """With the charge and spin of the whole."""
        symbols = tuple(self.symbols[i] for i in atoms)
        return replace(self, symbols=symbols, positions=self.positions[list(atoms)])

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

    def drift_to(self, other: "Structure") -> float:
        """The most that a bond differs, be it whole or half broken."""
        near = self.distances() < BROKEN_AT * self.covalent_distances()
        return float(np.abs(other.distances() - self.distances())[near].max())

    def bonds(self) -> frozenset[Bond]:
        """A hydrogen between two atoms belongs to the nearer."""
        limit = np.maximum(_BOND_STRETCH * self.covalent_distances(), _SHORTEST_LIMIT)
        stretch = self.distances() / limit + np.eye(len(limit))
        near = stretch < 1
        for atom in np.flatnonzero((near.sum(axis=1) > 1) & (np.array(self.symbols) == "H")):
            near[atom] = near[:, atom] = np.arange(len(limit)) == stretch[atom].argmin()
        return frozenset((i, j) for i, j in np.argwhere(np.triu(near, 1)).tolist())


def joined(parts: Sequence[Structure]) -> Structure:
    """One molecule or two. Their spins pair up as far as they can, since only then do they bond."""
    symbols = tuple(symbol for part in parts for symbol in part.symbols)
    positions = np.concatenate([part.positions for part in parts])
    unpaired = abs(parts[0].unpaired - sum(part.unpaired for part in parts[1:]))
    return Structure(symbols, positions, sum(part.charge for part in parts), unpaired)


def connected_groups(atoms: int, bonds: Iterable[Bond]) -> list[list[int]]:
    label = list(range(atoms))
    for i, j in bonds:
        kept, merged = sorted((label[i], label[j]))
        label = [kept if each == merged else each for each in label]
    return [[i for i in range(atoms) if label[i] == group] for group in sorted(set(label))]
