"""The terms of the intrinsic barrier, which a reaction would have if it released no heat."""

from collections import Counter
from collections.abc import Iterator

from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.electron_flow import ElectronFlow
from simulators.quantum.rearrangements.enthalpy_terms import LewisSide, Terms
from simulators.quantum.rearrangements.lewis_graph import LewisGraph
from simulators.quantum.structure import Bond

_CLASSES = {"H": "H", "C": "C", "N": "X", "O": "X", "F": "X", "B": "M", "Si": "M"}
_SOFT = "Y"  # the class of P, S and the heavy halogens, whose bonds bend and stretch with ease
_WIDEST_GAP = 3.0  # Angstrom

Sides = tuple[LewisSide, LewisSide]


def barrier_terms(flow: ElectronFlow, graph: LewisGraph, sides: Sides) -> Terms:
    change, kind = flow.change, _kind_of(flow, sides)
    is_cyclic = kind in ("allowed", "forbidden", "spiro")
    if not is_cyclic and len(change.broken) + len(change.formed) == 1 and len(flow.atoms) == 2:
        names = [f"{kind} association"]
    else:
        names = [kind, *(_cyclic_terms if is_cyclic else _open_terms)(flow, kind, sides)]
    names += _transfer_terms(flow, kind, sides)
    terms: Terms = dict(Counter(names))
    gaps = sorted(min(graph.gap(*bond), _WIDEST_GAP) for bond in change.formed)
    # A bond that breaks in a ring lets the ring open as the new bond forms.
    opens = any(
        len(ring) < 5 and set(b) <= set(ring) for b in change.broken for ring in graph.rings
    )
    terms["gap in an opening ring" if opens else "gap"] = sum(gaps)
    heavy = (
        sum(s.symbols[a] != "H" for a in s.bonds[atom]) for s, atom in _attacked(change, sides)
    )
    terms["crowding"] = sum(max(count - 1, 0) for count in heavy)
    return terms


def _kind_of(flow: ElectronFlow, sides: Sides) -> str:
    """A cyclic shift is allowed by the Woodward-Hoffmann rules if it has 4n + 2 electrons."""
    before, after = sides
    first, last = flow.atoms[0], flow.atoms[-1]
    if any(side.states[atom].unpaired for side in sides for atom in flow.states):
        return "radical"
    lowered = sum(max(flow.before[bond] - order, 0) for bond, order in flow.after.items())
    ends = [(side, atom) for side in sides for atom in flow.states]
    is_carbene = any(side.is_carbene(atom) for side, atom in ends)
    # Two cycles that share an atom use two of its orbitals, so no count of electrons applies.
    passes_twice = len(set(flow.atoms)) < len(flow.atoms) - (first == last)
    if passes_twice and not is_carbene and len(flow.after) == len(flow.atoms) - 1 > 5:
        return "spiro"
    if not flow.states:
        # The rule does not hold where protons pass between lone pairs, outside the pi system.
        relayed = sum(_bond_class(bond, before) == "HX" for bond in flow.after) > 2
        return "allowed" if lowered % 2 or relayed else "forbidden"
    if is_carbene:
        return "carbene"
    # A trail is cyclic too if it ends where it began or next to that, as in a 1,3-dipole.
    adjacent = last in before.bonds[first] and last in after.bonds[first]
    gaining = [
        atom for atom, new in flow.states.items() if new.valence > before.states[atom].valence
    ]
    lone_pair = any(flow.states[atom].charge >= before.states[atom].charge for atom in gaining)
    if len(flow.atoms) > 3 - lone_pair and (first == last or adjacent):
        return "allowed" if (lowered + lone_pair) % 2 else "forbidden"
    is_cation = (side.symbols[atom] == "C" and side.states[atom].charge > 0 for side, atom in ends)
    return "cationic" if any(is_cation) and len(flow.atoms) > 2 else "polar"


def _bond_class(bond: Bond, side: LewisSide) -> str:
    return "".join(sorted(_CLASSES.get(side.symbols[atom], _SOFT) for atom in bond))


def _cyclic_terms(flow: ElectronFlow, kind: str, sides: Sides) -> Iterator[str]:
    (before, _), (broken, formed), atoms = sides, flow.change, set(flow.atoms)
    for bond in (*broken, *formed):
        name = _bond_class(bond, before)
        yield f"cyclic {'M' if 'M' in name else _SOFT if _SOFT in name else name}"
    shifted = [bond for bond, order in flow.after.items() if order and flow.before[bond]]
    yield from (
        "cyclic pi CC" if _bond_class(b, before) == "CC" else "cyclic pi CX" for b in shifted
    )
    # A lone pair or a second pi bond at right angles breaks the cycle of overlapping orbitals.
    lone_pairs = sum(all(side.has_lone_pair(atom) for side in sides) for atom in atoms)
    yield from [f"{kind} with a lone pair"] * min(lone_pairs, 2)
    linear = (a for a in atoms for s in sides if s.states[a].valence - len(s.bonds[a]) > 1)
    yield from [f"{kind} with an sp atom"] * min(len(set(linear)), 2)
    cumulenes = {_heteroatoms_of_a_cumulene(atom, side) for atom in atoms for side in sides}
    yield from [f"{kind} with a ketene"] * (1 in cumulenes)
    yield from [f"{kind} with a heterocumulene"] * (2 in cumulenes)
    if len(broken) + len(formed) == 1:
        yield f"{kind} electrocyclic"
    if any(before.symbols[atom] == "B" and len(before.bonds[atom]) < 4 for atom in atoms):
        yield f"{kind} with an empty orbital"
    if flow.states:
        yield "dipolar" if flow.atoms[0] != flow.atoms[-1] else "cheletropic"
    yield from ["further electron pair"] * max(len(flow.atoms) // 2 - 3, 0)
    yield from ["further bond"] * max(len(broken) + len(formed) - 3, 0)
    yield from ["third bond"] * (max(len(broken), len(formed)) > 2)
    between_carbons = (sum(_bond_class(b, before) == "CC" for b in own) for own in flow.change)
    yield from ["third bond between carbons"] * (max(between_carbons) > 2)
    beside = {other for atom in atoms for other in before.bonds[atom]} - atoms
    yield from ["acceptor beside"] * min(sum(map(before.is_acceptor, beside)), 2)


def _heteroatoms_of_a_cumulene(atom: int, side: LewisSide) -> int:
    """Count the ends of X=C=Y that are not carbon. Any other atom has none."""
    is_centre = side.symbols[atom] == "C" and [*side.bonds[atom].values()] == [2, 2]
    return is_centre * sum(side.symbols[other] != "C" for other in side.bonds[atom])


def _open_terms(flow: ElectronFlow, kind: str, sides: Sides) -> Iterator[str]:
    broken, formed = flow.change
    for bond in (*broken, *formed):
        name = _bond_class(bond, sides[0])
        yield f"{kind} {name if name in ('CC', 'CH', 'HH', 'HX', 'CX') else 'soft'}"
    yield from [f"{kind} further bond"] * max(len(broken) + len(formed) - 2, 0)
    yield from [f"{kind} pi"] * sum(bool(n and flow.before[b]) for b, n in flow.after.items())


def _transfer_terms(flow: ElectronFlow, kind: str, sides: Sides) -> Iterator[str]:
    """Describe each atom that loses one neighbour and gains another."""
    (before, after), (broken, formed) = sides, flow.change
    lost, gained = ({a: sum(bond) - a for bond in own for a in bond} for own in (broken, formed))
    for atom in sorted(lost.keys() & gained.keys()):
        size = _ring_size(lost[atom], gained[atom], atom, sides)
        if before.symbols[atom] == "H":
            # In cyclopentadiene, the electrons go the long way round and the atom the short way.
            is_shortcut = kind == "allowed" and size < len(set(flow.atoms))
            name = "shortcut" if is_shortcut else kind
            if is_shortcut and size == 3 and {before.symbols[a] for a in flow.atoms} == {"C", "H"}:
                name = "hydrocarbon shortcut"
            yield from [f"{name} H in a ring of {size}"] * (size < 6)
            continue
        if before.symbols[atom] != "C":
            soft = before.symbols[atom] not in ("N", "O", "F")
            yield "substitution at a soft atom" if soft else "substitution at N or O"
        elif any(side.is_acceptor(atom) for side in sides):
            yield "substitution at acyl"
        elif before.is_unsaturated(atom) and after.is_unsaturated(atom):
            yield "substitution at sp2"
        else:
            yield f"{kind} {'1,2-shift of' if size == 3 else 'substitution at'} C"
        if size in (4, 5):
            yield f"substitution in a ring of {size}"


def _ring_size(donor: int, acceptor: int, atom: int, sides: Sides) -> int:
    """Return the size of the transition state's ring through the three atoms, up to 6."""
    seen, layer = {atom, donor}, {donor}
    for size in (3, 4, 5):
        layer = {other for each in layer for side in sides for other in side.bonds[each]} - seen
        if acceptor in layer:
            return size
        seen |= layer
    return 6


def _attacked(change: BondRearrangement, sides: Sides) -> Iterator[tuple[LewisSide, int]]:
    """Yield each end of a bond that changes, with the side in which that bond is absent."""
    for side, bonds in zip(sides, change.reverse(), strict=True):
        yield from ((side, atom) for bond in bonds for atom in bond)
