"""Outputs of xtb 6, which print a geometry only after an optimisation."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from network_store.errors import InputError
from network_store.formats.common.limits import read_limited
from network_store.formats.outputs.job import (
    NUMBER,
    ParsedJob,
    last,
    numbers,
    refuse_unknown_job,
    standard_masses,
)
from network_store.molecules.xyz import parse_xyz

_UNKNOWN_FLAGS = (
    r"--(o?md|meta\w+|path|oniom|vip(ea)?|vea|vfukui|vomega|dipro|modef)\b|RELAXED SCAN"
)
_R_IN_CALORIES = 1.987204  # per mol and K


def is_xtb(text: str) -> bool:
    return "* xtb version" in text[:5000]


def read_xtb(text: str, path: Path) -> ParsedJob:
    """Raise ValueError with what is wrong. The input geometry is looked for beside `path`."""
    if "* finished run on" not in text or "abnormal termination" in text:
        raise ValueError("the job did not finish")
    refuse_unknown_job(_UNKNOWN_FLAGS, text)
    call, symbols = last(r"program call +: (.*)", text, "command line"), _symbols(text)
    listed = text.rpartition("projected vibrational frequencies")[2]
    wavenumbers = numbers(" ".join(re.findall(r"^eigval :(.*)", listed, re.MULTILINE)))
    method = re.findall(r"Hamiltonian +(\S+) +:", text) or ["GFN-FF"]
    solvent = re.search(r"--?(alpb|gbsa|g|cosmo|cpcmx) +(\S+)", call)
    job = ParsedJob(
        symbols,
        np.zeros((0, 3)),
        standard_masses(symbols),
        round(float(last(rf"total charge +({NUMBER})", text, "charge"))),
        _multiplicity(text, call),
        float(last(rf"TOTAL ENERGY +({NUMBER})", text, "energy")),
        method[-1] + (f" {solvent[1].upper()}({solvent[2].lower()})" if solvent else ""),
        wavenumbers[wavenumbers != 0] if len(wavenumbers) else None,
        warnings=["its optimisation did not converge"] * ("FAILED TO CONVERGE" in text),
    )
    with suppress(InputError, OSError, ValueError):
        found, positions = parse_xyz(_geometry(text, path))
        if found == symbols:
            return replace(job, positions=positions)
    if job.wavenumbers is None or not len(job.wavenumbers):
        return job
    temperature = float(last(rf"^ *({NUMBER}) +VIB ", text, "thermochemistry"))
    entropy = float(last(r"^ +ROT .* (\S+) *$", text, "thermochemistry")) / _R_IN_CALORIES
    power = 1.0 if len(job.wavenumbers) == 3 * len(symbols) - 5 else 1.5
    return replace(job, rotation_at_1k=math.exp(entropy - power) / temperature**power)


def _symbols(text: str) -> tuple[str, ...]:
    """Read lines such as `1  6 C   1-6, 11, 12`, which may continue on the next."""
    found: dict[int, str] = {}
    table = last(r"ID +Z sym\. +atoms\n((?:.+\n)+)", text, "list of atoms")
    for symbol, ranges in re.findall(r"\d+ +\d+ ([A-Za-z]+) +((?:[\d-]+,\s*)*[\d-]+)", table):
        for ends in (each.split("-") for each in ranges.split(",")):
            found |= dict.fromkeys(range(int(ends[0]), int(ends[-1]) + 1), symbol.capitalize())
    return tuple(found[number + 1] for number in range(len(found)))


def _multiplicity(text: str, call: str) -> int:
    unpaired = re.findall(r"(?:--uhf|-u) +(\d+)", call) or re.findall(r"# unpaired\D+(\d+)", text)
    spin = re.findall(rf"^ +spin +: +({NUMBER})", text, re.MULTILINE)
    electrons = re.findall(r"# electrons +(\d+)", text) or ["0"]
    stated = round(2 * float(spin[-1])) if spin else int(unpaired[-1]) if unpaired else 0
    return 1 + max(stated, int(electrons[-1]) % 2)


def _geometry(text: str, path: Path) -> str:
    if "final structure:" in text:
        return last(
            r"final structure:\n=+\n(\d+\n.*\n(?: *[A-Za-z]+ +\S+ +\S+ +\S+ *\n)+)", text, ""
        )
    name = Path(last(r"coordinate file +: (.*\S)", text, "coordinate file")).name
    return read_limited(path.with_name(name)).decode()
