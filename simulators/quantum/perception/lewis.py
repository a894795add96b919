"""The best Lewis structure of one molecule's bond graph, for a given charge and spin."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from simulators.quantum.structure import Bond


class Form(NamedTuple):
    """One way for an atom to be. The costs only rank Lewis structures; a usual atom has none."""

    valence: int
    charge: int = 0
    unpaired: int = 0
    cost: int = 0


class Lewis(NamedTuple):
    orders: dict[Bond, int]
    forms: list[Form]  # by atom
    cost: int


def _like_carbon(carbene: int) -> list[Form]:
    open_shells = [Form(3, 0, 1, 10), Form(2, 0, 2, carbene), Form(3, 1, 0, 14), Form(3, -1, 0, 11)]
    return [Form(4), *open_shells, Form(2, 0, 0, carbene)]


_LIKE_NITROGEN = [
    Form(3), Form(4, 1, 0, 8), Form(2, -1, 0, 9), Form(2, 0, 1, 11), Form(3, 1, 1, 18),
    Form(2, 1, 0, 24), Form(1, 0, 0, 22), Form(1, 0, 2, 21),
]  # fmt: skip
_LIKE_OXYGEN = [
    Form(2), Form(3, 1, 0, 11), Form(1, -1, 0, 7), Form(1, 0, 1, 12), Form(2, 1, 1, 20),
    Form(0, -1, 1, 19), Form(0, 0, 2, 22), Form(0, 0, 0, 40), Form(0, -2, 0, 30),
]  # fmt: skip
_HALOGEN = [Form(1), Form(0, -1, 0, 5), Form(0, 0, 1, 10)]
_HEAVY_HALOGEN = [*_HALOGEN, Form(2, 1, 0, 18), Form(3, 2, 0, 30), Form(4, 3, 0, 40)]
FORMS = {
    "H": [Form(1), Form(0, 0, 1, 10), Form(0, -1, 0, 25)],
    "B": [Form(3), Form(4, -1, 0, 6), Form(2, 0, 1, 14)],
    "C": _like_carbon(17),
    "N": _LIKE_NITROGEN,
    "O": _LIKE_OXYGEN,
    "F": _HALOGEN,
    "Si": [*_like_carbon(15), Form(5, -1, 0, 9)],
    "P": [*_LIKE_NITROGEN, Form(5, cost=1), Form(6, -1, 0, 9), Form(4, 0, 1, 12)],
    "S": [*_LIKE_OXYGEN, Form(4, cost=1), Form(6, cost=2), Form(3, 0, 1, 13), Form(5, 0, 1, 13)],
    "Cl": _HEAVY_HALOGEN,
    "Br": _HEAVY_HALOGEN,
    "I": [*_HALOGEN, Form(2, 1, 0, 14), Form(2, -1, 0, 9), Form(3, cost=4), Form(5, cost=8)],
}
_END_CARBON = {Form(3, -1, 0, 11): 4, Form(2, 0, 0, 17): 20}  # as in CO, cyanide, isonitriles
_MOST_CHARGE = 4  # of any part of a molecule

_Atom = tuple[str, int, tuple[int, ...]]  # symbol, number of bonds, later atoms it may bond more to
_Choice = tuple[Form, tuple[int, ...]]  # and by how much each of those bonds is raised
_Best = dict[tuple[int, int], tuple[int, tuple[_Choice, ...]]]  # by charge and unpaired electrons


def lewis_structure(
    symbols: Sequence[str], bonds: Collection[Bond], charge: int = 0, unpaired: int = 0
) -> Lewis | None:
    """Unpaired electrons are all parallel, so a singlet diradical has none."""
    degrees = [0] * len(symbols)
    for i, j in bonds:
        degrees[i] += 1
        degrees[j] += 1
    # Atoms with a usual valence and no room for more, such as most hydrogens, leave no choice.
    free = [i for i, each in enumerate(zip(symbols, degrees, strict=True)) if _has_choice(*each)]
    place = {atom: index for index, atom in enumerate(free)}
    later: list[list[int]] = [[] for _ in free]
    for i, j in sorted(bonds):
        if i in place and j in place:
            later[place[i]].append(place[j])
    atoms = tuple((symbols[i], degrees[i], tuple(later[place[i]])) for i in free)
    found = _solve(atoms).get((charge, unpaired))
    if found is None:
        return None
    lewis = Lewis(dict.fromkeys(sorted(bonds), 1), [Form(degree) for degree in degrees], found[0])
    for atom, others, (form, raises) in zip(free, later, found[1], strict=True):
        lewis.forms[atom] = form
        for other, more in zip(others, raises, strict=True):
            lewis.orders[atom, free[other]] += more
    return lewis


@cache
def _forms(symbol: str, degree: int) -> list[Form]:
    costs = _END_CARBON if (symbol, degree) == ("C", 1) else {}
    fitting = (form for form in FORMS[symbol] if degree <= form.valence <= 3 * degree)
    return [form._replace(cost=costs.get(form, form.cost)) for form in fitting]


def _has_choice(symbol: str, degree: int) -> bool:
    return _forms(symbol, degree) != [Form(degree)]


@lru_cache(maxsize=2**16)
def _solve(atoms: tuple[_Atom, ...]) -> _Best:
    """Dynamic programming along the atoms, which carries the bonds raised towards later ones."""

    @cache
    def from_atom(index: int, raised: tuple[int, ...]) -> _Best:
        if index == len(atoms):
            return {(0, 0): (0, ())}
        best: _Best = {}
        for form, raises in _choices(atoms[index], raised[0]):
            onward = list(raised[1:])
            for other, more in zip(atoms[index][2], raises, strict=True):
                onward[other - index - 1] += more
            for (charge, unpaired), (cost, rest) in from_atom(index + 1, tuple(onward)).items():
                state = charge + form.charge, unpaired + form.unpaired
                possible = abs(state[0]) <= _MOST_CHARGE and state[1] <= 2
                if possible and (state not in best or cost + form.cost < best[state][0]):
                    best[state] = cost + form.cost, ((form, raises), *rest)
        return best

    return from_atom(0, (0,) * len(atoms))


def _choices(atom: _Atom, raised: int) -> Iterator[_Choice]:
    symbol, degree, later = atom
    for form in _forms(symbol, degree):
        for raises in product((2, 1, 0), repeat=len(later)):
            if degree + raised + sum(raises) == form.valence:
                yield form, raises
