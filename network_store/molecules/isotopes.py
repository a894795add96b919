"""Isotopic labels, and their effect on a partition function by Bigeleisen and Mayer."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from periodictable import elements

from network_store.errors import InputError
from network_store.model.harmonic import HarmonicStructure
from network_store.model.network import Floats
from network_store.molecules.thermochemistry import WAVENUMBER, vibrations
from network_store.units import GAS_CONSTANT

Substitution = frozenset[tuple[int, float]]
"""The labelled atoms, counted from 0, each with its mass."""

_GROUP = re.compile(
    r"\s*(\d{1,4}(?:\s*,\s*\d{1,4})*)\s*=\s*(?:(\d{1,3})([A-Z][a-z]?)|([DT]))\s*[,;]?"
)
_HYDROGENS = {"D": ("2", "H"), "T": ("3", "H")}


class IsotopeLabel(NamedTuple):
    text: str  # as the user wrote it
    species: str
    symbols: dict[int, str]  # the element of each labelled atom
    atoms: Substitution

    def require_to_fit(self, structure: HarmonicStructure) -> None:
        for atom, symbol in self.symbols.items():
            if atom >= len(structure.symbols):
                raise InputError(f"{self.species} has only {len(structure.symbols)} atoms")
            if (found := structure.symbols[atom]) != symbol:
                raise InputError(f"atom {atom + 1} of {self.species} is {found}, and not {symbol}")


def parse_label(text: str) -> IsotopeLabel:
    """Read `NAME:4=13C`, `NAME:7,8=2H` or `NAME:4=13C,7,8=D`. Atoms count from 1."""
    species, _, rest = text.rpartition(":")
    if not species.strip() or not rest or _GROUP.sub("", rest):
        raise InputError("it should be SPECIES:ATOMS=ISOTOPE, as in A:4=13C or A:7,8=2H")
    symbols, masses = dict[int, str](), dict[int, float]()
    for listed, number, symbol, short in _GROUP.findall(rest):
        number, symbol = _HYDROGENS.get(short, (number, symbol))
        try:
            mass = float(elements.symbol(symbol)[int(number)].mass)
        except (ValueError, KeyError, TypeError):
            raise InputError(f"there is no isotope {number}{symbol}") from None
        for atom in (int(each) - 1 for each in listed.split(",")):
            if atom < 0 or atom in symbols:
                raise InputError("atoms count from 1, and each can have one label")
            symbols[atom], masses[atom] = symbol, mass
    return IsotopeLabel(text, species.strip(), symbols, frozenset(masses.items()))


def labelled_wavenumbers(structure: HarmonicStructure, atoms: Substitution) -> Floats:
    """Return the scaled wavenumbers in ascending order. An imaginary one is negative."""
    masses = structure.masses.copy()
    for atom, mass in atoms:
        masses[atom] = mass
    found = vibrations(replace(structure, masses=masses), structure.hessian)
    return structure.scaling * found.wavenumbers


def log_partition_ratio(light: Floats, heavy: Floats, temperature: float, is_saddle: bool) -> float:
    """Return ln f, the reduced ratio of the heavy partition function to the light one.

    The reaction coordinate of a saddle point contributes the ratio of its frequencies alone.
    """
    one, other = (
        np.maximum(np.abs(each), 1e-3) * WAVENUMBER / (GAS_CONSTANT * temperature)
        for each in (light, heavy)
    )
    quantum = (one - other) / 2 + np.log(np.expm1(-one) / np.expm1(-other))
    return float(np.log(other / one).sum() + quantum[is_saddle:].sum())
