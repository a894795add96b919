"""The bond rearrangements that turn one or two reactants into plausible molecules."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import partial
from itertools import combinations
from typing import NamedTuple

from rdkit import Chem

from simulators.quantum.perception.fragment_states import (
    Fragmentation,
    FragmentState,
    cost_of,
    fragmentations,
    fragmentations_of,
)
from simulators.quantum.perception.identity import imine_nitrogens, labelled_graph
from simulators.quantum.perception.lewis import TERMINAL_CARBANION, VALENCE_STATES
from simulators.quantum.structure import Bond, Structure, joined

_SIZES = [(0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1), (2, 2), (3, 1)]  # broken, formed
# These limit how much the products' Lewis structures may cost above the reactants'.
_CARBENE_OR_YLIDE = 25
_ION_PAIR = 20  # This rules out a carbanion beside a carbocation.
_SAME_KIND = 8  # from one radical or ion to another
# These classify a single atom by its cost.
_HYPERVALENT = 2  # A neutral P or S with an expanded octet costs no more, and counts as usual.
_YLIDE_CENTRE = 11  # A carbanion, an oxonium ion or a carbene costs this or more.
_CARBENE_CENTRE = 15  # On C, Si or N, this or more is a carbene, a nitrene or a cation like them.
_BASES = {"N", "O", "F", "P", "S", "Cl", "Br", "I"}


class BondRearrangement(NamedTuple):
    """The bonds that break and form. Atoms are numbered through the reactants, one after another.

    The rearrangement that changes no bond stands for the inversion of an imine.
    """

    broken: tuple[Bond, ...]
    formed: tuple[Bond, ...]

    def applied(self, bonds: frozenset[Bond]) -> frozenset[Bond]:
        return bonds.difference(self.broken).union(self.formed)

    @property
    def transfer(self) -> tuple[int, int, int] | None:
        """Return the donor, the atom and the acceptor, if just one atom is transferred."""
        if len(self.broken) != 1 or len(self.formed) != 1:
            return None
        for atom in set(self.broken[0]) & set(self.formed[0]):
            return sum(self.broken[0]) - atom, atom, sum(self.formed[0]) - atom
        return None

    @classmethod
    def between(cls, before: frozenset[Bond], after: frozenset[Bond]) -> "BondRearrangement":
        return cls(tuple(sorted(before - after)), tuple(sorted(after - before)))

    def reverse(self) -> "BondRearrangement":
        return BondRearrangement(self.formed, self.broken)


class EnergyProfile(Enum):
    """The shape of the energy profile that is expected along a rearrangement."""

    BARRIER = auto()
    MAYBE_BARRIERLESS = auto()  # a reactive molecule meets another
    BARRIERLESS = auto()  # radicals or opposite ions pair up, or an acid meets a base


class ReactantGraph:
    """The bond graph of one or two molecules, from which their rearrangements are listed."""

    def __init__(self, reactants: Sequence[Structure], solvated: bool):
        whole, self._solvated = joined(reactants), solvated
        self.symbols, self._charge, self._unpaired = whole.symbols, whole.charge, whole.unpaired
        self.bonds: frozenset[Bond] = frozenset()
        fragments: list[FragmentState] = []
        for each in reactants:
            first = sum(len(fragment.atoms) for fragment in fragments)
            self.bonds |= {(i + first, j + first) for i, j in each.bonds()}
            ((own,),) = fragmentations_of(each)
            fragments.append(own._replace(atoms=[atom + first for atom in own.atoms]))
        self._before: Fragmentation = tuple(fragments)
        alone = len(reactants) == 1 and "N" in self.symbols
        self._can_invert = alone and bool(imine_nitrogens(whole))

    def rearrangements(self) -> list[BondRearrangement]:
        """List those that are distinct by symmetry. Two reactants must form a bond between them."""
        canonical = partial(_canonical, self.symbols)
        unchanged = canonical(dict.fromkeys(self.bonds, 1))
        distinct: dict[str, BondRearrangement] = {}
        for change in self._within_valence():
            after = change.applied(self.bonds)
            plausible = self.outcomes(change) or self.opens_a_ring(change)
            if plausible and canonical(dict.fromkeys(after, 1)) != unchanged:
                # The bond orders 1, 2 and 3 label kept, broken and formed bonds.
                labels = dict.fromkeys(self.bonds, 1) | dict.fromkeys(change.broken, 2)
                distinct.setdefault(canonical(labels | dict.fromkeys(change.formed, 3)), change)
        return [*distinct.values(), *[BondRearrangement((), ())] * self._can_invert]

    def leads_to(self, change: BondRearrangement, products: Sequence[Structure]) -> bool:
        """Tell whether the rearrangement gives these products, by their connectivity alone."""
        skeletons = (_canonical(p.symbols, dict.fromkeys(p.bonds(), 1)) for p in products)
        reached = _canonical(self.symbols, dict.fromkeys(change.applied(self.bonds), 1))
        return sorted(reached.split(".")) == sorted(skeletons)

    def outcomes(self, change: BondRearrangement) -> list[Fragmentation]:
        """Return the charge and spin states of the products that are worth a search."""
        bonds = change.applied(self.bonds)
        found = fragmentations(self.symbols, bonds, self._charge, self._unpaired)
        return [after for after in found if self._is_plausible(change, after)]

    def opens_a_ring(self, change: BondRearrangement) -> bool:
        """Tell whether the rearrangement opens a ring of a closed shell to a diradical."""
        if change.formed or len(change.broken) != 1 or len(self._before) > 1 or self._unpaired:
            return False
        triplets = fragmentations(self.symbols, change.applied(self.bonds), self._charge, 2)
        return any(len(each) == 1 for each in triplets)

    def profile(self, change: BondRearrangement, after: Fragmentation) -> EnergyProfile:
        ends = (self._before, change), (after, change.reverse())
        if any(self._is_barrierless(*end) for end in ends):
            return EnergyProfile.BARRIERLESS
        changes = len(change.broken) + len(change.formed)
        for side, _ in ends:
            carbene = any(_is_carbene_like(each, self.symbols) for each in side)
            reactive = any(each.charge or each.unpaired for each in side) or "B" in self.symbols
            if len(side) == 2 and changes <= (3 if carbene else 2 if reactive else 0):
                return EnergyProfile.MAYBE_BARRIERLESS
        return EnergyProfile.BARRIER

    def is_activated(self, change: BondRearrangement) -> bool:
        """Tell whether this is a reaction of two ordinary molecules that must cross a barrier."""
        profiles = {self.profile(change, after) for after in self.outcomes(change)}
        usual = len(self._before) == 2 and all(map(_is_ordinary, self._before))
        return usual and profiles == {EnergyProfile.BARRIER}

    def _is_barrierless(self, side: Fragmentation, change: BondRearrangement) -> bool:
        if len(side) != 2:
            return False
        one, other = side
        if not change.broken and len(change.formed) == 1:
            return bool(one.unpaired and other.unpaired) or one.charge * other.charge < 0
        if not change.transfer or self.symbols[change.transfer[1]] != "H":
            return False
        holders = {self.symbols[atom] for atom in change.transfer[::2]}
        is_proton = bool(one.charge or other.charge) and not (one.unpaired or other.unpaired)
        return one.unpaired == other.unpaired == 1 or (is_proton and holders <= _BASES)

    def _is_plausible(self, change: BondRearrangement, after: Fragmentation) -> bool:
        before, size = self._before, (len(change.broken), len(change.formed))
        unpaired, charges = (
            [sum(abs(getattr(fragment, what)) for fragment in side) for side in (before, after)]
            for what in ("unpaired", "charge")
        )
        if unpaired[1] > unpaired[0]:
            return size == (1, 0) and charges[1] <= charges[0]
        if charges[1] > charges[0]:
            return self._solvated and size in ((1, 0), (1, 1)) and self._costs(after, _ION_PAIR)
        if [each.unpaired for each in before] == [1, 1]:  # A restricted search cannot start there.
            return self._is_barrierless(before, change) and all(map(_is_ordinary, after))
        if all(map(_is_ordinary, after)):
            return True
        if unpaired[0] or charges[0]:
            return sum(size) <= 2 and self._costs(after, _SAME_KIND) and self._is_compact(after)
        simple = size[1] <= 1 and size[0] <= 2 and (len(before) == 1 or sum(size) <= 2)
        affordable = self._costs(after, _CARBENE_OR_YLIDE, on_top=False)
        return simple and affordable and self._is_compact(after)

    def _costs(self, after: Fragmentation, most: int, on_top: bool = True) -> bool:
        """Tell whether the products cost at most `most` more than the reactants.

        Unless `on_top` is set, the cost of a carbene or an ylide among the reactants is left out.
        """
        kept = (s.lewis.cost for s in self._before if on_top or not _is_carbene_or_ylide(s))
        return cost_of(after) <= sum(kept) + most

    def _is_compact(self, after: Fragmentation) -> bool:
        return not any(_has_charges_apart(each, self.symbols, self._solvated) for each in after)

    def _within_valence(self) -> Iterator[BondRearrangement]:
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
                # If several bonds break, only a basic atom may be left without any.
                bare = {a for a, count in enumerate(left) if not count and broken_count > 1}
                for formed in combinations(unbonded, formed_count):
                    ends = [atom for bond in formed for atom in bond]
                    meets = not border or any(i < border <= j for i, j in formed)
                    fits = all(left[atom] + ends.count(atom) <= most[atom] for atom in ends)
                    if meets and fits and all(self.symbols[a] in _BASES for a in bare - {*ends}):
                        yield BondRearrangement(broken, formed)


def is_diradical(structure: Structure, solvated: bool) -> bool:
    """Detect a singlet diradical: its best Lewis structure, if any, has separated charges."""
    found = fragmentations_of(structure)
    return not found or any(_has_charges_apart(s, structure.symbols, solvated) for s in found[0])


def _has_charges_apart(fragment: FragmentState, symbols: Sequence[str], solvated: bool) -> bool:
    """Opposite charges are apart unless they are neighbours, or on heteroatoms in a solvent."""
    plus, minus = (
        {i for i, state in enumerate(fragment.lewis.states) if state.charge * sign > 0}
        for sign in (1, -1)
    )
    near = {atom for bond in fragment.lewis.orders if plus & set(bond) for atom in bond}
    on_heteroatoms = {symbols[fragment.atoms[atom]] for atom in plus | minus} <= _BASES
    return bool(plus) and not minus <= near and not (solvated and on_heteroatoms)


def _canonical(symbols: Sequence[str], labels: dict[Bond, int]) -> str:
    return str(Chem.MolToSmiles(labelled_graph(symbols, labels)))


def _most_bonds(symbol: str, degree: int) -> int:
    """Return an atom's most neighbours. Cl and Br gain one only if they have none."""
    if symbol in ("Cl", "Br"):
        return max(degree, 1)
    return min(max(state.valence for state in VALENCE_STATES[symbol]), degree + 2)


def _is_carbene_like(fragment: FragmentState, symbols: Sequence[str]) -> bool:
    atoms = zip(fragment.atoms, fragment.lewis.states, strict=True)
    return any(symbols[i] in ("C", "Si", "N") and s.cost >= _CARBENE_CENTRE for i, s in atoms)


def _is_ordinary(fragment: FragmentState) -> bool:
    """Tell whether it is a neutral closed shell with usual valences, or with a group like CO."""
    states = fragment.lewis.states
    unusual = sum(state.cost > _HYPERVALENT for state in states)
    is_neutral_singlet = not (fragment.charge or fragment.unpaired)
    return is_neutral_singlet and unusual == 2 * states.count(TERMINAL_CARBANION)


def _is_carbene_or_ylide(fragment: FragmentState) -> bool:
    states = fragment.lewis.states
    return not _is_ordinary(fragment) and any(state.cost >= _YLIDE_CENTRE for state in states)
