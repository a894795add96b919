"""The xtb program, from 6.5 on."""

import os
import re
import shlex
from pathlib import Path

from network_store.errors import InputError
from network_store.formats.outputs.job import NUMBER, last, numbers
from network_store.model.network import Floats
from network_store.molecules.xyz import parse_xyz
from simulators.quantum.levels.programs.adapter import (
    JobType,
    ProgramAdapter,
    ProgramJob,
    ReportedSettings,
    engrad_gradient,
    first,
    first_number,
    lines,
)
from simulators.quantum.settings import LevelSettings

_JOBS = {
    JobType.ENERGY: "--sp",
    JobType.GRADIENT: "--grad",
    JobType.HESSIAN: "--hess",
    JobType.MINIMUM: "--opt vtight",
}
_NO_SYMMETRY = "$symmetry\n  maxat=0"  # 6.5 crashes on the point group of a linear molecule
_OTHER_NAMES = {"chloroform": "chcl3", "dichloromethane": "ch2cl2"}


class XtbProgram(ProgramAdapter):
    title = "xtb"
    finished = r"\* finished run on"
    scf_failed = r"Self consistent charge iterator did not converge|SCF not converged"
    boilerplate = r"^#\d+ |^\s*at \./|Backtrace|^\s*at \.\./|floating-point exceptions"
    ignored_keyword = r"Unknown option.*"
    reserved = (
        r"(?<!\S)(--(gfnff|gff|chrg|uhf|o?opt|o?hess|bhess|grad|sp|scc|o?md|path|parallel|input)|-[cuoPI]"
        r"|\$(chrg|spin))\b"
    )
    own_solvent = r"(?<!\S)(--(alpb|gbsa|cosmo|cpcmx)|-g)\b"
    solvent_model = "ALPB"
    optimises = True

    def __init__(self, settings: LevelSettings, solvent: str | None):
        super().__init__(settings, solvent)
        method = re.fullmatch(r"(?i)(?:GFN([012])(?:-xTB)?)?", settings.method)
        if not method:
            raise InputError("xtb's method is GFN0, GFN1 or GFN2")
        try:
            self._flags = ["--gfn", method[1]] * bool(method[1]) + shlex.split(settings.keywords)
        except ValueError as error:
            raise InputError(f"xtb's keywords: {error}") from None

    def level(self) -> str:
        return super().level() or "GFN2"

    def command(self, program: list[str], job: ProgramJob) -> list[str]:
        state = f"--chrg {job.structure.charge} --uhf {job.structure.unpaired} -P {job.cores}"
        solvent = ["--alpb", _OTHER_NAMES.get(self.solvent, self.solvent)] if self.solvent else []
        ours = f"{_JOBS[job.kind]} {state} --input job.inp".split()
        return [*program, "job.xyz", *self._flags, *ours, *solvent]

    def environment(self, folder: Path) -> dict[str, str]:
        return {"OMP_STACKSIZE": os.environ.get("OMP_STACKSIZE", "256M")}

    def inputs(self, job: ProgramJob) -> dict[str, str]:
        damped = "$scc\n  maxiterations=1000\n  broydamp=0.1" if job.damped_scf else ""
        return {
            "job.xyz": lines(str(len(job.structure.symbols)), " ", job.atoms()),
            "job.inp": lines(self.settings.input.replace("$end", ""), _NO_SYMMETRY, damped, "$end"),
        }

    def reported(self, output: str, folder: Path) -> ReportedSettings:
        """Take the spin from the echoed command line, since xtb prints it nowhere else."""
        unpaired = first_number(r"program call +:.*--uhf (\d+)", output)
        solvent = first(r"^ +Solvent {2,}(\S+)$", output.replace(" h2o\n", " water\n"))
        return ReportedSettings(
            first(r"xtb version (\S+)", output),
            first_number(rf"total charge +({NUMBER})", output),
            None if unpaired is None else unpaired + 1,
            next((ours for ours, its in _OTHER_NAMES.items() if its == solvent), solvent),
            first_number(r"omp threads +: +(\d+)", output),
        )

    def energy(self, output: str, folder: Path) -> float:
        return float(last(rf"\| TOTAL ENERGY +({NUMBER})", output, "energy"))

    def gradient(self, output: str, folder: Path) -> Floats:
        return engrad_gradient(folder)

    def hessian(self, output: str, folder: Path) -> Floats:
        return numbers((folder / "hessian").read_text())

    def minimum(self, folder: Path) -> Floats:
        return parse_xyz((folder / "xtbopt.xyz").read_text())[1].ravel()
