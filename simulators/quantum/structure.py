"""Atoms in space, and the bonds that their distances imply."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from network_store.errors import InputError
from network_store.model.network import Floats
from network_store.molecules.xyz import ChargeAndSpin, format_xyz, parse_xyz, read_state
from simulators.quantum.elements import MASSES, NUMBERS, RADII, require_elements

Bond = tuple[int, int]
"""Two atom indices, the lower first."""

BOHR = 0.529177210903  # Angstrom
BROKEN_AT = 1.75  # times the sum of the covalent radii
_BOND_STRETCH, _LONGEST_DIAGONAL = 1.25, 1.13
_SHORTEST_LIMIT = 0.95  # Angstrom; H2 is longer than its covalent radii suggest


@dataclass(frozen=True, eq=False)
class Structure:
    symbols: tuple[str, ...]
    positions: Floats  # [atom, 3]
    charge: int = 0
    unpaired: int = 0  # the number of unpaired electrons, which is the multiplicity minus 1

    @classmethod
    def from_xyz(cls, text: str) -> "Structure":
        symbols, positions = parse_xyz(text)
        require_elements(symbols)
        charge, multiplicity = read_state(text.splitlines()[1])
        electrons = sum(NUMBERS[symbol] for symbol in symbols) - charge
        unpaired = electrons % 2 if multiplicity is None else multiplicity - 1
        if not 0 <= unpaired <= electrons or (electrons - unpaired) % 2:
            raise InputError(f"{electrons} electrons cannot have the multiplicity {unpaired + 1}")
        return cls(symbols, positions, charge, unpaired)

    def to_xyz(self) -> str:
        state = ChargeAndSpin(self.charge, self.unpaired + 1 if self.unpaired else None)
        return format_xyz(self.symbols, self.positions, state)

    def rounded(self) -> "Structure":
        """Round the positions as XYZ text does, so that the text gives the same calculation."""
        return self.from_xyz(self.to_xyz())

    def moved(self, positions: Floats) -> "Structure":
        return replace(self, positions=positions.reshape(-1, 3))

    def in_state(self, charge: int, unpaired: int) -> "Structure":
        return replace(self, charge=charge, unpaired=unpaired)

    def part(self, atoms: Sequence[int]) -> "Structure":
        """Return these atoms, with the charge and the spin of the whole structure."""
        symbols = tuple(self.symbols[i] for i in atoms)
        return replace(self, symbols=symbols, positions=self.positions[list(atoms)])

    @property
    def numbers(self) -> list[int]:
        return [NUMBERS[symbol] for symbol in self.symbols]

    @property
    def masses(self) -> Floats:
        return np.array([MASSES[symbol] for symbol in self.symbols])

    def centred(self) -> Floats:
        """Return the positions relative to the centre of mass."""
        return np.asarray(self.positions - np.average(self.positions, 0, self.masses))

    def distances(self) -> Floats:
        return np.asarray(np.linalg.norm(self.positions[:, None] - self.positions, axis=2))

    def covalent_distances(self) -> Floats:
        radii = np.array([RADII[symbol] for symbol in self.symbols])
        return np.asarray(radii[:, None] + radii)

    def drift_to(self, other: "Structure") -> float:
        """Return the largest change in the length of a bond, including partly broken ones."""
        near = self.distances() < BROKEN_AT * self.covalent_distances()
        return float(np.abs(other.distances() - self.distances())[near].max())

    def bonds(self) -> frozenset[Bond]:
        """Return the bonded pairs. A hydrogen between two atoms belongs to the nearer one.

        The diagonal of a four-membered ring is a bond only if it is as short as one. It is in
        bicyclobutane, and is not in bicyclo[1.1.1]pentane.
        """
        limit = np.maximum(_BOND_STRETCH * self.covalent_distances(), _SHORTEST_LIMIT)
        stretch = self.distances() / limit + np.eye(len(limit))
        near = stretch < 1
        for atom in np.flatnonzero((near.sum(axis=1) > 1) & (np.array(self.symbols) == "H")):
            near[atom] = near[:, atom] = np.arange(len(limit)) == stretch[atom].argmin()
        is_long = near & (stretch > _LONGEST_DIAGONAL / _BOND_STRETCH)
        if is_long.any():
            short = (near & ~is_long).astype(float)
            near &= ~is_long | (short @ short < 2)
        return frozenset((i, j) for i, j in np.argwhere(np.triu(near, 1)).tolist())


def joined(parts: Sequence[Structure]) -> Structure:
    """Combine one or two molecules. Their spins couple antiparallel, as a bond requires."""
    symbols = tuple(symbol for part in parts for symbol in part.symbols)
    positions = np.concatenate([part.positions for part in parts])
    unpaired = abs(parts[0].unpaired - sum(part.unpaired for part in parts[1:]))
    return Structure(symbols, positions, sum(part.charge for part in parts), unpaired)


def connected_groups(atoms: int, bonds: Iterable[Bond]) -> list[list[int]]:
    """Return the atoms of each molecule, all in ascending order."""
    graph = nx.empty_graph(atoms)
    graph.add_edges_from(bonds)
    return sorted(map(sorted, nx.connected_components(graph)))
