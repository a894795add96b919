"""The best Lewis structure of one molecule's bond graph, for a given charge and spin."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import networkx as nx

from simulators.quantum.elements import D_BLOCK, METALS, has_metal
from simulators.quantum.perception.coordination import ligand_graph, metals_in
from simulators.quantum.structure import Bond


class ValenceState(NamedTuple):
    """An atom's bonding. The cost only ranks Lewis structures, and is 0 for the usual valence."""

    valence: int
    charge: int = 0
    unpaired: int = 0
    cost: int = 0


class LewisStructure(NamedTuple):
    orders: dict[Bond, int]  # A dative bond to a metal has the order 0.
    states: list[ValenceState]  # by atom
    cost: int


# Each row is a `ValenceState`: valence, formal charge, unpaired electrons and cost.
_LIKE_CARBON = [(4, 0, 0, 0), (3, 0, 1, 10), (3, 1, 0, 14), (3, -1, 0, 11)]
_LIKE_NITROGEN = [
    (3, 0, 0, 0), (4, 1, 0, 8), (2, -1, 0, 9), (2, 0, 1, 11), (3, 1, 1, 18), (2, 1, 0, 24),
    (1, 0, 0, 22), (1, 0, 2, 21),
]  # fmt: skip
_LIKE_OXYGEN = [
    (2, 0, 0, 0), (3, 1, 0, 11), (1, -1, 0, 7), (1, 0, 1, 12), (2, 1, 1, 20), (0, -1, 1, 19),
    (0, 0, 2, 22), (0, 0, 0, 40), (0, -2, 0, 30),
]  # fmt: skip
_HALOGEN = [(1, 0, 0, 0), (0, -1, 0, 5), (0, 0, 1, 10)]
_HEAVY_HALOGEN = [*_HALOGEN, (2, 1, 0, 18), (3, 2, 0, 30), (4, 3, 0, 40)]
_ROWS = {  # Among Lewis structures of equal cost, the one with the earlier rows wins.
    "H": [(1, 0, 0, 0), (0, 0, 1, 10), (0, -1, 0, 25)],
    "B": [(3, 0, 0, 0), (4, -1, 0, 6), (2, 0, 1, 14)],
    "C": [*_LIKE_CARBON[:2], (2, 0, 2, 17), *_LIKE_CARBON[2:], (2, 0, 0, 17)],
    "N": _LIKE_NITROGEN,
    "O": _LIKE_OXYGEN,
    "F": _HALOGEN,
    "Si": [*_LIKE_CARBON[:2], (2, 0, 2, 15), *_LIKE_CARBON[2:], (2, 0, 0, 15), (5, -1, 0, 9)],
    "P": [*_LIKE_NITROGEN, (5, 0, 0, 1), (6, -1, 0, 9), (4, 0, 1, 12)],
    "S": [*_LIKE_OXYGEN, (4, 0, 0, 1), (6, 0, 0, 2), (3, 0, 1, 13), (5, 0, 1, 13)],
    "Cl": _HEAVY_HALOGEN,
    "Br": _HEAVY_HALOGEN,
    "I": [*_HALOGEN, (2, 1, 0, 14), (2, -1, 0, 9), (3, 0, 0, 4), (5, 0, 0, 8)],
}
VALENCE_STATES = {symbol: [ValenceState(*row) for row in rows] for symbol, rows in _ROWS.items()}
TERMINAL_CARBANION = ValenceState(3, -1, 0, 4)  # as in CO, cyanide and isonitriles
_TERMINAL_CARBON_COSTS = {(3, -1, 0, 11): TERMINAL_CARBANION.cost, (2, 0, 0, 17): 20}
_MOST_CHARGE = 4  # of any part of a molecule
# The recursion is quick only if bonded atoms follow each other. Smaller molecules keep their order,
# since it breaks ties between resonance forms, and so decides the names in stored runs.
_REORDERED_FROM = 14
_PER_BOND_TO_A_METAL, _PER_CHARGE = 3, 10  # costs; the second is for a whole ligand or a metal
_MOST_UNPAIRED_ON_A_METAL = 6


class _Atom(NamedTuple):
    symbol: str
    degree: int
    later: tuple[int, ...]  # the later atoms to which it may have a multiple bond
    to_metal: int  # the highest order that its bond to a metal may have


# A choice also holds the increase in each later bond's order, and the order of the bond to a metal.
_Choice = tuple[ValenceState, tuple[int, ...], int]
_Best = dict[tuple[int, int], tuple[int, tuple[_Choice, ...]]]  # (charge, unpaired): cost, choices


def lewis_structure(
    symbols: Sequence[str], bonds: Collection[Bond], charge: int = 0, unpaired: int = 0
) -> LewisStructure | None:
    """Return the structure of lowest cost. All spins are parallel, so a singlet diradical fails."""
    if has_metal(symbols):
        return _of_a_complex(symbols, bonds, charge, unpaired)
    found = _of_a_molecule(symbols, bonds, charge, unpaired, {})
    return found[0] if found else None


def _of_a_complex(
    symbols: Sequence[str], bonds: Collection[Bond], charge: int, unpaired: int
) -> LewisStructure | None:
    """The ligands are closed shells. The first metal has the spin and the rest of the charge."""
    metals, graph = metals_in(symbols), ligand_graph(symbols, bonds)
    orders = dict.fromkeys(sorted(bonds), 0)
    states, cost = [ValenceState(0)] * len(symbols), 0
    contacts = {sum(bond) - m: bond for m in reversed(metals) for bond in bonds if m in bond}
    for atoms in map(sorted, nx.connected_components(graph)):
        inner = [(atoms.index(min(b)), atoms.index(max(b))) for b in graph.subgraph(atoms).edges]
        # Carbon beside a heteroatom binds as CO or an N-heterocyclic carbene does, by a lone pair.
        donors = {
            index: 1 if symbols[a] == "C" and any(symbols[b] in "NOS" for b in graph[a]) else 3
            for index, a in enumerate(atoms)
            if a in contacts
        }
        own = [symbols[atom] for atom in atoms]
        options = (
            (found[0].cost + _PER_CHARGE * abs(each), found)
            for each in (0, -1, 1, -2)
            if (found := _of_a_molecule(own, inner, each, 0, donors))
        )
        if not (best := min(options, key=lambda option: option[0], default=None)):
            return None
        lewis, to_metal = best[1]
        cost += lewis.cost
        orders |= {(atoms[i], atoms[j]): order for (i, j), order in lewis.orders.items()}
        orders |= {contacts[atoms[index]]: order for index, order in to_metal.items() if order}
        for atom, state in zip(atoms, lewis.states, strict=True):
            states[atom], charge = state, charge - state.charge
    for metal in metals:
        states[metal] = ValenceState(sum(n for bond, n in orders.items() if metal in bond))
    states[metals[0]] = states[metals[0]]._replace(charge=charge, unpaired=unpaired)
    left = sum(METALS[symbols[m]] - states[m].valence for m in metals) - charge
    room = sum(10 if symbols[m] in D_BLOCK else 2 for m in metals)
    is_possible = unpaired <= min(left, max(room - left, left % 2), _MOST_UNPAIRED_ON_A_METAL)
    return LewisStructure(orders, states, cost + _PER_CHARGE * abs(charge)) if is_possible else None


def _of_a_molecule(
    symbols: Sequence[str],
    bonds: Collection[Bond],
    charge: int,
    unpaired: int,
    donors: Mapping[int, int],
) -> tuple[LewisStructure, dict[int, int]] | None:
    """`donors` gives the highest order of each bond to a metal. Return those orders too."""
    degrees = [0] * len(symbols)
    for i, j in bonds:
        degrees[i] += 1
        degrees[j] += 1
    # Atoms with a usual valence and no room for more, such as most hydrogens, leave no choice.
    free = [
        i
        for i, each in enumerate(zip(symbols, degrees, strict=True))
        if i in donors or _has_choice(*each)
    ]
    if len(free) > _REORDERED_FROM:
        graph = nx.empty_graph(free)
        graph.add_edges_from((i, j) for i, j in sorted(bonds) if i in graph and j in graph)
        free = list(nx.utils.cuthill_mckee_ordering(graph))
    place = {atom: index for index, atom in enumerate(free)}
    later: list[list[int]] = [[] for _ in free]
    for i, j in sorted(bonds):
        if i in place and j in place:
            later[min(place[i], place[j])].append(max(place[i], place[j]))
    atoms = tuple(
        _Atom(symbols[i], degrees[i], tuple(later[place[i]]), donors.get(i, 0)) for i in free
    )
    found = _solve(atoms).get((charge, unpaired))
    if found is None:
        return None
    cost, choices = found
    lewis = LewisStructure(dict.fromkeys(sorted(bonds), 1), [*map(ValenceState, degrees)], cost)
    for atom, others, (state, raises, _) in zip(free, later, choices, strict=True):
        lewis.states[atom] = state
        for other, more in zip(others, raises, strict=True):
            lewis.orders[min(atom, free[other]), max(atom, free[other])] += more
    return lewis, {atom: choice[2] for atom, choice in zip(free, choices, strict=True)}


@cache
def _valence_states(symbol: str, degree: int, to_metal: int = 0) -> list[ValenceState]:
    costs = _TERMINAL_CARBON_COSTS if (symbol, degree) == ("C", 1) else {}
    fitting = (
        state
        for state in VALENCE_STATES[symbol]
        if degree <= state.valence - to_metal <= 3 * degree
    )
    return [state._replace(cost=costs.get(state, state.cost)) for state in fitting]


def _has_choice(symbol: str, degree: int) -> bool:
    return _valence_states(symbol, degree) != [ValenceState(degree)]


@lru_cache(maxsize=2**16)
def _solve(atoms: tuple[_Atom, ...]) -> _Best:
    """Choose valence states by dynamic programming over the atoms, in their order.

    The state of the recursion is the extra bond order that earlier atoms have given to later ones.
    """

    @cache
    def from_atom(index: int, raised: tuple[int, ...]) -> _Best:
        if index == len(atoms):
            return {(0, 0): (0, ())}
        best: _Best = {}
        for choice in _choices(atoms[index], raised[0]):
            state, raises, to_metal = choice
            own = state.cost + _PER_BOND_TO_A_METAL * to_metal
            onward = list(raised[1:])
            for other, more in zip(atoms[index].later, raises, strict=True):
                onward[other - index - 1] += more
            for (charge, unpaired), (cost, rest) in from_atom(index + 1, tuple(onward)).items():
                total = charge + state.charge, unpaired + state.unpaired
                possible = abs(total[0]) <= _MOST_CHARGE and total[1] <= 2
                if possible and (total not in best or cost + own < best[total][0]):
                    best[total] = cost + own, (choice, *rest)
        return best

    return from_atom(0, (0,) * len(atoms))


def _choices(atom: _Atom, raised: int) -> Iterator[_Choice]:
    symbol, degree, later, most = atom
    for to_metal in range(most + 1):
        for state in _valence_states(symbol, degree, to_metal):
            for raises in product((2, 1, 0), repeat=len(later)):
                if degree + raised + sum(raises) + to_metal == state.valence:
                    yield state, raises, to_metal
