"""Listing rearrangements by pushing electrons, as a chemist does with curved arrows.

An elementary reaction lowers and raises bond orders in turn along one trail of atoms. A closed
trail is a cyclic shift, as in a cycloaddition. An open one runs from a lone pair, a radical or a
bond to an atom that takes the electrons. No kind of reaction is named here.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

from simulators.quantum.perception.lewis import VALENCE_STATES, ValenceState
from simulators.quantum.rearrangements.bond_changes import BondRearrangement, bond_of
from simulators.quantum.rearrangements.lewis_graph import LewisGraph
from simulators.quantum.structure import Bond

_LOWER, _RAISE = -1, 1
_LONGEST_TO_A_CARBON_ION = 4  # atoms, as when an acid protonates an alkene
_LARGEST_RING = 10  # atoms of a ring that closes within one molecule
# A trail's effort is a rough lower bound of its barrier in kJ/mol, which keeps the listing local.
_PI, _AROMATIC, _NEW_BOND, _PER_ANGSTROM = 10.0, 25.0, 10.0, 30.0
_LABILE, _USUAL, _ON_UNSATURATED, _IN_AROMATIC_RING = 25.0, 60.0, 20.0, 60.0
_LOST_VALENCES, _BEYOND_SIX_ELECTRONS, _THIRD_BOND = 100.0, 25.0, 30.0


class ElectronFlow(NamedTuple):
    atoms: tuple[int, ...]  # the trail; if it is closed, the first atom is also the last
    before: dict[Bond, int]  # the orders of the bonds that change, in one Kekule structure
    after: dict[Bond, int]
    states: dict[int, ValenceState]  # of the atoms whose valence changes
    form: int  # the index of that Kekule structure

    @property
    def change(self) -> BondRearrangement:
        broken = sorted(bond for bond, order in self.after.items() if not order)
        formed = sorted(bond for bond, order in self.before.items() if not order)
        return BondRearrangement(tuple(broken), tuple(formed))


class _Limits(NamedTuple):
    """The most that a trail may do."""

    broken: int
    formed: int
    lowered: int  # the bond orders that fall, whether or not the bond breaks


_CLOSED = _Limits(3, 3, 5)
_FROM_A_REACTIVE_ATOM = _Limits(2, 2, 4)
_FROM_AN_ORDINARY_ATOM = _Limits(2, 2, 3)  # It gives ions, radicals, a carbene or an ylide.


def electron_flows(graph: LewisGraph, ceiling: float) -> Iterator[ElectronFlow]:
    """Yield the flows whose effort is below `ceiling`. Two reactants must form a bond."""
    return _Trails(graph, ceiling).flows()


class _Trails:
    """A depth-first search, which changes its lists in place and undoes each change."""

    def __init__(self, graph: LewisGraph, ceiling: float):
        self._graph, self._ceiling = graph, ceiling
        self._atoms: list[int] = []
        self._signs: list[int] = []
        self._before: dict[Bond, int] = {}
        self._after: dict[Bond, int] = {}
        self._limits = _CLOSED
        self._partners = [self._possible_partners(atom) for atom in range(len(graph.symbols))]

    def flows(self) -> Iterator[ElectronFlow]:
        graph = self._graph
        for atom in sorted(set(range(len(graph.symbols))) - graph.twins.keys() - graph.frozen):
            opened = _FROM_A_REACTIVE_ATOM if graph.is_reactive(atom) else _FROM_AN_ORDINARY_ATOM
            for self._limits, sign in ((_CLOSED, _LOWER), (opened, _LOWER), (opened, _RAISE)):
                if self._limits is _CLOSED or self._can_change_by(atom, sign, 2 * sign):
                    self._atoms = [atom]
                    yield from self._extend(sign, 2 ** len(graph.forms) - 1, 0.0, 0, 0, 0, False)

    def _possible_partners(self, atom: int) -> list[tuple[int, float]]:
        """List the atoms that it could form a bond to, each with the effort of getting there."""
        graph = self._graph
        aromatic = graph.aromatic_atoms
        return [
            (
                other,
                _NEW_BOND
                + _PER_ANGSTROM * graph.gap(atom, other)
                + _AROMATIC * ((atom in aromatic) + (other in aromatic)),
            )
            for other in range(len(graph.symbols))
            if other != atom
            and other not in graph.frozen
            and other not in graph.neighbours[atom]
            and len(graph.path(atom, other)) <= _LARGEST_RING
        ]

    def _extend(
        self,
        sign: int,
        forms: int,
        effort: float,
        broken: int,
        formed: int,
        hard: int,
        turned: bool,
    ) -> Iterator[ElectronFlow]:
        """Change one more bond order by `sign`.

        `forms` has a bit for each Kekule structure that fits the trail. `hard` counts the broken
        bonds that are not labile. The trail has `turned` if an atom within it changes its valence.
        """
        atoms, limits, here = self._atoms, self._limits, self._atoms[-1]
        is_closed = limits is _CLOSED
        lowered = self._signs.count(_LOWER) + (sign == _LOWER)
        if lowered > limits.lowered:
            return
        effort += _BEYOND_SIX_ELECTRONS * (sign == _LOWER and lowered > 3)
        if effort > self._ceiling:
            return
        may_form = (
            formed < limits.formed and (formed < 2 or not hard) and (broken < 3 or not formed)
        )
        for there, order, own_forms, own_cost in self._moves(here, sign, forms, may_form):
            bond = bond_of(here, there)
            breaks, is_new = order + sign == 0, bond not in self._after
            now_broken, now_formed = broken + breaks, formed + (order == 0)
            now_hard = hard + (breaks and bond not in self._graph.labile_bonds)
            cost = own_cost + _THIRD_BOND * (formed == 2 and not order)
            if (
                effort + cost > self._ceiling
                or now_broken > limits.broken
                or (now_broken == 3 and now_formed > 1)
                or (now_hard and now_formed > (1 if limits is _FROM_AN_ORDINARY_ATOM else 2))
                or (now_formed == 2 and limits is _FROM_AN_ORDINARY_ATOM and not now_broken)
                or (lowered == 5 and now_broken > 1)
                or (is_closed and there < atoms[0])  # Each cycle starts at its first atom.
            ):
                continue
            self._before.setdefault(bond, order)
            self._after[bond] = order + sign
            atoms.append(there)
            self._signs.append(sign)
            counts = now_broken, now_formed, now_hard
            ends = is_closed and there == atoms[0] and sign == _RAISE
            if (ends or not is_closed) and now_broken + now_formed:
                yield from self._completed(own_forms)
            if not ends or now_formed < 3:
                yield from self._extend(-sign, own_forms, effort + cost, *counts, turned)
            if not (turned or is_closed) and self._may_turn(there, sign):
                more = cost + _LOST_VALENCES * (
                    sign == _LOWER and self._graph.symbols[there] in ("C", "N")
                )
                yield from self._extend(sign, own_forms, effort + more, *counts, True)
            atoms.pop()
            self._signs.pop()
            self._after[bond] = order
            if is_new:
                del self._before[bond], self._after[bond]

    def _moves(
        self, here: int, sign: int, forms: int, may_form: bool
    ) -> Iterator[tuple[int, int, int, float]]:
        """Yield the next atom, the bond's order so far, the forms that have it, and the effort."""
        graph, after, used = self._graph, self._after, self._atoms
        for there in graph.neighbours[here]:
            bond = bond_of(here, there)
            if there in graph.frozen or (there in graph.twins and graph.twins[there] not in used):
                continue
            if bond in after:
                if (after[bond] - self._before[bond]) * sign > 0 and 0 <= after[bond] + sign <= 3:
                    yield there, after[bond], forms, _USUAL if after[bond] + sign == 0 else _PI
                continue
            for order, own_forms in graph.orders_in(bond, forms):
                if sign == _LOWER:
                    yield there, order, own_forms, self._lowering_effort(bond, order)
                elif order < 3 and "H" not in (graph.symbols[here], graph.symbols[there]):
                    yield there, order, own_forms, 0.0
        if sign == _RAISE and may_form:
            for there, cost in self._partners[here]:
                is_spare = there in graph.twins and graph.twins[there] not in used
                if not is_spare and bond_of(here, there) not in after:
                    yield there, 0, forms, cost

    def _lowering_effort(self, bond: Bond, order: int) -> float:
        graph = self._graph
        if order > 1:
            return _PI
        if bond in graph.labile_bonds:
            return _LABILE
        in_ring = _IN_AROMATIC_RING * graph.aromatic_atoms.issuperset(bond)
        return _USUAL + in_ring + _ON_UNSATURATED * sum(atom in graph.unsaturated for atom in bond)

    def _can_change_by(self, atom: int, *steps: int) -> bool:
        graph = self._graph
        if steps[0] > 0 and atom in graph.dative:
            return False
        return any(_states_at(graph.symbols[atom], graph.states[atom].valence + by) for by in steps)

    def _may_turn(self, atom: int, sign: int) -> bool:
        """An atom may gain or lose two bonds at the same charge, as a carbene or sulfur does."""
        graph, state = self._graph, self._graph.states[atom]
        others = _states_at(graph.symbols[atom], state.valence + 2 * sign)
        return graph.symbols[atom] != "O" and any(each.charge == state.charge for each in others)

    def _completed(self, forms: int) -> Iterator[ElectronFlow]:
        """Yield the trail with each set of valence states that conserves charge and spin."""
        graph, atoms = self._graph, self._atoms
        if graph.border and not any(i < graph.border <= j for i, j in self._after):
            return
        shifts: dict[int, int] = {}
        for bond, sign in zip(pairwise(atoms), self._signs, strict=True):
            for atom in bond:
                shifts[atom] = shifts.get(atom, 0) + sign
        changed = [atom for atom, shift in shifts.items() if shift]
        if any(shifts[atom] > 0 for atom in graph.dative.intersection(changed)):
            return  # The metal holds its lone pair.
        old = [graph.states[atom] for atom in changed]
        choices = (
            _states_at(graph.symbols[atom], state.valence + shifts[atom])
            for atom, state in zip(changed, old, strict=True)
        )
        spins = (0, -2, 2) if len(atoms) == 2 else (0, -2)
        form = (forms & -forms).bit_length() - 1
        for new in product(*choices):
            if sum(s.charge for s in new) == sum(s.charge for s in old):
                gained = sum(s.unpaired for s in new) - sum(s.unpaired for s in old)
                states = dict(zip(changed, new, strict=True))
                if gained in spins and not self._strands_a_charge(states):
                    yield ElectronFlow(
                        tuple(atoms), dict(self._before), dict(self._after), states, form
                    )

    def _strands_a_charge(self, states: dict[int, ValenceState]) -> bool:
        """Tell whether a long trail in neutral molecules ends in a lone charge on carbon."""
        graph = self._graph
        if graph.has_ions or len(self._atoms) <= _LONGEST_TO_A_CARBON_ION:
            return False
        for atom, state in states.items():
            if state.charge and graph.symbols[atom] == "C":
                near = {*graph.neighbours[atom], *(sum(b) - atom for b in self._after if atom in b)}
                bonded = (each for each in near if self._after.get(bond_of(atom, each), 1))
                if all(states.get(a, graph.states[a]).charge * state.charge >= 0 for a in bonded):
                    return True
        return False


@cache
def _states_at(symbol: str, valence: int) -> list[ValenceState]:
    return [state for state in VALENCE_STATES[symbol] if state.valence == valence]
