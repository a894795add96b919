"""Free energies in kJ/mol by each method, on scales that can be compared.

Each method's zero is its own electronic energy of the hydrides (H2, CH4, NH3, H2O and so on) with
the same atoms. That cancels in every balanced step.
"""

import math
from functools import lru_cache

from network_store.molecules.thermochemistry import HARTREE, WAVENUMBER, thermal_free_energy
from network_store.units import GAS_CONSTANT
from simulators.quantum.elements import ELEMENTS
from simulators.quantum.levels.interface import Level
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.search.minima import Stationary, searched_conformer
from simulators.quantum.structure import Structure

# Neutral radicals that have orbital angular momentum: their levels' weights, and energies in 1/cm.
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


def thermal_terms(point: Stationary, temperature: float) -> float:
    """G - E, with the electrons' own states. A computed energy is the mean of those."""
    structure, rt = point.structure, GAS_CONSTANT * temperature
    key = tuple(sorted(structure.symbols)), structure.unpaired
    levels = (not structure.charge and _SPIN_ORBIT_LEVELS.get(key)) or ((key[1] + 1, 0),)
    mean = sum(weight * level for weight, level in levels) / sum(weight for weight, _ in levels)
    states = sum(weight * math.exp(-level * WAVENUMBER / rt) for weight, level in levels)
    nuclei = thermal_free_energy(structure, point.wavenumbers, temperature)
    return nuclei - rt * math.log(states) - mean * WAVENUMBER


def on_common_scale(energy: float, structure: Structure, level: Level) -> float:
    """From Hartree on the level's own scale."""
    dry = level.in_the_gas()
    return HARTREE * (energy - sum(_atom_energy(symbol, dry) for symbol in structure.symbols))


@lru_cache(maxsize=128)
def _atom_energy(symbol: str, level: Level) -> float:
    found = searched_conformer(ELEMENTS[symbol].hydride, GFN2)
    assert found is not None
    hydride = found.structure
    energy = level.energy(hydride)
    if symbol == "H":
        return energy / 2
    return energy - hydride.symbols.count("H") * _atom_energy("H", level)
