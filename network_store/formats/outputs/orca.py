"""Outputs of ORCA 4 to 6."""

import re

import numpy as np

from network_store.formats.outputs.job import (
    BOHR,
    NUMBER,
    ParsedJob,
    last,
    numbers,
    refuse_unknown_job,
    same_shape,
    standard_masses,
)
from network_store.model.network import Floats

FINISHED = r"ORCA TERMINATED NORMALLY"
SCF_FAILED = r"SCF NOT CONVERGED|SCF not fully converged|wavefunction IS NOT (FULLY )?CONVERGED"
UNKNOWN_INPUT = (
    r"% *(tddft|cis|rocis|eom|mrci|esd|qmmm|md|irc|goat|docker)\b|\bnroots +(?!1\b)\d+"
    r"|(?<![^\s!])((\S*-)?(ST)?EOM\S*|\S*ADC2|ESD\S*|\S*QM/\S+|\S*QMMM|MD|IRC|GOAT\S*)(?!\S)"
)
"""With these in its input, a job's final energy is not the ground state's of one structure."""

_UNKNOWN_ENERGIES = r"DE\(CIS\)|FINAL SINGLE POINT ENERGY \([^)]*\)"
_GEOMETRY = r"CARTESIAN COORDINATES \(A\.U\.\)\n.*\n.*\n((?: +\d+ .*\n)+)"
_NOT_THE_LEVEL = re.compile(
    r"(?i)\w*opt(ts)?|(an|num)?freq|numgrad|engrad|sp|pal\d+|\w*scf(conv\d+)?|\w*conv|\w*print\w*"
    r"|printbasis|printmos|bohrs|(u|r|ro)(ks|hf)|moread|(no)?(trah|diis|autostart|pop|usesym)|kdiis"
    r"|xyzfile|keep\w+|\S*neb\S*|scants|irc|uno|uco|nbo"
)


def is_orca(text: str) -> bool:
    return "* O   R   C   A *" in text[:20_000]


def read_orca(text: str) -> ParsedJob:
    """Raise ValueError with what is wrong."""
    if FINISHED not in text[-20_000:]:
        raise ValueError("the job did not finish")
    if re.search(SCF_FAILED, text[text.rfind("CARTESIAN COORDINATES (A.U.)") :]):
        raise ValueError("its SCF did not converge")
    typed = "\n".join(re.findall(r"^\| *\d+>([^#\n]*)", text, re.MULTILINE))
    refuse_unknown_job(UNKNOWN_INPUT, typed)
    symbols, positions, masses = _geometry(text, typed)
    before, found, after = text.rpartition("\nVIBRATIONAL FREQUENCIES")
    listed = numbers(" ".join(re.findall(r"^ *\d+: +(\S+) +cm\*\*-1", after, re.MULTILINE)))
    # An optimisation may print the frequencies of its first guess.
    is_final = found and same_shape(_geometry(before, typed)[1], positions)
    return ParsedJob(
        symbols,
        positions,
        masses,
        *_state(text),
        orca_energy(text),
        _level(text),
        listed[listed != 0] / _scaling(after) if is_final else None,
        warnings=["its optimisation did not converge"] * ("optimization did not converge" in text),
    )


def orca_energy(output: str) -> float:
    refuse_unknown_job(_UNKNOWN_ENERGIES, output)
    return float(last(rf"FINAL SINGLE POINT ENERGY +({NUMBER})", output, "energy"))


def _geometry(output: str, typed: str) -> tuple[tuple[str, ...], Floats, Floats]:
    """Return the last symbols, positions and masses. A terse output has them only in its input."""
    is_typed = not re.search(_GEOMETRY, output) and not re.search(r"(?i)!.*opt|neb", typed)
    pattern, text = (r"(?i)^ *\* *xyz .*\n([^*]+)", typed) if is_typed else (_GEOMETRY, output)
    block = last(pattern, text, "geometry")
    rows = [line.split()[not is_typed :] for line in block.splitlines() if line.strip()]
    symbols = tuple(re.sub(r"[^A-Za-z].*", "", row[0]).capitalize() for row in rows)
    if is_typed:
        unit = BOHR if re.search(r"(?i)\bbohrs\b", typed) else 1.0
        return symbols, unit * np.array([r[1:4] for r in rows], float), standard_masses(symbols)
    table = np.array([row[-4:] for row in rows], dtype=float)
    return symbols, BOHR * table[:, 1:], table[:, 0]


def _scaling(listing: str) -> float:
    found = re.search(rf"Scaling factor for frequencies = +({NUMBER})", listing)
    return float(found[1]) if found else 1.0


def _state(text: str) -> tuple[int, int]:
    """Its interface to xtb does not print them."""
    charge = re.findall(r"Total Charge +Charge +\.+ +(-?\d+)", text)
    spin = re.findall(r"Multiplicity +Mult +\.+ +(\d+)", text)
    typed = re.findall(r"(?im)^\| *\d+> *\* *\w+ +(-?\d+) +(\d+)", text)
    if not (stated := list(zip(charge, spin, strict=False)) or typed):
        raise ValueError("its output has no charge and multiplicity")
    return int(stated[-1][0]), int(stated[-1][1])


def _level(text: str) -> str:
    typed = " ".join(re.findall(r"^\| *\d+> *!([^#\n]*)", text, re.MULTILINE))
    words = {word.upper() for word in typed.split() if not _NOT_THE_LEVEL.fullmatch(word)}
    # These settings of the %method block are another way to choose the functional.
    chosen = r"(?im)^\| *\d+>[^#\n]*?\b(?:functional|exchange|correlation|ScalHFX) +(\S+)"
    words |= {word.upper() for word in re.findall(chosen, text)}
    if dielectric := re.search(rf"^ *Epsilon +\.+ +({NUMBER})", text, re.MULTILINE):
        words = {word for word in words if not word.startswith(("CPCM", "SMD"))}
        words.add(f"{'SMD' if 'SMD-CDS' in text or 'SMD CDS' in text else 'CPCM'}({dielectric[1]})")
    return " ".join(sorted(words)) or "HF"
