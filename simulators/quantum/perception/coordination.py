"""What surrounds a metal atom: its binding sites, their arrangement, and its electron count."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import networkx as nx
import numpy as np

from network_store.model.network import Floats
from simulators.quantum.elements import D_BLOCK, METALS
from simulators.quantum.structure import Bond, Structure

Site = tuple[int, ...]
"""The donor atoms that take up one place on a metal: one atom, or several bonded ones."""

_SQUARE = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]], float)
_TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
_OCTAHEDRON = np.vstack([_SQUARE, [[0, 0, 1], [0, 0, -1]]])
_TRIANGLE = np.array([[2, 0, 0], [-1, np.sqrt(3), 0], [-1, -np.sqrt(3), 0]]) / 2
POLYHEDRA = {
    2: [_SQUARE[:2]],
    3: [_TRIANGLE],
    4: [_SQUARE, _TETRAHEDRON],
    5: [np.vstack([_TRIANGLE, _OCTAHEDRON[4:]])],
    6: [_OCTAHEDRON],
}
# Complexes with any other number of sites rearrange so fast that their isomers are conformers.
_RIGID = 4, 6
_OPPOSITE = -0.85  # the cosine of 148 degrees
_MOST_SITES_OF_A_MAIN_GROUP_METAL = {"Li": 4, "Al": 5}


class Arrangement(NamedTuple):
    orders: list[list[Site]]  # the sites by vertex, once for each rotation of the polyhedron
    trans: list[tuple[Site, Site]]


def metals_in(symbols: Sequence[str]) -> list[int]:
    return [atom for atom, symbol in enumerate(symbols) if symbol in METALS]


def ligand_graph(symbols: Sequence[str], bonds: Collection[Bond]) -> nx.Graph:
    """Return the bond graph without the metal atoms."""
    graph = nx.empty_graph(len(symbols))
    graph.add_edges_from(sorted(bonds))
    graph.remove_nodes_from(metals_in(symbols))
    return graph


def sites_of(metal: int, symbols: Sequence[str], bonds: Collection[Bond]) -> list[Site]:
    donors = [sum(bond) - metal for bond in bonds if metal in bond]
    groups = nx.connected_components(ligand_graph(symbols, bonds).subgraph(donors))
    return sorted(
        [*(tuple(sorted(g)) for g in groups), *((a,) for a in donors if symbols[a] in METALS)]
    )


def directions_of(metal: int, sites: Sequence[Site], positions: Floats) -> Floats:
    arms = np.array([positions[list(site)].mean(axis=0) - positions[metal] for site in sites])
    return np.asarray(arms / np.linalg.norm(arms, axis=1, keepdims=True).clip(min=1e-9))


def arrangement_of(metal: int, structure: Structure) -> Arrangement:
    """Fit a square, a tetrahedron or an octahedron. Any other complex has no fixed arrangement."""
    sites = sites_of(metal, structure.symbols, structure.bonds())
    if len(sites) not in _RIGID or structure.symbols[metal] not in D_BLOCK:
        return Arrangement([], [])
    orders = np.array([*permutations(range(len(sites)))])
    placed = directions_of(metal, sites, structure.positions)[orders]

    def misfits(shape: Floats) -> Floats:
        """Return the squared distances that remain after the best proper rotation (Kabsch)."""
        overlap = placed.transpose(0, 2, 1) @ shape
        values = np.linalg.svd(overlap, compute_uv=False)
        values[:, -1] *= np.sign(np.linalg.det(overlap))
        return np.asarray(2 * len(sites) - 2 * values.sum(axis=1))

    shape = min(POLYHEDRA[len(sites)], key=lambda each: misfits(each).min())
    scores = misfits(shape)
    best = [[sites[i] for i in order] for order in orders[scores < scores.min() + 1e-9]]
    trans = [] if shape is _TETRAHEDRON else [*zip(best[0][::2], best[0][1::2], strict=True)]
    return Arrangement(best, trans)


def fluxional_shape(structure: Structure) -> tuple[str, ...]:
    """Name the pairs of donors that lie opposite at each metal with five sites, or more than six.

    That tells a bipyramid from a pyramid, and one placement of the ligands from another.
    """
    symbols, bonds, pairs = structure.symbols, structure.bonds(), []

    def label(site: Site) -> str:
        around = (sum(bond) - atom for atom in site for bond in bonds if atom in bond)
        return "".join([*sorted(symbols[a] for a in site), *sorted(symbols[a] for a in around)])

    for metal in metals_in(symbols):
        sites = sites_of(metal, symbols, bonds)
        if len(sites) > 4 and len(sites) not in _RIGID:
            arms = zip(sites, directions_of(metal, sites, structure.positions), strict=True)
            opposite = ((a, b) for (a, u), (b, v) in combinations(arms, 2) if u @ v < _OPPOSITE)
            pairs += ["fluxional", *("|".join(sorted(map(label, each))) for each in opposite)]
    return tuple(sorted(pairs))


class MetalCentre(NamedTuple):
    """A metal in the covalent model, where a dative bond has the order 0."""

    atom: int
    symbol: str
    sites: list[Site]
    orders: dict[int, int]  # by donor atom
    charge: int

    @classmethod
    def of(
        cls, atom: int, symbols: Sequence[str], orders: Mapping[Bond, int], charge: int
    ) -> "MetalCentre":
        own = {sum(bond) - atom: order for bond, order in orders.items() if atom in bond}
        return cls(atom, symbols[atom], sites_of(atom, symbols, orders), own, charge)

    @property
    def d_electrons(self) -> int:
        """The valence electrons that are in no bond."""
        return METALS[self.symbol] - self.charge - sum(self.orders.values())

    @property
    def has_vacancy(self) -> bool:
        """A transition metal has one below 18 electrons."""
        if self.symbol not in D_BLOCK:
            return len(self.sites) < _MOST_SITES_OF_A_MAIN_GROUP_METAL.get(self.symbol, 6)
        given = (self.orders[a] or (2 if len(s) == 1 else 1) for s in self.sites for a in s)
        return METALS[self.symbol] - self.charge + sum(given) < 18
