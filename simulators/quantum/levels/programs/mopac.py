"""MOPAC, from 2016 on. Its heat of formation serves as the energy."""

import re
from pathlib import Path

import numpy as np

from network_store.formats.outputs.job import NUMBER, last, numbers
from network_store.model.network import Floats
from network_store.molecules.thermochemistry import HARTREE
from network_store.units import AVOGADRO, KJ_PER_MOL
from simulators.quantum.levels.programs.adapter import (
    ERRORS,
    JobType,
    ProgramAdapter,
    ProgramJob,
    ReportedSettings,
    first,
    first_number,
    from_triangle,
    has,
    lines,
)
from simulators.quantum.solvents import CONTINUA
from simulators.quantum.structure import BOHR

_KCAL = KJ_PER_MOL["kcal/mol"] / HARTREE
_MILLIDYNE = 1e-18 * AVOGADRO / 1e3 / HARTREE  # in Hartree/Angstrom
_SPINS = ("", "UHF DOUBLET", "UHF TRIPLET")
_JOBS = {
    JobType.ENERGY: "1SCF",
    JobType.GRADIENT: "1SCF GRADIENTS",
    JobType.HESSIAN: "FORCE LET NOREOR",
    JobType.MINIMUM: "LET CYCLES=200",
}


class Mopac(ProgramAdapter):
    title = "MOPAC"
    finished = r"JOB ENDED NORMALLY|== MOPAC DONE =="
    scf_failed = r"UNABLE TO ACHIEVE SELF-CONSISTENCE|FAILED TO ACHIEVE SCF"
    boilerplate = r"ENDED NORMALLY|ended normally|MOPAC DONE|JOB TIME|normal termination messages"
    reserved = (
        r"(?<!\S)(1SCF|0SCF|FORCE\w*|GRAD\w*|TS|EF|IRC|DRC|SADDLE|CHARGE|THREADS|AUX|MS|SINGLET"
        r"|DOUBLET|TRIPLET|RHF)\b"
    )
    own_solvent = r"\bEPS ?="
    solvent_model = "COSMO"
    optimises = True
    stdout = ERRORS

    def level(self) -> str:
        return super().level() or "PM7"

    def noise(self) -> float:
        return 3e-5 if self._is_solvated() else super().noise()

    def _is_solvated(self) -> bool:
        """Tell whether COSMO is on, whose cavity makes the energy jump."""
        return bool(self.solvent) or self.names_a_solvent

    def command(self, program: list[str], job: ProgramJob) -> list[str]:
        return [*program, "job.mop"]

    def inputs(self, job: ProgramJob) -> dict[str, str]:
        given = self.level()
        ours = [
            *("NOSYM", "GEO-OK", f"SCFCRT=1.D-{6 if job.damped_scf else 8}"),
            *[f"GNORM={1.0 if self._is_solvated() else 0.1}"] * (job.kind is JobType.MINIMUM),
            *_SPINS[job.structure.unpaired].split(),
            *_JOBS[job.kind].split(),
            *["PULAY", "SHIFT=20", "ITRY=5000"] * job.damped_scf,
        ]
        # MOPAC refuses a keyword that stands twice, and the user's goes first.
        words = [w for w in ours if not has(rf"(?<!\S){re.escape(w.partition('=')[0])}\b", given)]
        words += [f"CHARGE={job.structure.charge}", f"THREADS={job.cores}"]
        words += [f"EPS={CONTINUA[self.solvent].dielectric}"] if self.solvent else []
        rows = zip(job.structure.symbols, job.structure.positions, strict=True)
        atoms = (f"{symbol} {x:.10f} 1 {y:.10f} 1 {z:.10f} 1" for symbol, (x, y, z) in rows)
        keywords = " ".join([given, *words, "AUX(PRECISION=9,MOS=0)"])
        return {"job.mop": lines(keywords, "kinscout", " ", *atoms)}

    def reported(self, output: str, folder: Path) -> ReportedSettings:
        aux = _aux(folder)
        electrons = first_number(r"NUM_ELECTRONS=(\d+)", aux)
        cores = sum(map(int, _entry(aux, "ATOM_CORE").split()))
        alpha, beta = (first_number(rf"NUM_{s}_ELECTRONS=(\d+)", aux) for s in ("ALPHA", "BETA"))
        return ReportedSettings(
            first(r"MOPAC_VERSION=(\S+)", aux),
            None if electrons is None else cores - electrons,
            1 + (alpha or 0) - (beta or 0),
            first_number(r"^ \* +EPS=([\d.]+) +- USE", output),
            first_number(r"^ \* +THREADS=(\d+)", output),
        )

    def energy(self, output: str, folder: Path) -> float:
        heat = last(rf"^ HEAT_OF_FORMATION:KCAL/MOL=({NUMBER})", _aux(folder), "energy")
        return float(_KCAL * numbers(heat)[0])

    def gradient(self, output: str, folder: Path) -> Floats:
        return _KCAL * BOHR * numbers(_entry(_aux(folder), "GRADIENTS"))

    def hessian(self, output: str, folder: Path) -> Floats:
        aux = _aux(folder)
        roots = np.repeat(np.sqrt(numbers(_entry(aux, "ISOTOPIC_MASSES"))), 3)
        weighted = from_triangle(numbers(_entry(aux, "HESSIAN_MATRIX")))
        return np.asarray(_MILLIDYNE * BOHR**2 * weighted * np.outer(roots, roots))

    def minimum(self, folder: Path) -> Floats:
        return numbers(_entry(_aux(folder), "ATOM_X_OPT"))


def _aux(folder: Path) -> str:
    return (folder / "job.aux").read_text()


def _entry(aux: str, name: str) -> str:
    return last(rf"^ {name}[:\[].*=\n(?: #.*\n)?([-+.\d\s]+)", aux, name.lower())
