"""The DFT module of NWChem 7."""

import shutil
from pathlib import Path

from network_store.errors import InputError
from network_store.formats.outputs.job import NUMBER, last, numbers
from network_store.model.network import Floats
from simulators.quantum.elements import KRYPTON, NUMBERS
from simulators.quantum.levels.programs.adapter import (
    ProgramAdapter,
    ProgramJob,
    ReportedSettings,
    first,
    first_number,
    from_triangle,
    has,
    lines,
)
from simulators.quantum.settings import LevelSettings
from simulators.quantum.solvents import CONTINUA

_PLANNED = 0.8  # of the memory
_START = r"(?:^|;)\s*"  # of a directive
_DAMPED = "iterations 300\nconvergence damp 60 ncydp 12 lshift 0.5"


class NwChem(ProgramAdapter):
    title = "NWChem"
    finished = r"^ Total times +cpu:"
    scf_failed = r"Calculation failed to converge"
    boilerplate = (
        r"manual|nwchemgit|nwchem-sw|No section for this category|current input line|MPI_ABORT"
        r"|MPI processes|may or may not see|when Open MPI|with errorcode|Received an Error in Comm"
    )
    reserved = (
        rf"{_START}(task|charge|mult|geometry|memory|start|restart|(scratch|permanent)_dir)\b"
    )
    own_solvent = rf"{_START}cosmo\b"
    uses_mpi = True

    def __init__(self, settings: LevelSettings, solvent: str | None):
        super().__init__(settings, solvent)
        if not (settings.method or has(rf"{_START}xc\b", f"{settings.keywords}\n{settings.input}")):
            raise InputError('NWChem needs a functional, as in method = "b3lyp"')
        if not (settings.basis or has(rf"{_START}basis\b", settings.input)):
            raise InputError('NWChem needs a basis set, as in basis = "def2-svp"')

    def command(self, program: list[str], job: ProgramJob) -> list[str]:
        """Start it by mpirun, unless a command of several words brings its own launcher."""
        launcher = job.cores > 1 and len(program) == 1 and shutil.which("mpirun")
        return [*([launcher, "-np", str(job.cores)] if launcher else []), *program, "job.nw"]

    def inputs(self, job: ProgramJob) -> dict[str, str]:
        given, structure = self.settings, job.structure
        heavy = sorted({each for each in structure.symbols if NUMBERS[each] > KRYPTON})
        cores = [f"{each} library def2-ecp" for each in heavy if "def2" in given.basis.lower()]
        smd = self.solvent and f"cosmo\ndo_cosmo_smd true\nsolvent {CONTINUA[self.solvent].nwchem}"
        text = lines(
            "start job\nscratch_dir .\npermanent_dir .",
            f"memory total {int(_PLANNED * job.memory / job.cores)} mb" if job.memory else "",
            f"charge {structure.charge}",
            f"geometry units angstrom noautosym noautoz nocenter\n{job.atoms()}\nend",
            given.basis and f'basis spherical\n* library "{given.basis}"\nend',
            "\n".join(["ecp", *cores, "end"]) if cores else "",
            smd and f"{smd}\nend",
            f"dft\nmult {job.multiplicity}\niterations 80",
            given.method and f"xc {given.method}",
            given.keywords,
            "dftmp2" if _lacks_mp2(f"{given.method} {given.keywords} {given.input}") else "",
            "end",
            given.input,
            f"dft\n{_DAMPED}\nend" if job.damped_scf else "",
            f"task dft {job.kind.name.lower()}",
        )
        return {"job.nw": text}

    def reported(self, output: str, folder: Path) -> ReportedSettings:
        cores = first_number(r"^ +nproc += +(\d+)", output)
        return ReportedSettings(
            first(r"\(NWChem\) (\d\S*)", output),
            first_number(r"^ +Charge +: +(-?\d+)", output),
            first_number(r"^ +Spin multiplicity: +(\d+)", output),
            first_number(rf"dielectric constant -eps- += +({NUMBER})", output),
            cores,
            first_number(rf"^ +total += +\d+ doubles = +({NUMBER})", output, cores or 1),
            first_number(rf"<S2> = +({NUMBER})", output),
        )

    def energy(self, output: str, folder: Path) -> float:
        """Read the first energy, since any later ones belong to finite differences."""
        double_hybrid = first_number(rf"Total DFT\+MP2 energy *=? +({NUMBER})", output)
        energy = double_hybrid or first_number(rf"Total DFT energy = +({NUMBER})", output)
        if energy is None:
            raise ValueError("its output has no energy")
        return energy

    def gradient(self, output: str, folder: Path) -> Floats:
        block = last(r"ENERGY GRADIENTS\n\n.*\n.*\n((?: +\d+ \S+ .*\n)+)", output, "gradient")
        return numbers(block).reshape(-1, 6)[:, 3:].ravel()

    def hessian(self, output: str, folder: Path) -> Floats:
        return from_triangle(numbers((folder / "job.hess").read_text()))


def _lacks_mp2(words: str) -> bool:
    """Detect a double hybrid, whose MP2 part NWChem leaves out unless it gets `dftmp2`."""
    return has(r"\b(b2|dsd|mp2\b|pbe0-?2|pwpb)|dh\b", words) and not has("dftmp2", words)
