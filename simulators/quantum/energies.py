"""Free energies in kJ/mol by each method, on scales that can be compared.

Each method's zero is its own electronic energy of the hydrides (H2, CH4, NH3, H2O and so on) with
the same atoms. That cancels in every balanced step.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

from network_store.molecules.thermochemistry import HARTREE, WAVENUMBER, thermal_free_energy
from network_store.units import GAS_CONSTANT
from simulators.quantum.dft import dft_energy
from simulators.quantum.elements import ELEMENTS
from simulators.quantum.minima import Stationary, searched_conformer
from simulators.quantum.settings import Dft
from simulators.quantum.structure import Structure
from simulators.quantum.xtb import METHODS, single_point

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


def xtb_free_energies(
    point: Stationary, methods: Iterable[str], solvent: str | None, temperature: float
) -> dict[str, float]:
    """By the nominal method and by `methods`, on the same structure and frequencies."""
    structure, thermal = point.structure, thermal_terms(point, temperature)
    return {
        each: HARTREE * (single_point(structure, solvent, each) - zero(structure, each)) + thermal
        for each in {METHODS[0], *methods}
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


def zero(structure: Structure, method: str | Dft) -> float:
    """In Hartree."""
    return sum(_atom_energy(symbol, method) for symbol in structure.symbols)


@lru_cache(maxsize=128)
def _atom_energy(symbol: str, method: str | Dft) -> float:
    found = searched_conformer(ELEMENTS[symbol].hydride, None)
    assert found is not None
    hydride = found.structure
    energy = (
        dft_energy(hydride, method)
        if isinstance(method, Dft)
        else single_point(hydride, None, method)
    )
    if symbol == "H":
        return energy / 2
    return energy - hydride.symbols.count("H") * _atom_energy("H", method)
