"""The terms of an additive estimate of the reaction enthalpy, from two Lewis structures."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from simulators.quantum.perception.lewis import VALENCE_STATES, ValenceState
from simulators.quantum.rearrangements.bond_changes import bond_of
from simulators.quantum.rearrangements.bond_enthalpies import bond_enthalpy, ion_enthalpy
from simulators.quantum.rearrangements.electron_flow import ElectronFlow
from simulators.quantum.rearrangements.lewis_graph import SMALL_RING, LewisGraph, Ring
from simulators.quantum.structure import Bond

Terms = dict[str, float]
"""How often each term occurs. `coefficients.json` gives each its energy."""

DONORS = frozenset(("N", "O", "F", "P", "S", "Cl", "Br", "I"))
_CARBENES = {"C": "vinylidene", "N": "isonitrile", "O": "carbon monoxide", "S": "isonitrile"}
_FITTED_BONDS = frozenset("HCNO")
_CHARGE_SEPARATION = 450.0  # kJ/mol that a pair of ions costs more in the gas than in water


class LewisSide(NamedTuple):
    """The reactants or the products of a flow."""

    symbols: Sequence[str]
    states: Sequence[ValenceState]
    bonds: Sequence[Mapping[int, int]]  # by atom: each neighbour's bond order
    rings: Sequence[Ring]

    def is_unsaturated(self, atom: int) -> bool:
        return self.states[atom].valence > len(self.bonds[atom])

    def is_acceptor(self, atom: int) -> bool:
        """Tell whether it has a multiple bond to a heteroatom, as in C=O."""
        partners = (self.symbols[other] for other, order in self.bonds[atom].items() if order > 1)
        return self.symbols[atom] in ("C", "N") and not DONORS.isdisjoint(partners)

    def has_lone_pair(self, atom: int) -> bool:
        charge = self.states[atom].charge
        return charge <= 0 if self.symbols[atom] in DONORS else charge < 0 < self._room(atom)

    def is_carbene(self, atom: int) -> bool:
        """This includes silylenes, nitrenes and the O atom."""
        return not self.states[atom].charge and self._room(atom) == 2

    def is_dipolar(self, atom: int) -> bool:
        """Tell whether a neighbour's charge pairs with its own. Of two rivals, the first does."""
        charge = self.states[atom].charge
        for other in self.bonds[atom]:
            if charge * (opposite := self.states[other].charge) < 0:
                rivals = (a for a in self.bonds[other] if self.states[a].charge * charge > 0)
                if sum(rival < atom for rival in rivals) < abs(opposite):
                    return True
        return False

    def double_bond_partner(self, atom: int) -> str:
        return next((self.symbols[other] for other, n in self.bonds[atom].items() if n == 2), "")

    def _room(self, atom: int) -> int:
        return _usual_valence(self.symbols[atom]) - self.states[atom].valence


class EnthalpyTerms:
    """Counts the terms on the atoms that a flow touches, after it minus before it."""

    def __init__(self, graph: LewisGraph, dielectric: float):
        self._graph, self._per_ion = graph, _CHARGE_SEPARATION / 2 / dielectric
        self._reactants: dict[int, LewisSide] = {}

    def sides(self, flow: ElectronFlow) -> tuple[LewisSide, LewisSide]:
        graph = self._graph
        if flow.form not in self._reactants:
            orders = graph.forms[flow.form]
            own = [{j: orders[bond_of(i, j)] for j in js} for i, js in enumerate(graph.neighbours)]
            self._reactants[flow.form] = LewisSide(graph.symbols, graph.states, own, graph.rings)
        before = self._reactants[flow.form]
        bonds, states = list(before.bonds), list(before.states)
        for (i, j), order in flow.after.items():
            for atom, other in ((i, j), (j, i)):
                bonds[atom] = {k: n for k, n in {**bonds[atom], other: order}.items() if n}
        for atom, state in flow.states.items():
            states[atom] = state
        broken, formed = flow.change
        rings = [ring for ring in graph.rings if _survives(ring, (*broken, *formed))]
        # Breaking the bond between two rings leaves the ring around both.
        shared = (b for b in broken if sum(set(b) <= set(ring) for ring in graph.rings) > 1)
        found = {frozenset(ring): ring for ring in rings}
        for bond in (*formed, *(bond_of(i, k) for i, _ in shared for k in bonds[i])):
            found |= {frozenset(ring): ring for ring in _rings_through(bond, bonds)}
        return before, LewisSide(graph.symbols, states, bonds, list(found.values()))

    def __call__(self, flow: ElectronFlow, before: LewisSide, after: LewisSide) -> Terms:
        symbols, touched = before.symbols, set(flow.atoms)
        near = touched.union(*(before.bonds[atom] for atom in flow.states))
        near = near.union(*(before.bonds[atom] for atom in near if before.states[atom].charge))
        terms = defaultdict[str, float](float)
        for sign, side, orders in ((-1, before, flow.before), (1, after, flow.after)):
            for (i, j), order in orders.items():
                terms["tabulated"] -= sign * bond_enthalpy(symbols[i], symbols[j], order)
                if order and symbols[i] in _FITTED_BONDS and symbols[j] in _FITTED_BONDS:
                    terms[" -=#"[order].join(sorted((symbols[i], symbols[j])))] += sign
            for atom in (each for each in near if side.states[each].charge):
                name, amount = self._charge_term(atom, side)
                terms[name] += sign * amount
            for name in (*_atom_terms(touched, side), *_ring_terms(touched, side)):
                terms[name] += sign
        return {name: count for name, count in terms.items() if count}

    def _charge_term(self, atom: int, side: LewisSide) -> tuple[str, float]:
        symbol, state = side.symbols[atom], side.states[atom]
        if side.is_dipolar(atom):
            if symbol == "C" and state.charge < 0:
                return "terminal C-" if len(side.bonds[atom]) == 1 else "dipole C-", 1
            if symbol == "N" and state.charge > 0 and not side.is_unsaturated(atom):
                return "dipole saturated N+", 1
            known = symbol in ("C", "N", "O") and abs(state.charge) == 1
            return f"dipole {symbol}{'+' if state.charge > 0 else '-'}" if known else "dipole", 1
        gains = state.valence + state.unpaired > _usual_valence(symbol)
        return "tabulated", ion_enthalpy(symbol, state.charge, gains) + self._per_ion


def _atom_terms(touched: Collection[int], side: LewisSide) -> Iterator[str]:
    symbols, states = side.symbols, side.states
    for atom in touched:
        if symbols[atom] == "H":
            continue
        near = side.bonds[atom]
        if side.is_carbene(atom):
            kind = _CARBENES.get(side.double_bond_partner(atom), "free carbene")
            yield kind if symbols[atom] == "C" else "nitrene"
        elif states[atom].unpaired:
            if side.double_bond_partner(atom) in DONORS:
                yield "acyl radical" if symbols[atom] == "C" else "diazenyl radical"
            elif symbols[atom] == "C":
                yield "vinyl radical" if side.is_unsaturated(atom) else "alkyl radical"
            else:
                yield "aminyl radical" if symbols[atom] == "N" else "heteroatom radical"
        elif states[atom].charge and symbols[atom] == "C" and side.is_unsaturated(atom):
            yield from ["vinyl cation"] * (states[atom].charge > 0)
            yield from ["acetylide"] * (len(near) == 1 and not side.is_dipolar(atom))
        if symbols[atom] == "C" and len(near) == 2 and set(near.values()) == {2}:
            yield f"cumulene with {sum(symbols[a] in DONORS for a in near)} heteroatoms"
            yield from ["carbon dioxide"] * all(symbols[other] == "O" for other in near)
        if states[atom].charge > 0 and side.is_dipolar(atom):
            if 3 in near.values():
                yield "dipole with a triple bond"
            elif side.double_bond_partner(atom) in DONORS:
                anions = (symbols[other] for other in near if states[other].charge < 0)
                yield from ["delocalised dipole"] * ("C" not in anions)
        if not states[atom].charge and states[atom].valence > _usual_valence(symbols[atom]):
            yield from _hypervalent_terms(atom, side)
        if symbols[atom] == "C" and len(near) == 4:
            yield from ["geminal heteroatoms"] * (sum(symbols[a] in DONORS for a in near) - 1)
        for other, order in near.items():
            if order > 1 or symbols[other] == "H" or (other in touched and other < atom):
                continue
            if name := _interaction(atom, other, side) or _interaction(other, atom, side):
                yield name


def _hypervalent_terms(atom: int, side: LewisSide) -> Iterator[str]:
    """An expanded octet needs electronegative ligands, and is best in a double bond to oxygen."""
    bonds = [(side.symbols[other], order) for other, order in side.bonds[atom].items()]
    singles = [symbol for symbol, order in bonds if order == 1]
    excess = len(singles) - _usual_valence(side.symbols[atom])
    electronegative = sum(symbol in ("O", "F", "Cl") for symbol in singles)
    yield "expanded octet"
    yield from ["hypervalent bond"] * excess
    yield from ["electronegative ligand"] * min(excess, electronegative)
    yield from ["ylidic bond"] * sum(order - 1 for symbol, order in bonds if symbol != "O")
    yield from ["bare oxide"] * all(bond == ("O", 2) for bond in bonds)


def _usual_valence(symbol: str) -> int:
    return VALENCE_STATES[symbol][0].valence


def _interaction(centre: int, other: int, side: LewisSide) -> str:
    """Name how the neighbour across a single bond stabilises the `centre`."""
    state, is_pi = side.states[centre], side.is_unsaturated(other)
    is_donor = not is_pi and side.has_lone_pair(other)
    if state.charge < 0 and not side.is_dipolar(centre):
        return ("anion by acceptor" if side.is_acceptor(other) else "anion by pi") * is_pi
    is_cation = state.charge > 0 and side.symbols[centre] == "C"
    if is_cation or side.is_carbene(centre):
        kind = "cation" if is_cation else "carbene"
        return f"{kind} by {'donor' if is_donor else 'pi' if is_pi else 'alkyl'}"
    if state.unpaired and not side.is_unsaturated(centre):
        if side.symbols[centre] != "C":
            return "heteroatom radical by pi" if is_pi else "heteroatom radical by donor" * is_donor
        return f"radical by {'donor' if is_donor else 'pi' if is_pi else 'alkyl'}"
    is_hypervalent = any(
        side.states[a].valence > 3 and side.symbols[a] in ("P", "S") for a in (centre, other)
    )
    if not side.is_unsaturated(centre) or _is_centre(other, side) or is_hypervalent:
        return ""
    if is_donor and side.states[other].charge:
        return ""  # The terms of a dipole hold its resonance.
    if is_donor:
        return "donor on acceptor" if side.is_acceptor(centre) else "donor on pi"
    return (
        "conjugation"
        if is_pi
        else "alkyl on acceptor"
        if side.is_acceptor(centre)
        else "alkyl on pi"
    )


def _ring_terms(touched: set[int], side: LewisSide) -> Iterator[str]:
    own = [ring for ring in side.rings if not touched.isdisjoint(ring)]
    near = {atom for ring in own for atom in ring}
    rings = [ring for ring in side.rings if not near.isdisjoint(ring)]
    in_rings = {atom for ring in side.rings for atom in ring}
    electrons = {ring: _pi_electrons(ring, side, in_rings) for ring in rings}
    for ring in own:
        size = len(ring)
        yield f"ring of {size}"
        if size < 5:
            yield from [f"sp2 in a ring of {size}"] * sum(map(side.is_unsaturated, ring))
        linear = (a for a in ring if side.states[a].valence - len(side.bonds[a]) > 1)
        for atom in linear:
            yield from [f"sp in a ring of {min(max(size, 5), 6)}"] * (
                side.symbols[atom] in ("C", "N")
            )
        if electrons[ring] == 6:
            yield "aromatic ring of 6" if size == 6 else "aromatic ring of 5"
        elif electrons[ring] == 4:
            yield "antiaromatic ring"
        for other in rings:
            shared = set(ring) & set(other)
            if len(shared) < 2 or other == ring or (other in own and other < ring):
                continue
            if electrons[ring] == electrons[other] == 6:
                yield "fused aromatic rings"
            elif len(shared) > 2:
                yield "bridged rings"
                heads = [a for a in shared if sum(b in shared for b in side.bonds[a]) == 1]
                yield from ["bridgehead double bond"] * sum(map(side.is_unsaturated, heads))
            elif size + len(other) < 9:
                yield "fused small rings"
                yield from ["sp2 between small rings"] * sum(map(side.is_unsaturated, shared))


def _pi_electrons(ring: Ring, side: LewisSide, in_rings: Collection[int]) -> int:
    """Count them by Hueckel's rule. A ring that is not conjugated throughout has none."""
    total = 0
    for atom in ring:
        partner = next((other for other, n in side.bonds[atom].items() if n > 1), None)
        if partner is not None:
            if partner not in in_rings:
                return 0
            total += 1
        elif side.has_lone_pair(atom):
            total += 2
        elif len(side.bonds[atom]) > 3 or side.states[atom].unpaired:
            return 0
    return total


def _survives(ring: Ring, changed: Iterable[Bond]) -> bool:
    return not any(i in ring and j in ring for i, j in changed)


def _rings_through(bond: Bond, bonds: Sequence[Mapping[int, int]]) -> Iterator[Ring]:
    """Yield the small rings without a chord that hold this bond."""
    start, paths = bond[0], list[Ring]([bond])
    while paths and len(bonds[start]) > 1:
        path = paths.pop()
        for atom in bonds[path[-1]]:
            if (
                len(bonds[atom]) > 1
                and atom not in path
                and bonds[atom].keys().isdisjoint(path[1:-1])
            ):
                if start in bonds[atom]:
                    yield (*path, atom)
                elif len(path) + 1 < SMALL_RING:
                    paths.append((*path, atom))


def _is_centre(atom: int, side: LewisSide) -> bool:
    state = side.states[atom]
    return bool(
        state.unpaired or side.is_carbene(atom) or (state.charge and not side.is_dipolar(atom))
    )
