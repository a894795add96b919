"""Proton relays: further molecules each take a proton and pass one on, in a single ring."""

from collections.abc import Sequence
from typing import NamedTuple

from simulators.quantum.perception.identity import perceive
from simulators.quantum.rearrangements.bond_changes import BondRearrangement, bond_of
from simulators.quantum.structure import Structure

_ACIDIC = ("I", "Br", "Cl", "F", "O", "S", "N")  # the best holder of a mobile proton first
# These intrinsic barriers in kJ/mol follow the neutral hydration of carbonyl compounds, the neutral
# hydrolysis of esters, and the enolisation of acetone in water.
_INTRINSIC, _PER_FURTHER_BOND, _AT_CARBON = 40.0, 15.0, 60.0


class Relay(NamedTuple):
    """The atoms by which one molecule relays a proton."""

    acceptor: int
    donor: int
    proton: int


def relay_in(molecule: Structure) -> Relay | None:
    """An oxo acid accepts at its other oxygen. Any other molecule uses one atom for both."""
    lewis = perceive(molecule)
    if lewis is None or molecule.charge or molecule.unpaired or molecule.is_complex:
        return None
    found = []
    for proton in (atom for atom in lewis.GetAtoms() if atom.GetSymbol() == "H"):
        (donor,) = proton.GetNeighbors()
        if donor.GetSymbol() in _ACIDIC:
            beyond = (far for near in donor.GetNeighbors() for far in near.GetNeighbors())
            oxo = [atom for atom in beyond if atom.GetSymbol() == "O" and atom.GetDegree() == 1]
            atoms = (each.GetIdx() for each in ([*oxo, donor][0], donor, proton))
            found.append((_ACIDIC.index(donor.GetSymbol()), not oxo, Relay(*atoms)))
    return min(found)[2] if found else None


def proton_transfer(change: BondRearrangement, symbols: Sequence[str]) -> Relay | None:
    """Return the one proton that moves, provided that it leaves or reaches a heteroatom."""
    lost, gained = ({a: sum(bond) - a for bond in side for a in bond} for side in change)
    moved = [Relay(gained[a], lost[a], a) for a in lost if a in gained and symbols[a] == "H"]
    if len(moved) != 1:
        return None
    ends = {symbols[atom] for atom in moved[0][:2]}
    return moved[0] if {"C"} != ends <= {"C", *_ACIDIC} else None


def intrinsic_barrier(change: BondRearrangement, symbols: Sequence[str]) -> float | None:
    """Estimate it for a relay by pure water. Return None if there is no proton to relay."""
    if not (transfer := proton_transfer(change, symbols)):
        return None
    further = len(change.broken + change.formed) - 2
    at_carbon = "C" in (symbols[transfer.acceptor], symbols[transfer.donor])
    return _INTRINSIC + _PER_FURTHER_BOND * further + _AT_CARBON * at_carbon


def relayed(
    change: BondRearrangement, symbols: Sequence[str], molecules: Sequence[Structure]
) -> BondRearrangement:
    """Pass the proton through `molecules`, whose atoms are numbered on from `symbols`."""
    if not molecules or not (transfer := proton_transfer(change, symbols)):
        return change
    proton, first = transfer.proton, len(symbols)
    broken, formed = [*change.broken], [b for b in change.formed if proton not in b]
    for molecule in molecules:
        relay = relay_in(molecule)
        assert relay is not None
        formed.append(bond_of(proton, first + relay.acceptor))
        broken.append(bond_of(first + relay.donor, first + relay.proton))
        proton, first = first + relay.proton, first + len(molecule.symbols)
    formed.append(bond_of(proton, transfer.acceptor))
    return BondRearrangement(tuple(sorted(broken)), tuple(sorted(formed)))
