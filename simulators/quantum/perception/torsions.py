"""Conformers of a metal complex by rigid rotations, since no force field covers the metals."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.spatial.transform import Rotation

from network_store.model.network import Floats
from simulators.quantum.perception.coordination import (
    Site,
    arrangement_of,
    directions_of,
    metals_in,
    sites_of,
)
from simulators.quantum.perception.lewis import lewis_structure
from simulators.quantum.structure import Structure

_CONTACT = 1.25  # Angstrom beyond the covalent distance, below which two atoms clash
_TURNS_A_MOVE = 3
_STRAIGHT = 0.3  # Angstrom from the axis, within which a group gains nothing by turning


class _Group(NamedTuple):
    """Atoms that can move as one, and that hang on `anchor` by their `site`."""

    anchor: int
    site: Site
    atoms: list[int]


def random_conformers(
    structure: Structure, count: int, random: np.random.Generator, tolerated: float = 0.3
) -> list[Structure]:
    """Return the structure, and those of `count` random changes that add little to its clashes.

    A change turns groups about single bonds, and lets two ligands of a fluxional metal swap places.
    """
    rotors, swaps = _rotors(structure), _swaps(structure)
    found, limit = [structure], _clashes(structure) + tolerated
    for _ in range(count if rotors or swaps else 0):
        x = found[random.integers(len(found))].positions.copy()
        if swaps and (not rotors or random.random() < 0.5):
            _swap(x, *swaps[random.integers(len(swaps))])
        for index in random.permutation(len(rotors))[: random.integers(1, _TURNS_A_MOVE + 1)]:
            anchor, site, atoms = rotors[index]
            turn = random.uniform(0, 2 * np.pi) * directions_of(anchor, [site], x)[0]
            x[atoms] = x[anchor] + Rotation.from_rotvec(turn).apply(x[atoms] - x[anchor])
        if _clashes(moved := structure.moved(x)) < limit and moved.bonds() == structure.bonds():
            found.append(moved)
    return found


def _clashes(structure: Structure) -> float:
    """Sum the squared overlaps in Angstrom^2."""
    overlap = (structure.covalent_distances() + _CONTACT - structure.distances()).clip(min=0.0)
    return float((np.triu(overlap, 1) ** 2).sum())


def twisted(structure: Structure) -> Iterator[Structure]:
    """Yield guesses for the saddle points between a square or an octahedron and its isomers.

    Two cis ligands turn to give a tetrahedron, or three to give a trigonal prism.
    """
    for metal in metals_in(structure.symbols):
        sites = sites_of(metal, structure.symbols, structure.bonds())
        trans = [set(pair) for pair in arrangement_of(metal, structure).trans]
        for groups in combinations(_hanging(structure, metal, sites), len(trans)) if trans else ():
            face = [group.site for group in groups]
            if sites[0] in face and not any(pair <= set(face) for pair in trans):
                x, atoms = structure.positions.copy(), [a for g in groups for a in g.atoms]
                axis = directions_of(metal, face, x).sum(axis=0)
                turn = Rotation.from_rotvec(np.pi / len(face) * axis / np.linalg.norm(axis))
                x[atoms] = x[metal] + turn.apply(x[atoms] - x[metal])
                yield structure.moved(x)


def _hanging(structure: Structure, anchor: int, sites: Sequence[Site]) -> list[_Group]:
    """Return the groups that are attached by one of these sites alone."""
    graph, groups = nx.Graph(sorted(structure.bonds())), []
    for site in sites:
        cut = nx.restricted_view(graph, [], [(anchor, atom) for atom in site])
        if anchor not in (atoms := nx.node_connected_component(cut, site[0])):
            groups.append(_Group(anchor, site, sorted(atoms)))
    return groups


def _rotors(structure: Structure) -> list[_Group]:
    symbols, bonds, x = structure.symbols, structure.bonds(), structure.positions
    lewis = lewis_structure(symbols, bonds, structure.charge, structure.unpaired)
    metals, graph = metals_in(symbols), nx.Graph(sorted(bonds))
    groups = [g for m in metals for g in _hanging(structure, m, sites_of(m, symbols, bonds))]
    for i, j in nx.bridges(graph):
        if lewis and lewis.orders[min(i, j), max(i, j)] == 1 and not {i, j} & set(metals):
            both = _hanging(structure, i, [(j,)]) + _hanging(structure, j, [(i,)])
            groups.append(min(both, key=lambda group: len(group.atoms)))

    def width(group: _Group) -> float:
        axis = directions_of(group.anchor, [group.site], x)[0]
        return float(np.linalg.norm(np.cross(x[group.atoms] - x[group.anchor], axis), axis=1).max())

    return [group for group in groups if width(group) > _STRAIGHT]


def _swaps(structure: Structure) -> list[tuple[_Group, _Group]]:
    symbols, bonds = structure.symbols, structure.bonds()

    def formula(group: _Group) -> list[str]:
        return sorted(symbols[atom] for atom in group.atoms)

    fluxional = (m for m in metals_in(symbols) if not arrangement_of(m, structure).orders)
    ligands = (_hanging(structure, m, sites_of(m, symbols, bonds)) for m in fluxional)
    pairs = (pair for own in ligands if len(own) > 2 for pair in combinations(own, 2))
    return [(one, other) for one, other in pairs if formula(one) != formula(other)]


def _swap(x: Floats, one: _Group, other: _Group) -> None:
    """Turn both ligands by 180 degrees about the axis between them."""
    metal = one.anchor
    first, second = directions_of(metal, [one.site, other.site], x)
    axis = first + second if first @ second > -0.999 else np.cross(first, [0.3, 0.5, 0.8])
    turn, atoms = Rotation.from_rotvec(np.pi * axis / np.linalg.norm(axis)), one.atoms + other.atoms
    x[atoms] = x[metal] + turn.apply(x[atoms] - x[metal])
