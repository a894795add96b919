"""ORCA 4 to 6."""

import re
from pathlib import Path

import numpy as np

from network_store.formats.outputs.job import NUMBER, last, numbers
from network_store.formats.outputs.orca import FINISHED, SCF_FAILED, UNKNOWN_INPUT, orca_energy
from network_store.model.network import Floats
from simulators.quantum.levels.programs.adapter import (
    JobType,
    ProgramAdapter,
    ProgramJob,
    ReportedSettings,
    engrad_gradient,
    first,
    first_number,
    has,
    lines,
)
from simulators.quantum.solvents import CONTINUA

_PLANNED = 0.75  # of the memory: ORCA takes more than %maxcore says


class Orca(ProgramAdapter):
    title = "ORCA"
    finished, scf_failed = FINISHED, SCF_FAILED
    reserved = (
        r"(?<![^\s!])(\w*Opt|\w*OptTS|ScanTS|(An|Num)?Freq|EnGrad|IRC|\S*NEB\S*|MD|GOAT|PAL\d+|SP)"
        r"(?!\S)|%(pal|maxcore|coords|compound)\b|^\s*\*\s*(xyz|int|gzmt)|\$new_job"
        rf"|{UNKNOWN_INPUT}"
    )
    own_solvent = r"\b(c-?pcmc?|smd|alpb|cosmors)\b"
    uses_mpi = True

    def command(self, program: list[str], job: ProgramJob) -> list[str]:
        return [*program, "job.inp"]

    def inputs(self, job: ProgramJob) -> dict[str, str]:
        given = self.settings
        # Not every method has analytic second derivatives.
        kind = {JobType.GRADIENT: "EnGrad", JobType.HESSIAN: "NumFreq" if job.is_retry else "Freq"}
        slow = job.damped_scf and not has("SlowConv", given.keywords)
        words = [given.method, given.basis, given.keywords.replace("!", " ")]
        words = [self.for_job(each, job) for each in words]
        words.append(kind.get(job.kind, ""))
        words += ["CPCM"] * bool(self.solvent) + ["SlowConv"] * slow
        smd = (
            self.solvent and f'%cpcm\n  smd true\n  smdsolvent "{CONTINUA[self.solvent].orca}"\nend'
        )
        text = lines(
            "! " + " ".join(" ".join(words).split()),
            f"%pal nprocs {job.cores} end" if job.cores > 1 else "",
            f"%maxcore {int(_PLANNED * job.memory / job.cores)}" if job.memory else "",
            smd,
            given.input,
            "%scf maxiter 500 end" if job.damped_scf else "",
            f"* xyz {job.structure.charge} {job.multiplicity}",
            job.atoms(),
            "*",
        )
        return {"job.inp": text}

    def reported(self, output: str, folder: Path) -> ReportedSettings:
        cores = first_number(r"Program running with (\d+) parallel", output) or 1
        return ReportedSettings(
            first(r"Program Version (\S+)", output),
            first_number(r"Total Charge +Charge +\.+ +(-?\d+)", output),
            first_number(r"Multiplicity +Mult +\.+ +(\d+)", output),
            first_number(rf"^ *Epsilon +\.+ +({NUMBER})", output),
            cores,
            first_number(r"(?i)maxcore[= ]+(\d+)", output, cores),
            first_number(rf"Expectation value of <S\*\*2> +: +({NUMBER})", output),
        )

    def energy(self, output: str, folder: Path) -> float:
        return orca_energy(output)

    def gradient(self, output: str, folder: Path) -> Floats:
        return engrad_gradient(folder)

    def hessian(self, output: str, folder: Path) -> Floats:
        """Read the Hessian's blocks of columns, whose headers hold only whole numbers."""
        text = last(r"^\$hessian\s+([^$#]*)", (folder / "job.hess").read_text(), "Hessian")
        size = int(text.split()[0])
        rows = [numbers(line) for line in text.splitlines() if re.search(NUMBER, line)]
        return np.array([np.concatenate(rows[index::size]) for index in range(size)])
