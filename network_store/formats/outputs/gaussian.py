"""Logs of Gaussian 09 and 16."""

import re

import numpy as np
from periodictable import elements

from network_store.formats.outputs.job import NUMBER, ParsedJob, last, numbers

FINISHED = r"Normal termination of Gaussian[^\n]*\s*\Z"
_CORRELATED = rf"\\(MP[2-5][SDTQ]*|CCS?D(?:\(T\))?|QCISD(?:\(T\))?|CIS?D|BD(?:\(T\))?)=({NUMBER})"
_OTHER_ENERGIES = (
    r"ONIOM: extrapolated|Total Energy, E\(TD|^ (CBS-\w+|G[234]\w*) ?\(0 K\)|Counterpoise corr"
)


def is_gaussian(text: str) -> bool:
    return bool(re.search(r"Entering Gaussian System|^ Gaussian \d\d[:,]", text[:20_000], re.M))


def read_gaussian(text: str) -> ParsedJob:
    """Raises ValueError with what is wrong. A file may hold several jobs, one after another."""
    if not re.search(
        r"Normal termination of Gaussian[^\n]*\s*(?:[^\n]*\n?){0,40}\Z", text[-5000:]
    ) or (text.rfind("Link1:  Proceeding") > text.rfind("Normal termination")):
        raise ValueError("the job did not finish")
    if found := re.search(_OTHER_ENERGIES, text, re.MULTILINE):
        raise ValueError(f"its kind of energy is not read ('{found[0].strip()}')")
    *jobs, _ = re.split(r"Normal termination of Gaussian", text)
    jobs = [job for job in jobs if "SCF Done" in job] or jobs
    vibrating = next((job for job in reversed(jobs) if " Frequencies -- " in job), None)
    structure = vibrating or jobs[-1]
    block = last(r"orientation: +\n(?:.*\n){4}((?: +\d+ +-?\d+ .*\n)+)", structure, "geometry")
    rows = [row for row in map(str.split, block.splitlines()) if int(row[1]) > 0]
    atoms = [elements[int(row[1])] for row in rows]
    stated = numbers(" ".join(re.findall(r"has atomic number +\d+ and mass(.*)", structure)))
    charge, spin = re.findall(r"Charge = *(-?\d+) Multiplicity = *(\d+)", text)[-1]
    listed = (vibrating or "").rpartition("Harmonic frequencies")[2]
    return ParsedJob(
        tuple(atom.symbol for atom in atoms),
        np.array([row[-3:] for row in rows], dtype=float),
        stated[-len(atoms) :] if len(stated) else np.array([atom.mass for atom in atoms]),
        int(charge),
        int(spin),
        gaussian_energy(jobs[-1]),
        _level(jobs[-1]),
        numbers(" ".join(re.findall(r" Frequencies -- (.*)", listed))) if vibrating else None,
        _level(structure),
    )


def gaussian_energy(output: str) -> float:
    """The archive entry lists correlated energies by rising level, double hybrids as MP2."""
    if found := _correlated(output):
        return float(found[1])
    if re.search(r"E\(MP2\)|EUMP2|^ E2\(|E\(CORR\)|E\(CI\)", output, re.MULTILINE | re.IGNORECASE):
        raise ValueError("its output has no archive entry with the correlated energy")
    return float(numbers(last(rf"SCF Done: +E\(\S+\) = +({NUMBER})", output, "energy"))[0])


def archive(output: str) -> str:
    """Windows writes | for the backslash."""
    entry = last(r"^ 1[\\|]1[\\|](?:.+\n)+", output, "archive entry")
    return entry.replace("\n ", "").replace("|", "\\")


def _correlated(output: str) -> tuple[str, str] | None:
    has_archive = re.search(r"^ 1[\\|]1[\\|]", output, re.MULTILINE)
    return next(reversed(re.findall(_CORRELATED, archive(output))), None) if has_archive else None


def _level(job: str) -> str:
    method = last(r"SCF Done: +E\((?:RO|R|U)?(\S+)\)", job, "energy")
    if method == "HF" and (found := _correlated(job)):
        method = found[0]
    basis = re.findall(r"Standard basis: (\S+)|(General) basis", job)
    words = [f"{method}/{''.join(basis[-1])}" if basis else method]
    if found_dispersion := re.search(r"R6Disp: +Grimme-(\S+)", job):
        words.append(found_dispersion[1])
    if solvent := re.search(r"^ Solvent +: (\S+), Eps", job, re.MULTILINE):
        words.append(f"{'SMD' if 'SMD-CDS' in job else 'PCM'}({solvent[1]})")
    return " ".join(words)
