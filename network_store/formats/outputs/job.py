"""What is taken from one output file."""

import re
from dataclasses import dataclass, field

import numpy as np
from periodictable import elements

from network_store.model.network import Floats

NUMBER = r"[-+]?(?:\d+\.\d*|\.\d+)(?:[DEde][-+]?\d+)?"
BOHR = 0.529177210903  # Angstrom
SAME_SHAPE = 0.005  # Angstrom, between a structure and its single point


@dataclass(frozen=True, eq=False)
class ParsedJob:
    symbols: tuple[str, ...]
    positions: Floats  # [atom, 3] in Angstrom; empty if the program prints no geometry
    masses: Floats
    charge: int
    multiplicity: int
    energy: float  # Hartree
    level: str  # method/basis, and what else changes the energy
    wavenumbers: Floats | None = None  # 1/cm; an imaginary one is negative
    frequency_level: str = ""  # It differs from `level` if the file goes on to a single point.
    warnings: list[str] = field(default_factory=list)
    rotation_at_1k: float | None = None  # the classical partition function, for lack of a geometry

    @property
    def numbers(self) -> list[int]:
        """Number the kinds of atom. Isotopes differ, as they do for the symmetry number."""
        kinds = list(zip(self.symbols, self.masses.round(), strict=True))
        return [kinds.index(kind) for kind in kinds]

    @property
    def molar_mass(self) -> float:
        """Use standard atomic weights for unlabelled atoms, since programs differ in those."""
        weights = standard_masses(self.symbols)
        is_labelled = np.abs(self.masses - main_isotope_masses(self.symbols)) > 0.1
        return float(np.where(is_labelled, self.masses, weights).sum())

    def centred(self) -> Floats:
        return np.asarray(self.positions - np.average(self.positions, 0, self.masses))

    def has_shape_of(self, other: "ParsedJob", within: float = SAME_SHAPE) -> bool:
        """Compare the structures in any orientation and order of atoms."""
        if sorted(self.symbols) != sorted(other.symbols) or self.charge != other.charge:
            return False
        return len(self.symbols) == 1 or same_shape(self.positions, other.positions, within)


def same_shape(one: Floats, other: Floats, within: float = SAME_SHAPE) -> bool:
    if len(one) != len(other) or not len(one):
        return False
    a, b = (np.sort(np.linalg.norm(x[:, None] - x, axis=2), axis=None) for x in (one, other))
    return bool(np.abs(a - b).max() < within)


def standard_masses(symbols: tuple[str, ...]) -> Floats:
    return np.array([elements.symbol(symbol).mass for symbol in symbols])


def main_isotope_masses(symbols: tuple[str, ...]) -> Floats:
    found = {each: max(elements.symbol(each), key=lambda i: i.abundance) for each in set(symbols)}
    return np.array(
        [(found[s] if found[s].abundance else elements.symbol(s)).mass for s in symbols]
    )


def refuse_unknown_job(pattern: str, text: str) -> None:
    """Raise ValueError if `pattern` finds the name of a kind of job whose energy is not read."""
    if found := re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
        raise ValueError(f"its kind of job is not read ('{' '.join(found[0].split())}')")


def last(pattern: str, text: str, what: str) -> str:
    if not (found := re.findall(pattern, text, re.MULTILINE)):
        raise ValueError(f"its output has no {what}")
    return str(found[-1])


def numbers(text: str) -> Floats:
    """Return the numbers that have a decimal point."""
    return np.array([float(each.upper().replace("D", "E")) for each in re.findall(NUMBER, text)])
