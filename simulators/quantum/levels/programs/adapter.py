"""The interface of a program's adapter, which writes its input and reads its output."""

import re
from abc import ABC, abstractmethod
from enum import Enum, auto
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from network_store.errors import InputError
from network_store.formats.outputs.job import last, numbers
from network_store.model.network import Floats
from simulators.quantum.settings import LevelSettings
from simulators.quantum.structure import Structure

OUTPUT, ERRORS = "job.out", "job.err"

_CORRELATED = r"(?i)(?<![^\s#!])(\S+-)?(CCS?D|QCISD|CEPA|MP[2-5])[^\s/]*"


class JobType(Enum):
    ENERGY = auto()
    GRADIENT = auto()
    HESSIAN = auto()
    MINIMUM = auto()


class ProgramJob(NamedTuple):
    structure: Structure
    kind: JobType
    cores: int = 1
    memory: int | None = None  # MB, for all cores together
    damped_scf: bool = False  # The SCF has failed once.
    is_retry: bool = False  # The job has failed once, for any reason.

    @property
    def multiplicity(self) -> int:
        return self.structure.unpaired + 1

    def atoms(self) -> str:
        rows = zip(self.structure.symbols, self.structure.positions, strict=True)
        return "\n".join(f"{s:2} {x:16.10f} {y:16.10f} {z:16.10f}" for s, (x, y, z) in rows)


class ReportedSettings(NamedTuple):
    """The settings that an output reports. A field is None if the output does not state it."""

    version: str | None
    charge: float | None
    multiplicity: float | None
    solvent: float | str | None = None  # a dielectric constant or a name
    cores: float | None = None
    memory: float | None = None  # MB, for all cores together
    spin_squared: float | None = None


class ProgramAdapter(ABC):
    """An adapter for one program. Its class attributes are mostly case-insensitive patterns.

    Gradients and Hessians are in Hartree and Bohr, in the input's orientation. A reading method
    raises ValueError or OSError if the output lacks what it looks for.
    """

    title: ClassVar[str]
    finished: ClassVar[str]  # marks a normal end in the output
    scf_failed: ClassVar[str]
    boilerplate: ClassVar[str] = "(?!)"  # lines that say nothing about a failure
    ignored_keyword: ClassVar[str] = "(?!)"  # its warning about a keyword that it skips
    reserved: ClassVar[str]  # keywords that the user must not give
    own_solvent: ClassVar[str]
    solvent_model: ClassVar[str] = (
        "SMD"  # empty if the program has no model that every build includes
    )
    input_has_keywords: ClassVar[bool] = True  # Otherwise `input` is data, such as a basis set.
    optimises: ClassVar[bool] = False
    uses_mpi: ClassVar[bool] = False
    stdin: ClassVar[str | None] = None
    stdout: ClassVar[str] = OUTPUT

    def __init__(self, settings: LevelSettings, solvent: str | None):
        self.settings = settings
        words = "\n".join([settings.method, settings.basis, settings.keywords, settings.input])
        keywords = words.removesuffix("" if self.input_has_keywords else settings.input)
        if clash := re.search(self.reserved, keywords, re.IGNORECASE | re.MULTILINE):
            raise InputError(
                f"leave '{clash[0].strip()}' out of {self.title}'s keywords: kinscout sets the "
                "job, the charge and the spin, and takes cores and memory from explorer.cpus and "
                "explorer.memory"
            )
        self.names_a_solvent = has(self.own_solvent, words)
        self.wanted_solvent = (
            solvent  # the scenario's; `solvent` is the one that the adapter writes
        )
        self.solvent = solvent if self.solvent_model and not self.names_a_solvent else None

    def level(self) -> str:
        """Return the method as the user gave it."""
        method = "/".join(filter(None, (self.settings.method, self.settings.basis)))
        return " ".join(f"{method} {self.settings.keywords}".split())

    def for_job(self, method: str, job: ProgramJob) -> str:
        """Hartree-Fock is exact for one electron, and some correlated methods stop on that."""
        if sum(job.structure.numbers) - job.structure.charge != 1:
            return method
        return re.sub(r"(?i)DLPNO-", "", re.sub(_CORRELATED, "HF", method))

    def noise(self) -> float:
        """Return the numerical noise of the energies, in Hartree."""
        return 1e-6

    def command(self, program: list[str], job: ProgramJob) -> list[str]:
        return program

    def environment(self, folder: Path) -> dict[str, str]:
        return {}

    @abstractmethod
    def inputs(self, job: ProgramJob) -> dict[str, str]:
        """Return the text of each input file, by its name."""

    @abstractmethod
    def reported(self, output: str, folder: Path) -> ReportedSettings: ...

    @abstractmethod
    def energy(self, output: str, folder: Path) -> float: ...

    @abstractmethod
    def gradient(self, output: str, folder: Path) -> Floats: ...

    @abstractmethod
    def hessian(self, output: str, folder: Path) -> Floats: ...

    def minimum(self, folder: Path) -> Floats:
        """Read the optimised positions in Angstrom. Only an adapter that `optimises` needs this."""
        raise NotImplementedError


def has(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, text, re.IGNORECASE | re.MULTILINE))


def first(pattern: str, text: str) -> str | None:
    found = re.search(pattern, text, re.MULTILINE)
    return found[1] if found else None


def first_number(pattern: str, text: str, scale: float = 1.0) -> float | None:
    found = first(pattern, text)
    return None if found is None else scale * float(found.upper().replace("D", "E"))


def from_triangle(lower: Floats) -> Floats:
    """Build a symmetric matrix from its lower triangle, given row by row."""
    size = round((np.sqrt(8 * len(lower) + 1) - 1) / 2)
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = lower
    return matrix + np.tril(matrix, -1).T


def engrad_gradient(folder: Path) -> Floats:
    """Read the gradient from the .engrad file, which ORCA and xtb both write."""
    text = (folder / "job.engrad").read_text()
    return numbers(last(r"current gradient.*\n#\n([^#]*)", text, "gradient"))


def lines(*parts: str | None) -> str:
    return "".join(f"{part}\n" for part in parts if part)
