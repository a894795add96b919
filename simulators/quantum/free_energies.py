"""Free energies in kJ/mol by each method, on scales that can be compared.

Each method's zero is its own electronic energy of the hydrides (H2, CH4, NH3, H2O and so on) with
the same nonmetal atoms. That cancels in every balanced reaction.
"""

import math
from collections.abc import Sequence

from network_store.molecules.provenance import Provenance
from network_store.molecules.thermochemistry import (
    HARTREE,
    IMAGINARY_FROM,
    ROTOR_CUTOFF,
    WAVENUMBER,
    thermal_free_energy,
)
from network_store.units import GAS_CONSTANT
from simulators.quantum.calculations.tasks import single_point
from simulators.quantum.elements import METALS
from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.identity import is_chiral
from simulators.quantum.search.minima import CheckedPoint
from simulators.quantum.soundness import hydride_of
from simulators.quantum.structure import Structure

_SPIN_FACTOR = 4  # One encounter of two radicals in four is a singlet.
_ENCOUNTERS = 3  # for each one that reacts; this is also the factor by which that is uncertain
# The degeneracies and energies (1/cm) of neutral radicals that have orbital angular momentum.
_SPIN_ORBIT_LEVELS = {
    (("F",), 1): ((4, 0), (2, 404)),
    (("Cl",), 1): ((4, 0), (2, 882)),
    (("Br",), 1): ((4, 0), (2, 3685)),
    (("I",), 1): ((4, 0), (2, 7603)),
    (("O",), 2): ((5, 0), (3, 158), (1, 227)),
    (("S",), 2): ((5, 0), (3, 396), (1, 574)),
    (("H", "O"), 1): ((2, 0), (2, 139)),
    (("H", "S"), 1): ((2, 0), (2, 377)),
    (("N", "O"), 1): ((2, 0), (2, 121)),
}


def thermal_terms(
    point: CheckedPoint,
    temperature: float,
    sides: Sequence[Sequence[Structure]] = (),
    cutoff: float = ROTOR_CUTOFF,
) -> float:
    """Return G - E with the electronic states. E counts as the mean of the spin-orbit levels.

    A transition state comes with the `sides` of its reaction.
    """
    structure, rt = point.structure, GAS_CONSTANT * temperature
    key = tuple(sorted(structure.symbols)), structure.unpaired
    levels = (not structure.charge and _SPIN_ORBIT_LEVELS.get(key)) or ((key[1] + 1, 0),)
    mean = sum(weight * level for weight, level in levels) / sum(weight for weight, _ in levels)
    states = sum(weight * math.exp(-level * WAVENUMBER / rt) for weight, level in levels)
    nuclei = thermal_free_energy(structure, point.wavenumbers, temperature, cutoff=cutoff)
    is_minimum = point.wavenumbers.min(initial=0.0) > -IMAGINARY_FROM
    if is_chiral(*sides) or (is_minimum and is_chiral([structure])):
        states /= 2  # The mirror image, which `nuclei` includes, is counted on its own.
    return nuclei - rt * math.log(states) - mean * WAVENUMBER


def free_energy(terms: Provenance, structure: Structure, level: Level, temperature: float) -> float:
    """Add up the terms of a refined structure. Tunnelling counts as a lower transition state."""
    assert terms.thermal is not None
    electronic = on_common_scale(terms.electronic, structure, level)
    tunnelling = -GAS_CONSTANT * temperature * math.log(terms.tunnelling)
    return electronic + HARTREE * terms.thermal + terms.conformers + tunnelling


def encounter_barrier(sides: Sequence[list[Structure]], temperature: float) -> tuple[float, float]:
    """Return a barrierless reaction's height above the encounter limit, and the sigma of that."""
    radicals = any(len(side) == 2 and all(each.unpaired for each in side) for side in sides)
    rt, spin_factor = GAS_CONSTANT * temperature, _SPIN_FACTOR if radicals else 1
    return rt * math.log(_ENCOUNTERS * spin_factor), rt * math.log(_ENCOUNTERS)


def on_common_scale(energy: float, structure: Structure, level: Level) -> float:
    """Convert a total energy in Hartree to kJ/mol above the hydrides."""
    gas = level.in_the_gas()
    return HARTREE * (energy - sum(_atom_energy(symbol, gas) for symbol in structure.symbols))


def _atom_energy(symbol: str, level: Level) -> float:
    if symbol in METALS:
        return 0.0
    hydride = hydride_of(symbol)
    energy = single_point(hydride, level).energy
    if symbol == "H":
        return energy / 2
    return energy - hydride.symbols.count("H") * _atom_energy("H", level)
