"""The Lewis structures of one or two reactants, with what their geometry allows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np

from network_store.model.network import Floats
from simulators.quantum.perception.coordination import metals_in
from simulators.quantum.perception.fragment_states import Fragmentation, orders_of
from simulators.quantum.perception.lewis import TERMINAL_CARBANION, ValenceState
from simulators.quantum.rearrangements.bond_changes import bond_of
from simulators.quantum.structure import Bond, Structure

Ring = tuple[int, ...]
"""Its atoms in order."""

SMALL_RING = 7  # Larger rings count as free of strain.
_MOST_FORMS = 256
_IN_REACH = 1.3  # Angstrom beyond the covalent distance, at which two atoms can begin to bond
_SWEEPS = 3
_PER_RING_BOND = 0.25  # Angstrom that a saturated ring gives, by changing its pucker


class LewisGraph:
    def __init__(self, whole: Structure, fragments: Fragmentation):
        self.symbols, self._whole = whole.symbols, whole
        # The border is the first atom of the second molecule, or 0 if there is none.
        self.border = len(fragments[0].atoms) if len(fragments) > 1 else 0
        self.has_ions = any(each.charge for each in fragments)
        self.states: list[ValenceState] = [s for each in fragments for s in each.lewis.states]
        orders = orders_of(fragments)
        self._graph = nx.empty_graph(len(self.symbols))
        self._graph.add_edges_from(orders)
        self._paths = dict(nx.all_pairs_shortest_path(self._graph))
        # Electrons flow neither through a metal, nor through the C and H atoms on it.
        metals = metals_in(self.symbols)
        self.donors = {atom for metal in metals for atom in self._graph[metal]}
        self.frozen = {*metals, *(a for a in self.donors if self.symbols[a] in ("C", "H"))}
        self.frozen |= {
            a for f in self.frozen for a in self._graph[f] if self._graph.degree[a] == 1
        }
        self.dative = {atom for bond, order in orders.items() if not order for atom in bond}
        self._graph.remove_edges_from([*self._graph.edges(metals)])
        orders = {bond: order for bond, order in orders.items() if self._graph.has_edge(*bond)}
        _write_as_carbenes(self.states, orders)
        self.neighbours = [sorted(self._graph[atom]) for atom in self._graph]
        self.rings: list[Ring] = [*map(tuple, nx.chordless_cycles(self._graph, SMALL_RING))]
        self.forms = _kekule_structures(orders, self.rings)
        self.unsaturated = {atom for bond, order in orders.items() if order > 1 for atom in bond}
        self._forms_with: dict[Bond, dict[int, int]] = {bond: {} for bond in orders}
        for index, form in enumerate(self.forms):
            for bond, order in form.items():
                self._forms_with[bond][order] = self._forms_with[bond].get(order, 0) | 1 << index
        self.aromatic_atoms = {a for b, own in self._forms_with.items() if len(own) > 1 for a in b}
        self._covalent = whole.covalent_distances()
        self._gaps: dict[Bond, float] = {}

    @cached_property
    def twins(self) -> dict[int, int]:
        """Map each hydrogen to the one before it on the same atom, which stands for it."""
        groups = ([a for a in near if self.symbols[a] == "H"] for near in self.neighbours)
        return {later: own[i] for own in groups for i, later in enumerate(own[1:])}

    def orders_in(self, bond: Bond, forms: int) -> list[tuple[int, int]]:
        """List the bond's orders in these Kekule structures, each with the bits of its own."""
        return [(n, own & forms) for n, own in self._forms_with[bond].items() if own & forms]

    def is_carbene(self, atom: int) -> bool:
        """Carbon monoxide and isonitriles count."""
        return self.symbols[atom] == "C" and self.states[atom][:2] == (2, 0)

    def is_reactive(self, atom: int) -> bool:
        """Tell whether the atom can gain or lose a bond without parting charges or spins."""
        state = self.states[atom]
        is_unusual = bool(state.charge or state.unpaired or state.cost)
        return is_unusual or self.symbols[atom] in ("B", "P", "S")

    @cached_property
    def labile_bonds(self) -> set[Bond]:
        """These are free of carbon, or lead to a heavy halogen, to boron or to a cation."""
        return set(filter(self._is_labile, self._forms_with))

    def _is_labile(self, bond: Bond) -> bool:
        one, other = (self.symbols[atom] for atom in bond)
        is_onium = any(self.states[a].charge > 0 and self.symbols[a] != "C" for a in bond)
        return "C" not in (one, other) or bool({one, other} & {"Br", "I", "B"}) or is_onium

    def path(self, one: int, other: int) -> Sequence[int]:
        """Return the atoms of a shortest path. There are none between two molecules."""
        path: Sequence[int] = self._paths[one].get(other, ())
        return path

    def rotors(self, path: Sequence[int]) -> list[int]:
        """Return the positions in `path` at which a bond that can rotate begins."""
        inner = range(1, len(path) - 2)
        return [i for i in inner if bond_of(path[i], path[i + 1]) in self._rotatable]

    def gap(self, one: int, other: int) -> float:
        """Return by how many Angstrom two atoms stay out of reach, however their molecule turns."""
        if (bond := bond_of(one, other)) not in self._gaps:
            pairs = ((i, j) for i in self._equals(one) for j in self._equals(other) if i != j)
            nearest = min((self._nearest(self.path(*pair)) for pair in pairs), default=0.0)
            self._gaps[bond] = max(nearest - self._covalent[bond] - _IN_REACH, 0.0)
        return self._gaps[bond]

    def _equals(self, atom: int) -> list[int]:
        if self.symbols[atom] != "H" or not self.neighbours[atom]:
            return [atom]
        return [a for a in self.neighbours[self.neighbours[atom][0]] if self.symbols[a] == "H"]

    @cached_property
    def _ring_bonds(self) -> set[Bond]:
        return {bond for ring in self.rings if len(ring) < SMALL_RING for bond in bonds_in(ring)}

    @cached_property
    def _rotatable(self) -> set[Bond]:
        return {b for b, own in self._forms_with.items() if [*own] == [1]} - self._ring_bonds

    def _nearest(self, path: Sequence[int]) -> float:
        """Turn each rotor in turn to bring the ends of the path together, ignoring all clashes."""
        rotors = self.rotors(path)
        if len(path) < 4 or len(rotors) > 3:
            return 0.0
        x = self._whole.positions[list(path)].copy()
        for index in rotors * (_SWEEPS if rotors[1:] else 1):
            x[index + 2 :] = _turned_towards(x[0], x[index], x[index + 1], x[index + 2 :])
        inner = (bond_of(*pair) for pair in pairwise(path[1:-1]))
        flexible = sum(b in self._ring_bonds and not self.unsaturated.issuperset(b) for b in inner)
        return float(np.linalg.norm(x[-1] - x[0])) - _PER_RING_BOND * flexible


def bonds_in(ring: Ring) -> Iterator[Bond]:
    return map(bond_of, ring, ring[1:] + ring[:1])


def _write_as_carbenes(states: list[ValenceState], orders: dict[Bond, int]) -> None:
    """Carbon monoxide and isonitriles react as their neutral resonance forms."""
    for bond in orders:
        for carbon, other in (bond, bond[::-1]):
            if states[carbon] == TERMINAL_CARBANION and states[other].charge > 0:
                orders[bond], states[other] = 2, ValenceState(states[other].valence - 1)
                states[carbon] = ValenceState(2, cost=TERMINAL_CARBANION.cost)


def _turned_towards(goal: Floats, tail: Floats, head: Floats, points: Floats) -> Floats:
    """Rotate the points about the axis from `tail` to `head`, to bring the last near `goal`."""
    axis = (head - tail) / np.linalg.norm(head - tail)
    x, y, z = axis
    along = np.outer((points - head) @ axis, axis)
    radial = points - head - along
    sideways = radial @ np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])
    angle = np.arctan2(sideways[-1] @ (goal - head), radial[-1] @ (goal - head))
    return np.asarray(head + along + np.cos(angle) * radial + np.sin(angle) * sideways)


def _kekule_structures(orders: Mapping[Bond, int], rings: Iterable[Ring]) -> list[dict[Bond, int]]:
    """Find the structures that shifting the three double bonds of benzene rings leads to."""
    hexagons = [list(bonds_in(ring)) for ring in rings if len(ring) == 6]
    forms = [dict(orders)]
    for form in forms:
        for bonds in hexagons:
            if [form[bond] for bond in bonds] in ([1, 2] * 3, [2, 1] * 3):
                shifted = form | {bond: 3 - form[bond] for bond in bonds}
                if shifted not in forms and len(forms) < _MOST_FORMS:
                    forms.append(shifted)
    return forms
