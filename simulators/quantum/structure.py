"""Atoms in space, and the bonds that their distances imply."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from network_store.errors import InputError
from network_store.model.network import Floats
from network_store.molecules.xyz import (
    ChargeAndSpin,
    format_state,
    format_xyz,
    is_handed,
    parse_xyz,
    read_state,
)
from simulators.quantum.elements import MASSES, METALS, NUMBERS, RADII, has_metal, require_elements

Bond = tuple[int, int]
"""Two atom indices, the lower first."""

BOHR = 0.529177210903  # Angstrom
BROKEN_AT = 1.75  # times the sum of the covalent radii
_BOND_STRETCH, _LONGEST_DIAGONAL = 1.25, 1.13
_LOOSE_CONTACT, _SHIELDED_BY = 1.1, 0.1  # likewise, for the distance from a metal
_SHORTEST_LIMIT = 0.95  # Angstrom; H2 is longer than its covalent radii suggest


@dataclass(frozen=True, eq=False)
class Structure:
    symbols: tuple[str, ...]
    positions: Floats  # [atom, 3]
    charge: int = 0
    unpaired: int = 0  # the number of unpaired electrons, which is the multiplicity minus 1
    handed: bool = False  # Its mirror image, if it is chiral, is another species.

    @classmethod
    def from_xyz(cls, text: str) -> "Structure":
        symbols, positions = parse_xyz(text)
        require_elements(symbols)
        charge, multiplicity = read_state(text.splitlines()[1])
        electrons = sum(NUMBERS[symbol] for symbol in symbols) - charge
        unpaired = electrons % 2 if multiplicity is None else multiplicity - 1
        if not 0 <= unpaired <= electrons or (electrons - unpaired) % 2:
            raise InputError(f"{electrons} electrons cannot have the multiplicity {unpaired + 1}")
        return cls(symbols, positions, charge, unpaired, is_handed(text))

    def to_xyz(self) -> str:
        state = ChargeAndSpin(self.charge, self.unpaired + 1 if self.unpaired else None)
        return format_xyz(self.symbols, self.positions, format_state(state, self.handed))

    def rounded(self) -> "Structure":
        """Round the positions as XYZ text does, so that the text gives the same calculation."""
        return self.from_xyz(self.to_xyz())

    def moved(self, positions: Floats) -> "Structure":
        return replace(self, positions=positions.reshape(-1, 3))

    def mirrored(self) -> "Structure":
        return self.moved(self.positions * [-1, 1, 1])

    def in_state(self, charge: int, unpaired: int) -> "Structure":
        return replace(self, charge=charge, unpaired=unpaired)

    def part(self, atoms: Sequence[int]) -> "Structure":
        """Return these atoms, with the charge and the spin of the whole structure."""
        symbols = tuple(self.symbols[i] for i in atoms)
        return replace(self, symbols=symbols, positions=self.positions[list(atoms)])

    @property
    def is_complex(self) -> bool:
        return has_metal(self.symbols)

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

    def has_bonds(self, bonds: Collection[Bond]) -> bool:
        """Those to a metal may differ, since they come and go with small motions."""
        return _by_molecule(self.symbols, self.bonds()) == _by_molecule(self.symbols, bonds)

    def bonds(self) -> frozenset[Bond]:
        """Return the bonded pairs. A hydrogen between two atoms belongs to the nearer one.

        The diagonal of a four-membered ring is a bond only if it is as short as one. It is in
        bicyclobutane, and is not in bicyclo[1.1.1]pentane.
        """
        limit = np.maximum(_BOND_STRETCH * self.covalent_distances(), _SHORTEST_LIMIT)
        stretch = self.distances() / limit + np.eye(len(limit))
        is_metal = np.array([symbol in METALS for symbol in self.symbols])
        near = (stretch < 1) & ~is_metal & ~is_metal[:, None]
        for atom in np.flatnonzero((near.sum(axis=1) > 1) & (np.array(self.symbols) == "H")):
            near[atom] = near[:, atom] = np.arange(len(limit)) == stretch[atom].argmin()
        is_long = near & (stretch > _LONGEST_DIAGONAL / _BOND_STRETCH)
        if is_long.any():
            short = (near & ~is_long).astype(float)
            near &= ~is_long | (short @ short < 2)
        bonds = frozenset((i, j) for i, j in np.argwhere(np.triu(near, 1)).tolist())
        return bonds | _contacts(self, bonds) if is_metal.any() else bonds


def _contacts(structure: Structure, bonds: frozenset[Bond]) -> set[Bond]:
    """Return the bonds of the metal atoms, given all the others.

    An atom is no donor if it is saturated, or if a neighbour is much closer to the metal. So an
    agostic hydrogen does not count, unless nothing else holds its ligand, as in a methane complex.
    """
    symbols, graph = structure.symbols, nx.empty_graph(len(structure.symbols))
    graph.add_edges_from(bonds)
    stretches, found = structure.distances() / structure.covalent_distances(), set()

    def is_donor(atom: int, stretch: Floats) -> bool:
        if symbols[atom] in METALS:
            return bool(stretch[atom] < _LOOSE_CONTACT)
        if symbols[atom] == "H":
            return all(symbols[other] in ("H", "B", "Si") for other in graph[atom])
        nearest = min((stretch[other] for other in graph[atom] if symbols[other] != "H"), default=9)
        is_shielded = stretch[atom] > max(_LOOSE_CONTACT, nearest + _SHIELDED_BY)
        return not is_shielded and (graph.degree[atom] < 4 or symbols[atom] in ("P", "S"))

    for metal in (atom for atom, symbol in enumerate(symbols) if symbol in METALS):
        stretch = stretches[metal]
        for ligand in nx.connected_components(graph):
            near = [atom for atom in ligand - {metal} if stretch[atom] < _BOND_STRETCH]
            donors = [atom for atom in near if is_donor(atom, stretch)]
            if not donors:
                donors = sorted((a for a in near if symbols[a] == "H"), key=stretch.item)[:1]
            elif [symbols[atom] for atom in ligand] == ["H", "H"]:
                donors = list(ligand)
            found |= {(min(metal, atom), max(metal, atom)) for atom in donors}
    return found


def joined(parts: Sequence[Structure]) -> Structure:
    """Combine molecules. Their spins couple antiparallel, as a bond requires."""
    symbols = tuple(symbol for part in parts for symbol in part.symbols)
    positions = np.concatenate([part.positions for part in parts])
    unpaired = abs(parts[0].unpaired - sum(part.unpaired for part in parts[1:]))
    return Structure(symbols, positions, sum(p.charge for p in parts), unpaired, parts[0].handed)


def _by_molecule(symbols: Sequence[str], bonds: Collection[Bond]) -> list[list[Bond]]:
    """Return the bonds of each molecule, but for those to a metal."""
    plain = sorted(b for b in bonds if symbols[b[0]] not in METALS and symbols[b[1]] not in METALS)
    groups = map(set, connected_groups(len(symbols), bonds))
    return [[bond for bond in plain if bond[0] in group] for group in groups]


def connected_groups(atoms: int, bonds: Iterable[Bond]) -> list[list[int]]:
    """Return the atoms of each molecule, all in ascending order."""
    graph = nx.empty_graph(atoms)
    graph.add_edges_from(bonds)
    return sorted(map(sorted, nx.connected_components(graph)))
