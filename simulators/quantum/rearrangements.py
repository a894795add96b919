"""The ways to break and form a few bonds that leave plausible molecules."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import partial
from itertools import combinations
from typing import NamedTuple

from rdkit import Chem

from simulators.quantum.perception.fragment_states import Share, Sharing, cost_of, sharings
from simulators.quantum.perception.identity import imine_nitrogens, labelled_graph
from simulators.quantum.perception.lewis import FORMS, Form
from simulators.quantum.structure import Bond, Structure, joined

_SIZES = [(0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1), (2, 2), (3, 1)]  # broken, formed
_ONE_ODDITY = 25  # in the costs of lewis.py: a carbene or an ylide
_ION_PAIR = 20  # no carbanion beside a carbocation
_OF_ITS_KIND = 8  # by which one radical or ion may cost more than another
_BASES = {"N", "O", "F", "P", "S", "Cl", "Br", "I"}


class Move(NamedTuple):
    """The atoms are numbered through the reactants, one after the other.

    The move that changes no bond stands for the inversion of imines.
    """

    broken: tuple[Bond, ...]
    formed: tuple[Bond, ...]

    def applied(self, bonds: frozenset[Bond]) -> frozenset[Bond]:
        return bonds.difference(self.broken).union(self.formed)

    @property
    def transfer(self) -> tuple[int, int, int] | None:
        """If one atom is passed on: who gives it, the atom, and who takes it."""
        if len(self.broken) != 1 or len(self.formed) != 1:
            return None
        for atom in set(self.broken[0]) & set(self.formed[0]):
            return sum(self.broken[0]) - atom, atom, sum(self.formed[0]) - atom
        return None

    @classmethod
    def between(cls, before: frozenset[Bond], after: frozenset[Bond]) -> "Move":
        return cls(tuple(sorted(before - after)), tuple(sorted(after - before)))

    def reverse(self) -> "Move":
        return Move(self.formed, self.broken)


class Shape(Enum):
    """What to expect of the energy along a move."""

    SADDLE = auto()
    PERHAPS_FLAT = auto()  # a reactive molecule meets another
    FLAT = auto()  # radicals or opposite ions pair up, or an acid meets a base


class System:
    """One molecule or two as a bond graph, which is all that choosing the moves needs."""

    def __init__(self, reactants: Sequence[Structure], solvated: bool):
        whole, self._solvated = joined(reactants), solvated
        self.symbols, self._state = whole.symbols, (whole.charge, whole.unpaired)
        self.bonds: frozenset[Bond] = frozenset()
        shares: list[Share] = []
        for each in reactants:
            first = sum(len(share.atoms) for share in shares)
            self.bonds |= {(i + first, j + first) for i, j in each.bonds()}
            ((own,),) = sharings(each.symbols, each.bonds(), each.charge, each.unpaired)
            shares.append(own._replace(atoms=[atom + first for atom in own.atoms]))
        self._before: Sharing = tuple(shares)
        alone = len(reactants) == 1 and "N" in self.symbols
        self._can_invert = alone and bool(imine_nitrogens(whole))

    def moves(self) -> list[Move]:
        """One of each set that is equal by symmetry. Two reactants must become bonded."""
        canonical = partial(_canonical, self.symbols)
        unchanged = canonical(dict.fromkeys(self.bonds, 1))
        distinct: dict[str, Move] = {}
        for move in self._within_valence():
            after = move.applied(self.bonds)
            plausible = self.outcomes(move) or self.opens_a_ring(move)
            if plausible and canonical(dict.fromkeys(after, 1)) != unchanged:
                # Bond orders serve as labels: kept, broken, formed.
                labels = dict.fromkeys(self.bonds, 1) | dict.fromkeys(move.broken, 2)
                distinct.setdefault(canonical(labels | dict.fromkeys(move.formed, 3)), move)
        return [*distinct.values(), *[Move((), ())] * self._can_invert]

    def leads_to(self, move: Move, products: Sequence[Structure]) -> bool:
        """By their bonds alone."""
        skeletons = (_canonical(p.symbols, dict.fromkeys(p.bonds(), 1)) for p in products)
        reached = _canonical(self.symbols, dict.fromkeys(move.applied(self.bonds), 1))
        return sorted(reached.split(".")) == sorted(skeletons)

    def outcomes(self, move: Move) -> list[Sharing]:
        """The products that are worth a search."""
        found = sharings(self.symbols, move.applied(self.bonds), *self._state)
        return [after for after in found if self._is_plausible(move, after)]

    def opens_a_ring(self, move: Move) -> bool:
        """Of a closed shell, to a diradical."""
        if move.formed or len(move.broken) != 1 or len(self._before) > 1 or self._state[1]:
            return False
        triplets = sharings(self.symbols, move.applied(self.bonds), self._state[0], 2)
        return any(len(each) == 1 for each in triplets)

    def shape(self, move: Move, after: Sharing) -> Shape:
        ends = (self._before, move), (after, move.reverse())
        if any(self._is_downhill(*end) for end in ends):
            return Shape.FLAT
        changes = len(move.broken) + len(move.formed)
        for side, _ in ends:
            forms = [(self.symbols[a], form) for share in side for a, form in _atoms(share)]
            carbene = any(s in ("C", "Si", "N") and f.cost >= 15 for s, f in forms)
            eager = any(share.charge or share.unpaired for share in side) or "B" in self.symbols
            if len(side) == 2 and changes <= (3 if carbene else 2 if eager else 0):
                return Shape.PERHAPS_FLAT
        return Shape.SADDLE

    def is_sluggish(self, move: Move) -> bool:
        """Whether two usual molecules must get over a saddle point."""
        shapes = {self.shape(move, after) for after in self.outcomes(move)}
        usual = len(self._before) == 2 and all(map(_is_usual, self._before))
        return usual and shapes == {Shape.SADDLE}

    def _is_downhill(self, side: Sharing, move: Move) -> bool:
        if len(side) != 2:
            return False
        one, other = side
        if not move.broken and len(move.formed) == 1:
            return bool(one.unpaired and other.unpaired) or one.charge * other.charge < 0
        if not move.transfer or self.symbols[move.transfer[1]] != "H":
            return False
        holders = {self.symbols[atom] for atom in move.transfer[::2]}
        is_proton = bool(one.charge or other.charge) and not (one.unpaired or other.unpaired)
        return one.unpaired == other.unpaired == 1 or (is_proton and holders <= _BASES)

    def _is_plausible(self, move: Move, after: Sharing) -> bool:
        before, size = self._before, (len(move.broken), len(move.formed))
        unpaired, charges = (
            [sum(abs(getattr(share, what)) for share in side) for side in (before, after)]
            for what in ("unpaired", "charge")
        )
        if unpaired[1] > unpaired[0]:
            return size == (1, 0) and charges[1] <= charges[0]
        if charges[1] > charges[0]:
            return self._solvated and size in ((1, 0), (1, 1)) and self._costs(after, _ION_PAIR)
        if [share.unpaired for share in before] == [1, 1]:  # a restricted search cannot start there
            return self._is_downhill(before, move) and all(map(_is_usual, after))
        if all(map(_is_usual, after)):
            return True
        if unpaired[0] or charges[0]:
            return sum(size) <= 2 and self._costs(after, _OF_ITS_KIND) and self._is_compact(after)
        simple = size[1] <= 1 and size[0] <= 2 and (len(before) == 1 or sum(size) <= 2)
        return simple and self._costs(after, _ONE_ODDITY, on_top=False) and self._is_compact(after)

    def _costs(self, after: Sharing, most: int, on_top: bool = True) -> bool:
        """No more than `most`, beyond what the reactants are bound to keep."""
        kept = (s.lewis.cost for s in self._before if on_top or not _is_carbene_or_ylide(s))
        return cost_of(after) <= sum(kept) + most

    def _is_compact(self, after: Sharing) -> bool:
        return not any(_has_charges_apart(each, self.symbols, self._solvated) for each in after)

    def _within_valence(self) -> Iterator[Move]:
        border = len(self._before[0].atoms) if len(self._before) > 1 else 0
        degrees = [sum(atom in bond for bond in self.bonds) for atom in range(len(self.symbols))]
        most = list(map(_most_bonds, self.symbols, degrees))
        for broken_count, formed_count in _SIZES:
            for broken in combinations(sorted(self.bonds), broken_count):
                left = list(degrees)
                for atom in (atom for bond in broken for atom in bond):
                    left[atom] -= 1
                pairs = combinations((a for a, count in enumerate(left) if count < most[a]), 2)
                unbonded = [pair for pair in pairs if pair not in self.bonds]
                # Only the simplest moves may set an atom free.
                bare = {a for a, count in enumerate(left) if not count and broken_count > 1}
                for formed in combinations(unbonded, formed_count):
                    ends = [atom for bond in formed for atom in bond]
                    meets = not border or any(i < border <= j for i, j in formed)
                    fits = all(left[atom] + ends.count(atom) <= most[atom] for atom in ends)
                    if meets and fits and all(self.symbols[a] in _BASES for a in bare - {*ends}):
                        yield Move(broken, formed)


def is_diradical(structure: Structure, solvated: bool) -> bool:
    """A singlet one, which has no better Lewis structure than opposite charges far apart."""
    found = sharings(structure.symbols, structure.bonds(), structure.charge, structure.unpaired)
    return not found or any(_has_charges_apart(s, structure.symbols, solvated) for s in found[0])


def _has_charges_apart(share: Share, symbols: Sequence[str], solvated: bool) -> bool:
    """Opposite charges must be neighbours, unless a solvent holds them on heteroatoms."""
    plus, minus = (
        {i for i, form in enumerate(share.lewis.forms) if form.charge * sign > 0}
        for sign in (1, -1)
    )
    near = {atom for bond in share.lewis.orders if plus & set(bond) for atom in bond}
    on_heteroatoms = {symbols[share.atoms[atom]] for atom in plus | minus} <= _BASES
    return bool(plus) and not minus <= near and not (solvated and on_heteroatoms)


def _canonical(symbols: Sequence[str], labels: dict[Bond, int]) -> str:
    return str(Chem.MolToSmiles(labelled_graph(symbols, labels)))


def _most_bonds(symbol: str, degree: int) -> int:
    """Chlorine and bromine get no more neighbours than they have, but for a first one."""
    if symbol in ("Cl", "Br"):
        return max(degree, 1)
    return min(max(form.valence for form in FORMS[symbol]), degree + 2)


def _atoms(share: Share) -> Iterator[tuple[int, Form]]:
    return zip(share.atoms, share.lewis.forms, strict=True)


def _is_usual(share: Share) -> bool:
    """A closed shell with no net charge, and no odd atom but as in carbon monoxide."""
    forms = share.lewis.forms
    ends = sum(form.charge < 0 and form.cost == 4 for form in forms)
    odd = sum(form.cost > 2 for form in forms)
    return not (share.charge or share.unpaired) and odd == 2 * ends


def _is_carbene_or_ylide(share: Share) -> bool:
    forms = share.lewis.forms
    return not _is_usual(share) and any(form.cost >= 11 for form in forms)
