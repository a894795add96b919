"""What is taken from one output file."""

import re
from dataclasses import dataclass, field

import numpy as np

from network_store.model.network import Floats

NUMBER = r"[-+]?(?:\d+\.\d*|\.\d+)(?:[DEde][-+]?\d+)?"


@dataclass(frozen=True, eq=False)
class ParsedJob:
    symbols: tuple[str, ...]
    positions: Floats  # [atom, 3] in Angstrom
    masses: Floats
    charge: int
    multiplicity: int
    energy: float  # Hartree
    level: str  # method/basis, and what else changes the energy
    wavenumbers: Floats | None = None  # 1/cm; an imaginary one is negative
    frequency_level: str = ""  # where the file goes on to a single point
    doubts: list[str] = field(default_factory=list)

    @property
    def numbers(self) -> list[int]:
        """Of kinds of atom: isotopes differ, as they do for the symmetry number."""
        kinds = list(zip(self.symbols, self.masses.round(), strict=True))
        return [kinds.index(kind) for kind in kinds]

    def centred(self) -> Floats:
        return np.asarray(self.positions - np.average(self.positions, 0, self.masses))

    def has_shape_of(self, other: "ParsedJob", within: float) -> bool:
        """In any orientation and order of atoms."""
        same = sorted(self.symbols) == sorted(other.symbols) and self.charge == other.charge
        return same and bool(np.abs(self._distances() - other._distances()).max() < within)

    def _distances(self) -> Floats:
        return np.sort(np.linalg.norm(self.positions[:, None] - self.positions, axis=2), axis=None)


def last(pattern: str, text: str, what: str) -> str:
    if not (found := re.findall(pattern, text, re.MULTILINE)):
        raise ValueError(f"its output has no {what}")
    return str(found[-1])


def numbers(text: str) -> Floats:
    """Those with a decimal point."""
    return np.array([float(each.upper().replace("D", "E")) for each in re.findall(NUMBER, text)])
