"""Gaussian 09 and 16."""

import re
from pathlib import Path

from network_store.formats.outputs.gaussian import (
    FINISHED,
    UNKNOWN_KEYWORDS,
    archive,
    gaussian_energy,
)
from network_store.formats.outputs.job import NUMBER, last, numbers
from network_store.model.network import Floats
from simulators.quantum.levels.programs.adapter import (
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

_PLANNED = 0.8  # of the memory: %mem leaves out the program itself
_SCF_OPTIONS = re.compile(r"\bSCF *(?:=? *\(([^)]*)\)|= *(\S+))", re.IGNORECASE)
_GEN_ELEMENTS = r"(?m)^ *(-?[A-Za-z]{1,2}[ ,]+)+0 *$"
_MEGABYTES = {"MB": 1, "GB": 1024}


class Gaussian(ProgramAdapter):
    title = "Gaussian"
    finished = FINISHED
    scf_failed = r"Convergence failure|No lower point found -- run aborted|SCF has not converged"
    reserved = (
        r"(?<![^\s#])(F?Opt|Freq\w*|Forces?|IRC|Scan|SP|Geom|Charge|(No)?Symm\w*)\b"
        rf"|%(mem|nproc\w*|cpu)\b|{UNKNOWN_KEYWORDS}"
    )
    own_solvent = r"\bSCRF\b"
    input_has_keywords = False
    stdin = "job.com"

    def environment(self, folder: Path) -> dict[str, str]:
        return {"GAUSS_SCRDIR": str(folder)}

    def inputs(self, job: ProgramJob) -> dict[str, str]:
        route = re.sub(r"#[PNTpnt]?(?!\w)|#", "", self.for_job(self.level(), job))
        words = [_with_quadratic_scf(route) if job.damped_scf else route, "NoSymm"]
        words.append({JobType.GRADIENT: "Force", JobType.HESSIAN: "Freq=NoRaman"}.get(job.kind, ""))
        if self.solvent:
            words.append(f"SCRF=(SMD,Solvent={CONTINUA[self.solvent].gaussian})")
        sections = [
            lines(
                f"%nprocshared={job.cores}",
                f"%mem={int(_PLANNED * job.memory)}MB" if job.memory else "",
                "#P " + " ".join(" ".join(words).split()),
            ),
            lines("kinscout"),
            lines(f"{job.structure.charge} {job.multiplicity}", job.atoms()),
            lines(re.sub(_GEN_ELEMENTS, _made_optional, self.settings.input.strip("\n"))),
        ]
        return {"job.com": lines(*sections)}

    def reported(self, output: str, folder: Path) -> ReportedSettings:
        unit = (first(r"(?i)^ %mem=\d+([MG]B)", output) or "MB").upper()
        return ReportedSettings(
            first(r"^ Gaussian (\d+, Revision [\w.]+)", output),
            first_number(r"Charge = *(-?\d+) Multiplicity", output),
            first_number(r"Charge = *-?\d+ Multiplicity = *(\d+)", output),
            first_number(rf"^ Solvent +:.*?Eps= *({NUMBER})", output),
            first_number(r"Will use up to +(\d+) processors", output) or 1,
            first_number(r"(?i)^ %mem=(\d+)[MG]B", output, _MEGABYTES[unit]),
            first_number(rf"S\*\*2 before annihilation +({NUMBER})", output),
        )

    def energy(self, output: str, folder: Path) -> float:
        return gaussian_energy(output)

    def gradient(self, output: str, folder: Path) -> Floats:
        block = r"Forces \(Hartrees/Bohr\)\n.*\n -+\n((?: +\d+ +\d+ .*\n)+)"
        return -numbers(last(block, output, "forces"))

    def hessian(self, output: str, folder: Path) -> Floats:
        lower = last(r"NImag=\d+\\\\([^\\]+)", archive(output), "force constants")
        return from_triangle(numbers(lower))


def _made_optional(elements: re.Match[str]) -> str:
    """Without a dash, Gaussian stops on a molecule that lacks an element of a Gen basis."""
    return re.sub(r"-?([A-Za-z]+)", r"-\1", elements[0])


def _with_quadratic_scf(route: str) -> str:
    given = [o for found in _SCF_OPTIONS.findall(route) for o in "".join(found).split(",")]
    options = given if has("QC", " ".join(given)) else [*given, "XQC"]
    return f"{_SCF_OPTIONS.sub('', route)} SCF=({','.join(options)})"
