"""Outputs of ORCA 4 to 6."""

import re

import numpy as np

from network_store.formats.outputs.job import NUMBER, ParsedJob, last, numbers

FINISHED = r"ORCA TERMINATED NORMALLY"
SCF_FAILED = r"SCF NOT CONVERGED|SCF not fully converged|wavefunction IS NOT (FULLY )?CONVERGED"
_BOHR = 0.529177210903  # Angstrom
_NOT_THE_LEVEL = re.compile(
    r"(?i)\w*opt(ts)?|(an|num)?freq|numgrad|engrad|sp|pal\d+|\w*scf(conv\d+)?|\w*conv|\w*print\w*"
    r"|printbasis|printmos|(u|r|ro)(ks|hf)|moread|(no)?(trah|diis|autostart|pop|usesym)|kdiis"
    r"|xyzfile|keep\w+|\S*neb\S*|scants|irc|uno|uco|nbo"
)


def is_orca(text: str) -> bool:
    return "* O   R   C   A *" in text[:20_000]


def read_orca(text: str) -> ParsedJob:
    """Raises ValueError with what is wrong."""
    if FINISHED not in text[-20_000:]:
        raise ValueError("the job did not finish")
    if re.search(SCF_FAILED, text[text.rfind("CARTESIAN COORDINATES (A.U.)") :]):
        raise ValueError("its SCF did not converge")
    before, found, after = text.rpartition("\nVIBRATIONAL FREQUENCIES")
    pattern = r"CARTESIAN COORDINATES \(A\.U\.\)\n.*\n.*\n((?: +\d+ .*\n)+)"
    rows = [line.split() for line in last(pattern, before or after, "geometry").splitlines()]
    listed = numbers(" ".join(re.findall(r"^ *\d+: +(\S+) +cm\*\*-1", after, re.MULTILINE)))
    charge, spin = _state(text)
    unconverged = "The optimization did not converge" in text
    return ParsedJob(
        tuple(re.sub(r"[^A-Za-z].*", "", row[1]) for row in rows),
        _BOHR * np.array([row[-3:] for row in rows], dtype=float),
        np.array([row[-4] for row in rows], dtype=float),
        charge,
        spin,
        orca_energy(text),
        _level(text),
        listed[listed != 0] / _scaling(after) if found else None,
        doubts=["its optimisation did not converge"] * unconverged,
    )


def orca_energy(output: str) -> float:
    return float(last(rf"FINAL SINGLE POINT ENERGY +({NUMBER})", output, "energy"))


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
    if dielectric := re.search(rf"^ *Epsilon +\.+ +({NUMBER})", text, re.MULTILINE):
        words = {word for word in words if not word.startswith(("CPCM", "SMD"))}
        words.add(f"{'SMD' if 'SMD-CDS' in text or 'SMD CDS' in text else 'CPCM'}({dielectric[1]})")
    return " ".join(sorted(words)) or "HF"
