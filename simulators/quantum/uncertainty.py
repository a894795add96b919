"""The standard deviations of each level's free energies, in kJ/mol.

They belong to one structure. A barrier combines those of its transition state and its reactants.
"""

import hashlib
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from simulators.quantum.elements import has_transition_metal
from simulators.quantum.perception.identity import is_chiral, names_of
from simulators.quantum.rearrangements.reactant_graph import skeleton_of
from simulators.quantum.settings import (
    FOR_METALS,
    THIRD_LEVEL,
    Dft,
    LevelSettings,
    SinglePointSettings,
)
from simulators.quantum.structure import Structure


class SigmaByKind(NamedTuple):
    closed: float
    radical: float
    ion: float
    metal: float  # of a complex of the d block

    def of(self, structure: Structure) -> float:
        own = self.ion if structure.charge else self.radical if structure.unpaired else self.closed
        return max(own, self.metal * has_transition_metal(structure.symbols))


# These come from `make benchmarks ARGS=calibration`; docs/chemistry/levels.md has the method.
XTB = SigmaByKind(26.7, 44.7, 33.6, 45.0)
DEFAULT_DFT = SigmaByKind(5.6, 5.8, 5.6, 30.0)
METAL_DFT = SigmaByKind(10.0, 15.0, 25.0, 13.0)  # Only its last value is calibrated.
# These are cautious guesses, as is the last value of DEFAULT_DFT.
UNCALIBRATED_DFT = SigmaByKind(15.0, 20.0, 25.0, 20.0)
# CCSD(T) with a triple-zeta basis is no worse than the default DFT, but anions need diffuse sets.
COUPLED_CLUSTER = DEFAULT_DFT._replace(ion=UNCALIBRATED_DFT.ion, metal=15.0)
UNKNOWN = SigmaByKind(40.0, 60.0, 60.0, 60.0)
STEREO_CORRELATION = 0.8  # between the errors of two stereoisomers, from the same benchmark

_NOT_RELAXED = SigmaByKind(5.0, 8.0, 8.0, 15.0)
# SMD's mean errors are 0.6 to 1 kcal/mol for neutral molecules, and 4 for ions (Marenich, Cramer
# and Truhlar, J. Phys. Chem. B 2009, 113, 6378). About half of a variance cancels in a barrier.
_SOLVATION = SigmaByKind(3.0, 3.0, 15.0, 3.0)
_BROKEN_SYMMETRY = 20.0
_PER_STRUCTURE = 0.5**0.5  # of the sigma that a scenario gives for a barrier
_ROUGH = re.compile(
    r"(?i)xtb|gfn|dftb|\b(r|u|ro)?(pm\d|am1|rm1|mndo|uff|amber|s?vwn|lda|sto-?\dg|3-21|mini[xs]?\b)"
)
_HARTREE_FOCK = re.compile(r"(?i)(?<![^\s#!])((r|u|ro)?hf|hfexch|scf)(-3c)?(?![^\s/])")
_CORRELATED = re.compile(r"(?i)mp\d|cc[sd2]|lyp|pbe|b97|m0\d|mn1\d|tpss|scan|bp86")
_LARGE_BASIS_CC = re.compile(r"(?is)(?=.*ccsd\(t).*([tq]zv|v\(?[tq5](\+d\))?z)")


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


def shared_errors(*sides: Sequence[Structure]) -> dict[str, float]:
    """Label the error that a structure shares with its stereoisomers, as the protocol asks.

    A species is one side with one molecule. A transition state is given by both its sides. Mirror
    images share all of their error.
    """
    kinds = sorted((skeleton_of(s), sorted((m.charge, m.unpaired) for m in s)) for s in sides)
    shares = {_label(kinds): STEREO_CORRELATION} if sides else {}
    if is_chiral(*sides):
        hands = sides, [[each.mirrored() for each in side] for side in sides]
        shares[_label(min(sorted(map(names_of, hand)) for hand in hands))] = 1 - STEREO_CORRELATION
    return shares


def _label(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def is_uncalibrated(level: LevelSettings) -> bool:
    return not level.sigma and _sigmas(level) in (UNCALIBRATED_DFT, COUPLED_CLUSTER, UNKNOWN)


def is_rough(level: LevelSettings) -> bool:
    """Tell whether the level is only good enough to propose reactions, and not to rank them."""
    return (_PER_STRUCTURE * (level.sigma or 0) or _sigmas(level).closed) > UNCALIBRATED_DFT.closed


def _sigmas(level: LevelSettings) -> SigmaByKind:
    if level.program == "tblite":
        return XTB if level.method in ("", "GFN2") else UNKNOWN
    words = f"{level.method} {level.basis} {level.keywords}"
    uncorrelated = _HARTREE_FOCK.search(words) and not _CORRELATED.search(words)
    if level.program in (None, "mopac", "xtb") or uncorrelated or _ROUGH.search(words):
        return UNKNOWN
    if isinstance(level, SinglePointSettings) and _LARGE_BASIS_CC.match(words):
        return COUPLED_CLUSTER
    if level.program == "pyscf":
        words = str(level.as_dft())
    # The double hybrid's barriers are better, but it inherits the structures and the frequencies.
    calibrated = {Dft(): DEFAULT_DFT, THIRD_LEVEL.as_dft(): DEFAULT_DFT, FOR_METALS: METAL_DFT}
    by_words = {_plain(str(dft)): sigmas for dft, sigmas in calibrated.items()}
    return by_words.get(_plain(words + level.input), UNCALIBRATED_DFT)


def _plain(level: str) -> str:
    return re.sub(r"[-/\s]", "", level.lower()).replace("(d,p)", "**")
