"""How wrong each level's free energies are likely to be: standard deviations in kJ/mol.

They are those of one structure. A barrier has those of its transition state and of its reactants.
"""

import math
from typing import NamedTuple

from simulators.quantum.settings import Dft, Theory
from simulators.quantum.structure import Structure


class Sigmas(NamedTuple):
    closed: float
    radical: float
    ion: float

    def of(self, structure: Structure) -> float:
        return self.ion if structure.charge else self.radical if structure.unpaired else self.closed


# From `make benchmarks ARGS=calibration`; docs/chemistry.md has the method.
XTB = Sigmas(23.1, 45.7, 23.1)
DEFAULT_DFT = Sigmas(5.6, 5.8, 5.6)
UNCALIBRATED_DFT = Sigmas(15.0, 20.0, 25.0)

_ON_XTB_STRUCTURES = Sigmas(5.0, 8.0, 8.0)
# SMD's mean errors are 0.6 to 1 kcal/mol for neutral molecules, and 4 for ions (Marenich, Cramer
# and Truhlar, J. Phys. Chem. B 2009, 113, 6378). About half of a variance cancels in a barrier.
_SOLVATION = Sigmas(3.0, 3.0, 15.0)
_BROKEN_SYMMETRY = 20.0
_PER_STRUCTURE = 0.5**0.5  # of the sigma that a scenario gives for a barrier


def xtb_sigma(structure: Structure, given: float | None, solvent: str | None) -> float:
    if given:
        return _PER_STRUCTURE * given
    return math.hypot(XTB.of(structure), _SOLVATION.of(structure) if solvent else 0.0)


def dft_sigma(structure: Structure, theory: Theory, relaxed: bool, is_diradical: bool) -> float:
    diradical = _BROKEN_SYMMETRY * is_diradical
    if theory.dft.sigma:
        return math.hypot(_PER_STRUCTURE * theory.dft.sigma, diradical)
    parts = [DEFAULT_DFT if is_calibrated(theory.dft) else UNCALIBRATED_DFT]
    parts += [_SOLVATION] * bool(theory.solvent) + [_ON_XTB_STRUCTURES] * (not relaxed)
    return math.hypot(*(part.of(structure) for part in parts), diradical)


def is_calibrated(level: Dft) -> bool:
    def plain(each: Dft) -> str:
        return str(each).lower().replace("-", "").replace("(d,p)", "**")

    return plain(level) == plain(Dft())
