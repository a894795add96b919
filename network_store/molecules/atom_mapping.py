"""Following labelled atoms from one structure to another, in whatever order each has its atoms."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, islice

import networkx as nx
import numpy as np
from periodictable import elements

from network_store.model.network import Floats
from network_store.molecules.isotopes import Substitution

Pair = tuple[int, int]

# Distances are multiples of the sum of the covalent radii.
_BONDED, _PARTLY_BONDED, _RIGID = 1.25, 2.2, 0.915
_SHORTEST = 0.76  # Angstrom; H2 is longer than its radii suggest
_DOUBTFUL, _MOST_CHANGES = 7, 6  # pairs of each kind, and bonds
_FLAT = 0.1  # the volume that three unit vectors span, below which they have no handedness
_ROUNDS = 12  # of refining the colours, which is the radius that they describe
_MOST_MAPPINGS = 20_000


@dataclass(frozen=True, eq=False)
class BondedAtoms:
    """One or more molecules, or a transition state with the bonds of one of its sides."""

    symbols: tuple[str, ...]
    positions: Floats
    bonds: frozenset[Pair]
    is_minimum: bool = True

    @classmethod
    def perceived(cls, symbols: tuple[str, ...], positions: Floats) -> "BondedAtoms":
        near = np.triu(_stretches(symbols, positions) < _BONDED, 1)
        return cls(symbols, positions, frozenset((i, j) for i, j in np.argwhere(near).tolist()))

    @classmethod
    def joined(cls, parts: Sequence["BondedAtoms"]) -> "BondedAtoms":
        starts = np.cumsum([0, *(len(each.symbols) for each in parts)]).tolist()
        bonds = {(i + s, j + s) for p, s in zip(parts, starts, strict=False) for i, j in p.bonds}
        symbols = tuple(chain(*(each.symbols for each in parts)))
        return cls(symbols, np.concatenate([each.positions for each in parts]), frozenset(bonds))

    @cached_property
    def graph(self) -> "nx.Graph[int]":
        """Atoms have the same `colour`, in any structure, if their surroundings are alike."""
        graph: nx.Graph[int] = nx.empty_graph(len(self.symbols))
        graph.add_edges_from(self.bonds)
        colours = [elements.symbol(each).number for each in self.symbols]
        for _ in range(_ROUNDS):
            colours = [hash((colours[a], *sorted(colours[b] for b in graph[a]))) for a in graph]
        nx.set_node_attributes(graph, dict(enumerate(colours)), "colour")
        return graph

    def colour(self, atom: int) -> int:
        return int(self.graph.nodes[atom]["colour"])

    def is_rigid(self, one: int, other: int) -> bool:
        """Tell whether the bond is short enough for E and Z to stay apart."""
        return self.is_minimum and bool(self._stretch[one, other] < _RIGID)

    def handedness(self, centre: int, neighbours: Sequence[int]) -> int:
        """Return 1 or -1 by the order of four neighbours, or 0 if they lie in a plane."""
        arms = self.positions[list(neighbours)] - self.positions[centre]
        arms /= np.linalg.norm(arms, axis=1, keepdims=True)
        volume = np.linalg.det(arms[1:] - arms[0]) / 3
        return int(np.sign(volume)) if abs(volume) > _FLAT else 0

    def is_cis(self, path: Sequence[int]) -> bool:
        first, axis, last = np.diff(self.positions[list(path)], axis=0)
        return bool(np.cross(first, axis) @ np.cross(axis, last) > 0)

    def stereocentres(self, atoms: Iterable[int]) -> list[tuple[int, int]]:
        """List the colour and the handedness of each atom with four different neighbours."""
        around = {atom: sorted(self.graph[atom], key=self.colour) for atom in atoms}
        return [
            (self.colour(atom), self.handedness(atom, own))
            for atom, own in around.items()
            if len(own) == len({*map(self.colour, own)}) == 4
        ]

    def as_side(self, side: "BondedAtoms", mode: Floats | None) -> "BondedAtoms | None":
        """Make and break the most doubtful bonds, until the molecules are those of the `side`.

        `mode` is the imaginary mode of a transition state, as [atom, 3].
        """

        def kinds(structure: BondedAtoms, bonds: Iterable[Pair]) -> Counter[frozenset[str]]:
            return Counter(frozenset(structure.symbols[atom] for atom in pair) for pair in bonds)

        wanted, colours = kinds(side, side.bonds), sorted(map(side.colour, side.graph))
        for changes in self._changes(mode):
            if kinds(self, bonds := self.bonds ^ {*changes}) == wanted:
                candidate = BondedAtoms(self.symbols, self.positions, bonds, is_minimum=False)
                if sorted(map(candidate.colour, candidate.graph)) == colours:
                    return candidate
        return None

    @cached_property
    def _stretch(self) -> Floats:
        return _stretches(self.symbols, self.positions)

    def _changes(self, mode: Floats | None) -> list[tuple[Pair, ...]]:
        """List the sets of pairs whose bonding may differ on a side, the likeliest first."""
        near = np.argwhere(np.triu(self._stretch < _PARTLY_BONDED, 1)).tolist()
        doubt = {(i, j): abs(self._stretch[i, j] - _BONDED) for i, j in near}
        doubtful = sorted(doubt, key=doubt.__getitem__)[:_DOUBTFUL]
        if mode is not None:
            arms = {(i, j): self.positions[i] - self.positions[j] for i, j in doubt}
            speed = {(i, j): abs(a @ (mode[i] - mode[j])) / (a @ a) for (i, j), a in arms.items()}
            doubt = {pair: (0.1 + each) / (0.01 + speed[pair]) for pair, each in doubt.items()}
            doubtful += sorted(doubt, key=doubt.__getitem__)[:_DOUBTFUL]
        sizes, doubtful = range(_MOST_CHANGES + 1), list(dict.fromkeys(doubtful))
        sets = chain(*(combinations(doubtful, size) for size in sizes), zip(sorted(self.bonds)))
        return sorted(sets, key=lambda pairs: sum(map(doubt.__getitem__, pairs)))


def images_of(label: Substitution, source: BondedAtoms, target: BondedAtoms) -> set[Substitution]:
    """Return each way in which the labelled atoms can lie in `target`, which has the same bonds.

    The hydrogens of a methyl group take each other's places. Diastereotopic atoms do not, and
    nor do those on the two sides of a double bond.
    """
    if not label:
        return {label}
    graph, checked = source.graph, _surroundings({atom for atom, _ in label}, source)
    part = graph.subgraph(checked.union(*(graph[atom] for atom in checked)))
    colours = {*map(source.colour, part)}
    room = target.graph.subgraph(atom for atom in target.graph if target.colour(atom) in colours)
    matcher = nx.isomorphism.GraphMatcher(room, part, lambda a, b: a["colour"] == b["colour"])
    molecules = [
        (own & checked, _hands(source.stereocentres(own), target.stereocentres(target.graph)))
        for own in nx.connected_components(graph)
    ]
    by_faults: dict[int, set[Substitution]] = {}
    for found in islice(matcher.subgraph_monomorphisms_iter(), _MOST_MAPPINGS):
        new = {old: atom for atom, old in found.items()}
        faults = sum(
            min(sum(_faults(atoms, hand, new, source, target)) for hand in hands)
            for atoms, hands in molecules
        )
        by_faults.setdefault(faults, set()).add(frozenset((new[a], mass) for a, mass in label))
    return by_faults[min(by_faults)]


def _surroundings(labelled: set[int], source: BondedAtoms) -> set[int]:
    """Return the atoms whose stereochemistry can tell the labelled ones from their likes."""
    graph, core = source.graph, set(labelled)
    core.update(other for atom in labelled if len(graph[atom]) == 1 for other in graph[atom])
    for one, other in combinations(sorted(labelled), 2):
        core.update(nx.shortest_path(graph, one, other) if nx.has_path(graph, one, other) else ())

    def has_like_ends(atom: int) -> bool:
        ends = [source.colour(other) for other in graph[atom] if len(graph[other]) == 1]
        return len(set(ends)) < len(ends)

    return core | {other for atom in core for other in graph[atom] if not has_like_ends(other)}


def _hands(own: list[tuple[int, int]], there: list[tuple[int, int]]) -> list[int]:
    """A molecule may be mirrored on its way, unless its stereocentres forbid that."""
    fitting = [h for h in (1, -1) if Counter((c, h * sign) for c, sign in own) <= Counter(there)]
    return fitting or [1, -1]


def _faults(
    atoms: set[int], hand: int, new: Mapping[int, int], source: BondedAtoms, target: BondedAtoms
) -> Iterator[bool]:
    graph = source.graph
    for atom in atoms:
        if len(around := list(graph[atom])) == 4:
            there = target.handedness(new[atom], [new[each] for each in around])
            yield hand * source.handedness(atom, around) * there < 0
        for other in (each for each in around if each in atoms and each > atom):
            is_rigid = source.is_rigid(atom, other) or target.is_rigid(new[atom], new[other])
            sizes = sorted(len(graph[each]) for each in (atom, other))
            if is_rigid and sizes == [3, 3]:
                first, last = min({*around} - {other}), min({*graph[other]} - {atom})
                path = first, atom, other, last
                yield source.is_cis(path) != target.is_cis([new[each] for each in path])


def _stretches(symbols: Sequence[str], positions: Floats) -> Floats:
    radii = np.array([elements.symbol(each).covalent_radius or 1.5 for each in symbols])
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    return np.asarray(distances / np.maximum(radii[:, None] + radii, _SHORTEST))
