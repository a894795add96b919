"""Logs of Gaussian 09 and 16."""

import re
from dataclasses import replace

import numpy as np
from periodictable import elements

from network_store.formats.outputs.job import (
    NUMBER,
    ParsedJob,
    last,
    main_isotope_masses,
    numbers,
    refuse_unknown_job,
)

FINISHED = r"Normal termination of Gaussian[^\n]*\s*\Z"
UNKNOWN_KEYWORDS = (
    r"(?<![^\s#])(RO|R|U)?(TDA?|CIS|EOM-?\w*|SAC-?CI|ZINDO|CAS(SCF)?|GVB|ONIOM|CBS-\w+|W1\w*"
    r"|G[1-4](MP2)?(B3)?|Counterpoise|IRC(Max)?|Scan|ADMP|BOMD|External)(?![\w-])(\(D\))?"
)
"""With these in its route, a job's energy is not the SCF's or a known correlated one."""

_UNKNOWN_ENERGIES = (
    r"ONIOM: extrapolated|Total Energy, E\((TD|CIS|EOM)[\w/-]*|Counterpoise corr"
    r"|^ (CBS-\w+|G[234]\w*) ?\(0 K\)"
)
_KNOWN_JOBS = r"(?i)SP|[FP]?(Opt|TS|Saddle)|Freq|Force|Stability|Polar|NMR|Mixed"
_CORRELATED = r"MP[2-5][SDTQ]*|CCS?D(\(T\))?|QCISD(\(TQ?\))?|CIS?D|BD(\(TQ?\))?"
_DISPLACEMENTS = r"D2E?Numr|Numerically differentiating|Numerical evaluation of force"
_IN_THE_LEVEL = (
    r"(?i)(?<![^\s#])(?:Em\w*\W{1,3}(G?D[23]\w*|PFD)|(Field\S+))|\b(DKH\w*|3/(?:7[4-9]|124)=\d+)"
)


def is_gaussian(text: str) -> bool:
    return bool(re.search(r"Entering Gaussian System|^ Gaussian \d\d[:,]", text[:20_000], re.M))


def read_gaussian(text: str) -> ParsedJob:
    """Raise ValueError with what is wrong. A file may hold several jobs, one after another."""
    if not re.search(
        r"Normal termination of Gaussian[^\n]*\s*(?:[^\n]*\n?){0,40}\Z", text[-5000:]
    ) or (text.rfind("Link1:  Proceeding") > text.rfind("Normal termination")):
        raise ValueError("the job did not finish")
    jobs: list[ParsedJob] = []
    refusals: list[tuple[int, ValueError]] = []  # each with the number of jobs read before it
    route = basis = ""
    for output in text.split("Normal termination of Gaussian")[:-1]:
        # The second step of Opt Freq takes its keywords and its basis from the first.
        route = route if "genchk" in _route(output).lower() and route else _route(output)
        named = re.findall(r"Standard basis: (\S+)|(General) basis", output)
        is_inherited = "Basis read from" in output
        basis = "".join(named[-1]) if named else (basis or "General") * is_inherited
        try:
            jobs.append(_read_job(output, route, basis))
        except ValueError as error:
            refusals.append((len(jobs), error))
    if not jobs:
        raise refusals[0][1]
    main = next((job for job in reversed(jobs) if job.wavenumbers is not None), jobs[-1])
    later = jobs[(index := jobs.index(main)) :]
    warnings = [f"a later job in it is left out: {why}" for at, why in refusals if at > index]
    best = [
        job for job in later if job.has_shape_of(main) and job.multiplicity == main.multiplicity
    ]
    if best[-1] is not jobs[-1]:
        warnings.append("its last job is left out, since it is on another structure or state")
    level, warnings = best[-1].level, list(dict.fromkeys(warnings))
    changes = replace(main, energy=best[-1].energy, level=level, frequency_level=main.level)
    return replace(changes, warnings=warnings)


def _read_job(output: str, route: str, basis: str) -> ParsedJob:
    refuse_unknown_job(UNKNOWN_KEYWORDS, route)
    energy, undisplaced = gaussian_energy(output), _before_displacements(output)
    block = last(r"orientation: +\n(?:.*\n){4}((?: +\d+ +-?\d+ .*\n)+)", undisplaced, "geometry")
    rows = [row for row in map(str.split, block.splitlines()) if int(row[1]) > 0]
    symbols = tuple(elements[int(row[1])].symbol for row in rows)
    stated = numbers(" ".join(re.findall(r"has atomic number +\d+ and mass(.*)", output)))
    # The states of any fragments follow that of the whole.
    state = re.search(r"Charge = *(-?\d+) Multiplicity = *(\d+)", output)
    if not (state := state or re.search(r"\\\\(-?\d+),(\d+)[\\ ]", archive(output))):
        raise ValueError("its output has no charge and multiplicity")
    listed = re.findall(r" Frequencies -- (.*)", output.rpartition("Harmonic frequencies")[2])
    return ParsedJob(
        symbols,
        np.array([row[-3:] for row in rows], dtype=float),
        stated[-len(symbols) :] if len(stated) else main_isotope_masses(symbols),
        int(state[1]),
        int(state[2]),
        energy,
        _level(output, route, basis),
        numbers(" ".join(listed)) if listed else None,
    )


def gaussian_energy(output: str) -> float:
    """Return the energy of the method that the archive entry names, at the job's own geometry."""
    refuse_unknown_job(_UNKNOWN_ENERGIES, output)
    method, stated = _archived_method(output)
    if method and method != "HF":
        return stated
    if re.search(r"E\(MP2\)|EUMP2|^ E2\(|E\(CORR\)|E\(CI\)", output, re.MULTILINE | re.IGNORECASE):
        raise ValueError("its output has no archive entry with the correlated energy")
    pattern = rf"SCF Done: +E\(\S+\) = +({NUMBER})"
    energy = float(numbers(last(pattern, _before_displacements(output), "energy"))[0])
    # The archive entry has fewer digits, but is never that of a displaced geometry.
    return stated if method and abs(energy - stated) > 1e-6 else energy


def archive(output: str) -> str:
    """Windows writes | for the backslash."""
    entry = last(r"^ 1[\\|]1[\\|](?:.+\n)+", output, "archive entry")
    return entry.replace("\n ", "").replace("|", "\\")


def _archived_method(output: str) -> tuple[str, float]:
    """Return the archive entry's name for the job's energy, and that energy.

    The name is HF for any SCF, MP2 for a double hybrid, and empty if there is no entry.
    """
    if not re.search(r"^ 1[\\|]1[\\|]", output, re.MULTILINE):
        return "", np.nan
    entry = archive(output)
    kind, named = entry.split("\\")[3:5]
    method = re.sub(r"^(RO|R|U)|-(FC|FU|RW)\w*$", "", named)
    energies = dict(re.findall(rf"\\([\w()]+)=({NUMBER})(?=\\)", entry))
    if not re.fullmatch(_CORRELATED, method) and _scf_method(output) != "HF":
        method = "MP2" if "MP2" in energies else "HF"
    if not re.fullmatch(_KNOWN_JOBS, kind) or not re.fullmatch(f"HF|{_CORRELATED}", method):
        raise ValueError(f"its kind of job is not read ('{kind} {named}')")
    if method not in energies:
        raise ValueError(f"its archive entry has no energy for {named}")
    return method, float(energies[method])


def _before_displacements(output: str) -> str:
    """Numerical and anharmonic frequencies add an SCF for each displaced geometry."""
    start = re.split(_DISPLACEMENTS, output, maxsplit=1)[0]
    is_freq = " Frequencies -- " in output and "Berny optimization" not in output[len(start) :]
    return start if is_freq and "SCF Done" in start else output


def _route(output: str) -> str:
    found = re.search(r"^ -{3,}\n( #.*\n(?:.*\n){0,20}?) -{3,}\n", output, re.MULTILINE)
    return "".join(line[1:] for line in found[1].splitlines()) if found else ""


def _scf_method(output: str) -> str:
    return last(r"SCF Done: +E\((?:RO|R|U)?(\S+)\)", output, "energy")


def _level(output: str, route: str, basis: str) -> str:
    method = _scf_method(output)
    method = (_archived_method(output)[0] or method) if method == "HF" else method
    words = [f"{method}/{basis}" if basis else method]
    words += sorted("".join(found).upper() for found in re.findall(_IN_THE_LEVEL, route))
    if solvent := re.search(rf"^ Solvent +: (.+?),\s+Eps *= *({NUMBER})", output, re.MULTILINE):
        model = "SMD" if "SMD-CDS" in output else "CPCM" if ": C-PCM" in output else "PCM"
        words.append(f"{model}({solvent[1]}, eps={float(solvent[2]):.4g})")
    return " ".join(words)
