"""Normal modes, and the quasi-harmonic free energy at 1 mol/L."""

import math
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.atoms import Atoms, internal_basis
from network_store.molecules.symmetry import find_symmetry
from network_store.units import AVOGADRO, BOLTZMANN, GAS_CONSTANT, KJ_PER_MOL, PLANCK

HARTREE = KJ_PER_MOL["Hartree"]
IMAGINARY_FROM = 20.0  # 1/cm; smaller ones are the noise of finite differences
_LIGHT = 2.99792458e10  # cm/s
WAVENUMBER = PLANCK * _LIGHT * AVOGADRO / 1e3  # kJ/mol
_DALTON = 1e-3 / AVOGADRO  # kg
TO_WAVENUMBER = math.sqrt(HARTREE * 1e3 / AVOGADRO / _DALTON) * 1e10 / (2 * math.pi * _LIGHT)
# Grimme, Chem. Eur. J. 2012, 18, 9955: soft modes take the entropy of a free rotor.
ROTOR_CUTOFF = 100.0  # 1/cm
_LARGEST_MOMENT = 1e-44  # kg m^2


class Vibrations(NamedTuple):
    wavenumbers: Floats  # 1/cm, ascending; an imaginary one is negative
    modes: Floats  # [mode, coordinate], Cartesian and of length 1

    @property
    def imaginary(self) -> int:
        return int((self.wavenumbers < -IMAGINARY_FROM).sum())


def vibrations(structure: Atoms, hessian: Floats) -> Vibrations:
    weighted = internal_basis(structure.positions, structure.masses)
    basis = weighted / np.repeat(np.sqrt(structure.masses), 3)[:, None]
    values, vectors = np.linalg.eigh(basis.T @ hessian @ basis)
    modes = (basis @ vectors).T
    wavenumbers = np.sign(values) * np.sqrt(np.abs(values)) * TO_WAVENUMBER
    return Vibrations(wavenumbers, modes / np.linalg.norm(modes, axis=1, keepdims=True))


def thermal_free_energy(
    structure: Atoms,
    wavenumbers: Floats,
    temperature: float,
    symmetry_number: int | None = None,
    harmonic: bool = False,
    scaling: float = 1.0,
    rotation_at_1k: float | None = None,
    cutoff: float = ROTOR_CUTOFF,
) -> float:
    """Return G - E in kJ/mol, for wavenumbers in 1/cm and a temperature in K.

    If no `symmetry_number` is given it is detected, and a chiral structure then counts as a
    racemate. The classical rotational partition function at 1 K may stand in for the geometry.
    """
    kt = BOLTZMANN * temperature
    mass = structure.masses.sum() * _DALTON
    translation = (2 * math.pi * mass * kt / PLANCK**2) ** 1.5 * 1e-3 / AVOGADRO
    real = np.abs(wavenumbers[wavenumbers >= -IMAGINARY_FROM])
    modes, rotation = len(wavenumbers), 1.0
    if rotation_at_1k:
        rotation = rotation_at_1k * temperature ** ((3 * len(structure.masses) - 3 - modes) / 2)
    elif modes:
        rotation = _rotational(structure, modes, kt, symmetry_number)
    vibration = _vibrational(np.maximum(real, 1.0), kt, 0.0 if harmonic else cutoff, scaling)
    return GAS_CONSTANT * temperature * (vibration - math.log(translation * rotation))


def _rotational(structure: Atoms, modes: int, kt: float, symmetry_number: int | None) -> float:
    """Return the rotational partition function."""
    x = structure.centred() * 1e-10
    spread = (structure.masses * _DALTON * x.T) @ x
    moments = np.linalg.eigvalsh(np.trace(spread) * np.eye(3) - spread)
    turns = 8 * math.pi**2 * moments * kt / PLANCK**2
    rotation = turns[-1] if modes == x.size - 5 else math.sqrt(math.pi * turns.prod())
    if symmetry_number:
        return float(rotation / symmetry_number)
    symmetry = find_symmetry(structure)
    return float(rotation * (2 if symmetry.chiral else 1) / symmetry.rotations)


def _vibrational(wavenumbers: Floats, kt: float, cutoff: float, scaling: float) -> float:
    """Return G_vib / RT with the zero-point energy. As in GoodVibes, the cutoff is unscaled."""
    frequency = scaling * wavenumbers * _LIGHT
    u = PLANCK * frequency / kt
    excited = u * np.exp(-u) / -np.expm1(-u)
    oscillator = excited - np.log(-np.expm1(-u))
    moment = 1 / (8 * math.pi**2 * frequency / PLANCK + 1 / _LARGEST_MOMENT)
    rotor = 0.5 + 0.5 * np.log(8 * math.pi**3 * moment * kt / PLANCK**2)
    weight = 1 / (1 + (cutoff / wavenumbers) ** 4)
    return float((u / 2 + excited - weight * oscillator - (1 - weight) * rotor).sum())
