"""Psi4, from 1.3 on."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from network_store.errors import InputError
from network_store.formats.outputs.job import NUMBER
from network_store.model.network import Floats
from simulators.quantum.levels.programs.adapter import (
    ERRORS,
    OUTPUT,
    JobType,
    ProgramAdapter,
    ProgramJob,
    ReportedSettings,
    first,
    first_number,
    has,
    lines,
)
from simulators.quantum.settings import LevelSettings

_PLANNED = 0.8  # of the memory
_CALLS = {JobType.ENERGY: "energy", JobType.GRADIENT: "gradient", JobType.HESSIAN: "hessian"}
_DAMPED = "set {\nmaxiter 300\ndamping_percentage 30\nguess gwh\n}"
_SAVING = """import json
with open("job.json", "w") as file:
    json.dump([variable("CURRENT ENERGY"), found.np.tolist() if hasattr(found, "np") else []], file)
"""


class Psi4(ProgramAdapter):
    title = "Psi4"
    finished = r"Psi4 exiting successfully"
    scf_failed = r"Could not converge SCF|SCFConvergenceError"
    boilerplate = (
        r"^\s*(File \"|\^+|Traceback|-->|raise )|Psi4 (stopped|wall|enc)|Printing out|json|core\."
        r"|^!.*!$|Resources and help"  # the box repeats the error
    )
    reserved = r"^\s*(molecule|memory)\b|\b(energy|gradient|hessian|opt\w*|freq\w*) *\("
    own_solvent = r"\b(pcm|ddx)\b"
    solvent_model = ""  # its models are optional modules, which many builds lack
    stdout = ERRORS

    def __init__(self, settings: LevelSettings, solvent: str | None):
        super().__init__(settings, solvent)
        if not settings.method:
            raise InputError('Psi4 needs a method, as in method = "b3lyp"')

    def command(self, program: list[str], job: ProgramJob) -> list[str]:
        return [*program, "-i", "job.in", "-o", OUTPUT, "-n", str(job.cores)]

    def environment(self, folder: Path) -> dict[str, str]:
        return {"PSI_SCRATCH": str(folder)}

    def inputs(self, job: ProgramJob) -> dict[str, str]:
        given = self.settings
        options = lines(
            given.basis and f"basis {given.basis}",
            f"reference {'uhf' if job.structure.unpaired else 'rhf'}",
            *map(str.strip, given.keywords.split(";")),
        )
        text = lines(
            f"memory {int(_PLANNED * job.memory)} mb" if job.memory else "",
            f"molecule {{\n{job.structure.charge} {job.multiplicity}\n{job.atoms()}",
            "no_reorient\nno_com\nsymmetry c1\n}",
            f"set {{\n{options}}}",
            given.input,
            _DAMPED if job.damped_scf else "",
            f"found = {_CALLS[job.kind]}({json.dumps(self.for_job(given.method, job))})",
            _SAVING,
        )
        return {"job.in": text}

    def reported(self, output: str, folder: Path) -> ReportedSettings:
        solvated = has(r"(PCM|DD) (Polarization|Solvation) Energy", output)
        dielectric = first_number(rf"^(?:Permittivity| +solvent_epsilon) += +({NUMBER})", output)
        return ReportedSettings(
            first(r"^ +Psi4 (\d\S*)", output),
            first_number(r"^ +Charge += +(-?\d+)", output),
            first_number(r"^ +Multiplicity += +(\d+)", output),
            dielectric if solvated else None,
            first_number(r"^ +Threads: +(\d+)", output),
            first_number(r"Threads, +(\d+) MiB Core", output, 1.048576),
            first_number(rf"@S\^2 Observed: +({NUMBER})", output),
        )

    def energy(self, output: str, folder: Path) -> float:
        return float(_saved(folder)[0])

    def gradient(self, output: str, folder: Path) -> Floats:
        return np.array(_saved(folder)[1]).ravel()

    def hessian(self, output: str, folder: Path) -> Floats:
        return np.array(_saved(folder)[1])


def _saved(folder: Path) -> Any:
    return json.loads((folder / "job.json").read_text())
