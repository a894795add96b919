"""What must be known of a program in order to run it: its input, and how to read its output."""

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


class Job(Enum):
    ENERGY = auto()
    GRADIENT = auto()
    HESSIAN = auto()
    MINIMUM = auto()


class Task(NamedTuple):
    structure: Structure
    job: Job
    cores: int = 1
    memory: int | None = None  # MB, for all cores together
    careful: bool = False  # the SCF has failed once
    again: bool = False  # anything has

    @property
    def multiplicity(self) -> int:
        return self.structure.unpaired + 1

    def atoms(self) -> str:
        rows = zip(self.structure.symbols, self.structure.positions, strict=True)
        return "\n".join(f"{s:2} {x:16.10f} {y:16.10f} {z:16.10f}" for s, (x, y, z) in rows)


class Stated(NamedTuple):
    """What an output says was computed. None where it is silent."""

    version: str | None
    charge: float | None
    multiplicity: float | None
    solvent: float | str | None = None  # a dielectric constant or a name
    cores: float | None = None
    memory: float | None = None  # MB, for all cores together
    spin_squared: float | None = None


class Dialect(ABC):
    """Patterns ignore case. Gradients and Hessians are in Hartree and Bohr, in the input's frame.

    A reader raises ValueError or OSError if the program has not left what it looks for.
    """

    title: ClassVar[str]
    finished: ClassVar[str]  # in the output
    scf_failed: ClassVar[str]
    boilerplate: ClassVar[str] = "(?!)"  # lines that say nothing about a failure
    ignored_keyword: ClassVar[str] = "(?!)"  # its warning, where it goes on regardless
    reserved: ClassVar[str]  # in the user's keywords
    own_solvent: ClassVar[str]
    solvent_model: ClassVar[str] = "SMD"  # empty if it has none to rely on
    input_steers: ClassVar[bool] = True  # or else it is data, such as a basis set
    optimises: ClassVar[bool] = False
    uses_mpi: ClassVar[bool] = False
    stdin: ClassVar[str | None] = None
    stdout: ClassVar[str] = OUTPUT

    def __init__(self, settings: LevelSettings, solvent: str | None):
        self.settings = settings
        words = "\n".join([settings.method, settings.basis, settings.keywords, settings.input])
        steering = words.removesuffix("" if self.input_steers else settings.input)
        if clash := re.search(self.reserved, steering, re.IGNORECASE | re.MULTILINE):
            raise InputError(
                f"leave '{clash[0].strip()}' out of {self.title}'s keywords: kinscout sets the "
                "job, the charge and the spin, and takes cores and memory from explorer.cpus and "
                "explorer.memory"
            )
        self.names_a_solvent = has(self.own_solvent, words)
        self.wanted_solvent = solvent  # the scenario's; `solvent` is the one that we must write
        self.solvent = solvent if self.solvent_model and not self.names_a_solvent else None

    def level(self) -> str:
        """The method as the user gave it."""
        method = "/".join(filter(None, (self.settings.method, self.settings.basis)))
        return " ".join(f"{method} {self.settings.keywords}".split())

    def noise(self) -> float:
        """Of its energies, in Hartree."""
        return 1e-6

    def command(self, program: list[str], task: Task) -> list[str]:
        return program

    def environment(self, folder: Path) -> dict[str, str]:
        return {}

    @abstractmethod
    def inputs(self, task: Task) -> dict[str, str]:
        """By file name."""

    @abstractmethod
    def stated(self, output: str, folder: Path) -> Stated: ...

    @abstractmethod
    def energy(self, output: str, folder: Path) -> float: ...

    @abstractmethod
    def gradient(self, output: str, folder: Path) -> Floats: ...

    @abstractmethod
    def hessian(self, output: str, folder: Path) -> Floats: ...

    def minimum(self, folder: Path) -> Floats:
        """In Angstrom, from one that `optimises`."""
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
    """A symmetric matrix, from its lower half row by row."""
    size = round((np.sqrt(8 * len(lower) + 1) - 1) / 2)
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = lower
    return matrix + np.tril(matrix, -1).T


def engrad_gradient(folder: Path) -> Floats:
    """From the file that ORCA and xtb both write."""
    text = (folder / "job.engrad").read_text()
    return numbers(last(r"current gradient.*\n#\n([^#]*)", text, "gradient"))


def lines(*parts: str | None) -> str:
    return "".join(f"{part}\n" for part in parts if part)
