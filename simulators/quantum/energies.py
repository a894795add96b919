"""Free energies in kJ/mol by each method, on scales that can be compared.

Each method's zero is its own electronic energy of H2, CH4, NH3 and H2O with the same atoms. That
cancels in every balanced step.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from network_store.errors import InputError
from network_store.molecules.thermochemistry import HARTREE, thermal_free_energy, vibrations
from simulators.quantum.dft import dft_energy
from simulators.quantum.minima import Stationary, searched_conformer
from simulators.quantum.optimise import find_saddle, minimise
from simulators.quantum.settings import Dft, Theory
from simulators.quantum.structure import Structure
from simulators.quantum.xtb import METHODS, CalculationError, Surface, hessian, single_point

_HYDRIDES = {"H": "[H][H]", "C": "C", "N": "N", "O": "O"}
_FURTHEST_DRIFT = 0.3  # Angstrom, of a bond in a transition state that is optimised again


def xtb_free_energies(
    point: Stationary, methods: Iterable[str], solvent: str | None, temperature: float
) -> dict[str, float]:
    """By the nominal method and by `methods`, on the same structure and frequencies."""
    structure = point.structure
    thermal = thermal_free_energy(structure, point.wavenumbers, temperature)
    return {
        each: HARTREE * (single_point(structure, solvent, each) - _zero(structure, each)) + thermal
        for each in {METHODS[0], *methods}
    }


def dft_free_energy(
    structure: Structure, saddle: bool, theory: Theory, temperature: float
) -> float:
    """The DFT energy at the GFN2 structure, with GFN2's solvation and thermal terms."""
    if sum(structure.numbers) % 2:
        raise InputError("it is a radical or an ion; DFT refinement needs neutral closed shells")
    structure, energy, wavenumbers = _stationary(structure, saddle, theory.solvent)
    solvation = energy - single_point(structure, None)
    electronic = dft_energy(structure, theory.dft) - _zero(structure, theory.dft) + solvation
    return HARTREE * electronic + thermal_free_energy(structure, wavenumbers, temperature)


def _stationary(start: Structure, saddle: bool, solvent: str | None) -> Stationary:
    """A stored network's geometry may come from another method, whose frequencies are unknown."""
    surface = Surface(start, solvent)
    if saddle:
        mode = vibrations(start, hessian(surface, start.positions.ravel(), rough=True)).modes[0]
        point = find_saddle(surface, start, mode)
        near = start.distances() < 1.75 * start.covalent_distances()
        same = np.abs(point.structure.distances() - start.distances())[near].max() < _FURTHEST_DRIFT
    else:
        point = minimise(surface, start)
        same = point.structure.bonds() == start.bonds()
    found = vibrations(point.structure, hessian(surface, point.structure.positions.ravel()))
    if not (point.converged and same and found.imaginary == saddle):
        kind = "transition state" if saddle else "minimum"
        raise CalculationError(f"GFN2-xTB has no {kind} near this geometry")
    return Stationary(point.structure, point.energy, found.wavenumbers)


def _zero(structure: Structure, method: str | Dft) -> float:
    return sum(_atom_energy(symbol, method) for symbol in structure.symbols)


@lru_cache(maxsize=64)
def _atom_energy(symbol: str, method: str | Dft) -> float:
    found = searched_conformer(_HYDRIDES[symbol], None)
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
