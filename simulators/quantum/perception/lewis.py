"""The best Lewis structure of one molecule's bond graph, for a given charge and spin."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import networkx as nx

from simulators.quantum.structure import Bond


class ValenceState(NamedTuple):
    """An atom's bonding. The cost only ranks Lewis structures, and is 0 for the usual valence."""

    valence: int
    charge: int = 0
    unpaired: int = 0
    cost: int = 0


class LewisStructure(NamedTuple):
    orders: dict[Bond, int]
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


class _Atom(NamedTuple):
    symbol: str
    degree: int
    later: tuple[int, ...]  # the later atoms to which it may have a multiple bond


_Choice = tuple[ValenceState, tuple[int, ...]]  # with the increase in each later bond's order
_Best = dict[tuple[int, int], tuple[int, tuple[_Choice, ...]]]  # (charge, unpaired): cost, choices


def lewis_structure(
    symbols: Sequence[str], bonds: Collection[Bond], charge: int = 0, unpaired: int = 0
) -> LewisStructure | None:
    """Return the structure of lowest cost. All spins are parallel, so a singlet diradical fails."""
    degrees = [0] * len(symbols)
    for i, j in bonds:
        degrees[i] += 1
        degrees[j] += 1
    # Atoms with a usual valence and no room for more, such as most hydrogens, leave no choice.
    free = [i for i, each in enumerate(zip(symbols, degrees, strict=True)) if _has_choice(*each)]
    if len(free) > _REORDERED_FROM:
        graph = nx.empty_graph(free)
        graph.add_edges_from((i, j) for i, j in sorted(bonds) if i in graph and j in graph)
        free = list(nx.utils.cuthill_mckee_ordering(graph))
    place = {atom: index for index, atom in enumerate(free)}
    later: list[list[int]] = [[] for _ in free]
    for i, j in sorted(bonds):
        if i in place and j in place:
            later[min(place[i], place[j])].append(max(place[i], place[j]))
    atoms = tuple(_Atom(symbols[i], degrees[i], tuple(later[place[i]])) for i in free)
    found = _solve(atoms).get((charge, unpaired))
    if found is None:
        return None
    cost, choices = found
    lewis = LewisStructure(dict.fromkeys(sorted(bonds), 1), [*map(ValenceState, degrees)], cost)
    for atom, others, (state, raises) in zip(free, later, choices, strict=True):
        lewis.states[atom] = state
        for other, more in zip(others, raises, strict=True):
            lewis.orders[min(atom, free[other]), max(atom, free[other])] += more
    return lewis


@cache
def _valence_states(symbol: str, degree: int) -> list[ValenceState]:
    costs = _TERMINAL_CARBON_COSTS if (symbol, degree) == ("C", 1) else {}
    fitting = (state for state in VALENCE_STATES[symbol] if degree <= state.valence <= 3 * degree)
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
        for state, raises in _choices(atoms[index], raised[0]):
            onward = list(raised[1:])
            for other, more in zip(atoms[index].later, raises, strict=True):
                onward[other - index - 1] += more
            for (charge, unpaired), (cost, rest) in from_atom(index + 1, tuple(onward)).items():
                total = charge + state.charge, unpaired + state.unpaired
                possible = abs(total[0]) <= _MOST_CHARGE and total[1] <= 2
                if possible and (total not in best or cost + state.cost < best[total][0]):
                    best[total] = cost + state.cost, ((state, raises), *rest)
        return best

    return from_atom(0, (0,) * len(atoms))


def _choices(atom: _Atom, raised: int) -> Iterator[_Choice]:
    symbol, degree, later = atom
    for state in _valence_states(symbol, degree):
        for raises in product((2, 1, 0), repeat=len(later)):
            if degree + raised + sum(raises) == state.valence:
                yield state, raises
