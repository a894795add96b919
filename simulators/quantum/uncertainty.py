"""How wrong each level's free energies are likely to be: standard deviations in kJ/mol.

They are those of one structure. A barrier has those of its transition state and of its reactants.
"""

import math
import re
from typing import NamedTuple

from simulators.quantum.settings import Dft, LevelSettings
from simulators.quantum.structure import Structure


class Sigmas(NamedTuple):
    closed: float
    radical: float
    ion: float

    def of(self, structure: Structure) -> float:
        return self.ion if structure.charge else self.radical if structure.unpaired else self.closed


# From `make benchmarks ARGS=calibration`; docs/chemistry/levels.md has the method.
XTB = Sigmas(23.1, 45.7, 23.1)
DEFAULT_DFT = Sigmas(5.6, 5.8, 5.6)
# Guesses, on the cautious side.
UNCALIBRATED_DFT = Sigmas(15.0, 20.0, 25.0)
UNKNOWN = Sigmas(40.0, 60.0, 60.0)

_NOT_RELAXED = Sigmas(5.0, 8.0, 8.0)
# SMD's mean errors are 0.6 to 1 kcal/mol for neutral molecules, and 4 for ions (Marenich, Cramer
# and Truhlar, J. Phys. Chem. B 2009, 113, 6378). About half of a variance cancels in a barrier.
_SOLVATION = Sigmas(3.0, 3.0, 15.0)
_BROKEN_SYMMETRY = 20.0
_PER_STRUCTURE = 0.5**0.5  # of the sigma that a scenario gives for a barrier
_ROUGH = re.compile(
    r"(?i)xtb|gfn|dftb|\b(r|u|ro)?(pm\d|am1|rm1|mndo|uff|amber|s?vwn|lda|sto-?\dg|3-21|mini[xs]?\b)"
)
_HARTREE_FOCK = re.compile(r"(?i)(?<![^\s#!])((r|u|ro)?hf|hfexch|scf)(-3c)?(?![^\s/])")
_CORRELATED = re.compile(r"(?i)mp\d|cc[sd2]|lyp|pbe|b97|m0\d|mn1\d|tpss|scan|bp86")


def search_sigma(structure: Structure, level: LevelSettings, solvent: str | None) -> float:
    if level.sigma:
        return _PER_STRUCTURE * level.sigma
    return math.hypot(_sigmas(level).of(structure), _SOLVATION.of(structure) if solvent else 0.0)


def refined_sigma(
    structure: Structure,
    level: LevelSettings,
    solvent: str | None,
    relaxed: bool,
    is_diradical: bool,
) -> float:
    unrelaxed = 0.0 if relaxed or level.sigma else _NOT_RELAXED.of(structure)
    own = search_sigma(structure, level, solvent)
    return math.hypot(own, unrelaxed, _BROKEN_SYMMETRY * is_diradical)


def is_guessed(level: LevelSettings) -> bool:
    return not level.sigma and _sigmas(level) in (UNCALIBRATED_DFT, UNKNOWN)


def is_rough(level: LevelSettings) -> bool:
    """Whether it can propose steps and not rank them."""
    return (_PER_STRUCTURE * (level.sigma or 0) or _sigmas(level).closed) > UNCALIBRATED_DFT.closed


def _sigmas(level: LevelSettings) -> Sigmas:
    if level.program == "tblite":
        return XTB if level.method in ("", "GFN2") else UNKNOWN
    words = f"{level.method} {level.basis} {level.keywords}"
    uncorrelated = _HARTREE_FOCK.search(words) and not _CORRELATED.search(words)
    if level.program in (None, "mopac", "xtb") or uncorrelated or _ROUGH.search(words):
        return UNKNOWN
    if level.program == "pyscf":
        words = str(level.as_dft())
    return DEFAULT_DFT if _plain(words + level.input) == _plain(str(Dft())) else UNCALIBRATED_DFT


def _plain(level: str) -> str:
    return re.sub(r"[-/\s]", "", level.lower()).replace("(d,p)", "**")
