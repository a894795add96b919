"""ORCA 4 to 6."""

import re
from pathlib import Path

import numpy as np

from network_store.formats.outputs.job import NUMBER, last, numbers
from network_store.formats.outputs.orca import FINISHED, SCF_FAILED, orca_energy
from network_store.model.network import Floats
from simulators.quantum.levels.programs.adapter import (
    Dialect,
    Job,
    Stated,
    Task,
    engrad_gradient,
    first,
    first_number,
    has,
    lines,
)
from simulators.quantum.solvents import CONTINUA

_PLANNED = 0.75  # of the memory: ORCA takes more than %maxcore says


class Orca(Dialect):
    title = "ORCA"
    finished, scf_failed = FINISHED, SCF_FAILED
    reserved = (
        r"(?<![^\s!])(\w*Opt|\w*OptTS|ScanTS|(An|Num)?Freq|EnGrad|IRC|\S*NEB\S*|MD|GOAT|PAL\d+|SP)"
        r"(?!\S)|%(pal|maxcore|coords|compound)\b|^\s*\*\s*(xyz|int|gzmt)|\$new_job"
    )
    own_solvent = r"\b(c-?pcmc?|smd|alpb|cosmors)\b"
    uses_mpi = True

    def command(self, program: list[str], task: Task) -> list[str]:
        return [*program, "job.inp"]

    def inputs(self, task: Task) -> dict[str, str]:
        given = self.settings
        # Not every method has analytic second derivatives.
        job = {Job.GRADIENT: "EnGrad", Job.HESSIAN: "NumFreq" if task.again else "Freq"}
        slow = task.careful and not has("SlowConv", given.keywords)
        words = [given.method, given.basis, given.keywords.replace("!", " "), job.get(task.job, "")]
        words += ["CPCM"] * bool(self.solvent) + ["SlowConv"] * slow
        smd = (
            self.solvent and f'%cpcm\n  smd true\n  smdsolvent "{CONTINUA[self.solvent].orca}"\nend'
        )
        text = lines(
            "! " + " ".join(" ".join(words).split()),
            f"%pal nprocs {task.cores} end" if task.cores > 1 else "",
            f"%maxcore {int(_PLANNED * task.memory / task.cores)}" if task.memory else "",
            smd,
            given.input,
            "%scf maxiter 500 end" if task.careful else "",
            f"* xyz {task.structure.charge} {task.multiplicity}",
            task.atoms(),
            "*",
        )
        return {"job.inp": text}

    def stated(self, output: str, folder: Path) -> Stated:
        cores = first_number(r"Program running with (\d+) parallel", output) or 1
        return Stated(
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
        """It comes in blocks of a few columns. Their headers hold whole numbers only."""
        text = last(r"^\$hessian\s+([^$#]*)", (folder / "job.hess").read_text(), "Hessian")
        size = int(text.split()[0])
        rows = [numbers(line) for line in text.splitlines() if re.search(NUMBER, line)]
        return np.array([np.concatenate(rows[index::size]) for index in range(size)])
