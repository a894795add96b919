"""A program as a level of theory."""

import os
from functools import cached_property

import numpy as np

from network_store.model.network import Floats
from simulators.quantum.exceptions import LevelError, ProgramError
from simulators.quantum.levels.availability import command_of, missing
from simulators.quantum.levels.interface import Level, Surface
from simulators.quantum.levels.probes import HYDROGEN
from simulators.quantum.levels.programs.adapter import Dialect, Job, Task
from simulators.quantum.levels.programs.gaussian import Gaussian
from simulators.quantum.levels.programs.mopac import Mopac
from simulators.quantum.levels.programs.nwchem import NwChem
from simulators.quantum.levels.programs.orca import Orca
from simulators.quantum.levels.programs.psi4 import Psi4
from simulators.quantum.levels.programs.running import Result, calculate
from simulators.quantum.levels.programs.xtb import XtbProgram
from simulators.quantum.settings import LevelSettings
from simulators.quantum.structure import Structure

DIALECTS: dict[str | None, type[Dialect]] = {
    "orca": Orca,
    "gaussian": Gaussian,
    "nwchem": NwChem,
    "psi4": Psi4,
    "mopac": Mopac,
    "xtb": XtbProgram,
}
_FEWEST_TO_OPTIMISE = 4  # atoms; MOPAC refuses three in a line
_CONTAMINATED = 0.1  # of S(S + 1), or of a doublet's if that is more
_CONTAMINATION = "its wave function has much of a higher spin mixed in, so it may be far off"


class ProgramLevel(Level):
    def __init__(self, settings: LevelSettings, solvent: str | None):
        self.dialect = dialect = DIALECTS[settings.program](settings, solvent)
        self.name = f"{dialect.level():.150} ({dialect.title})".lstrip()
        self.solvent = solvent if dialect.solvent or dialect.names_a_solvent else None
        self.solvent_model = dialect.solvent_model if dialect.solvent else "its own model"
        self.last: Result | None = None

    def surface(self, structure: Structure) -> Surface:
        return _Surface(self, structure)

    def version(self) -> str:
        stated = (self.last or self.run(HYDROGEN, Job.ENERGY)).stated
        return f"{self.dialect.title} {stated.version or 'of an unknown version'}"

    def run(self, structure: Structure, job: Job) -> Result:
        """With the cores and the memory that the driver was given."""
        cores = int(os.environ.get("KINSCOUT_CPUS", "1"))
        memory = int(os.environ.get("KINSCOUT_MEMORY_MB", "0")) or None
        self.last = calculate(self.dialect, self._command, Task(structure, job, cores, memory))
        return self.last

    @cached_property
    def _command(self) -> list[str]:
        if command := command_of(self.dialect.settings):
            return command
        raise ProgramError(missing(self.dialect.settings, self.dialect.title))


class _Surface(Surface):
    def __init__(self, level: ProgramLevel, structure: Structure):
        self._level, self._structure = level, structure
        self._atoms, self.noise = len(structure.symbols), level.dialect.noise()

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        if self._atoms == 1:
            return self.energy(positions), np.zeros(3)
        return self._run(positions, Job.GRADIENT)[:2]

    def energy(self, positions: Floats) -> float:
        return self._run(positions, Job.ENERGY).energy

    def hessian(self, positions: Floats, rough: bool = False) -> Floats:
        if self._atoms == 1:
            return np.zeros((3, 3))
        return self._run(positions, Job.HESSIAN).array

    def towards_minimum(self, positions: Floats) -> Floats:
        if self._atoms < _FEWEST_TO_OPTIMISE or not self._level.dialect.optimises:
            return positions
        try:
            return self._run(positions, Job.MINIMUM).array
        except LevelError:  # ours will meet the same fault, if it is one
            return positions

    def _run(self, positions: Floats, job: Job) -> Result:
        result = self._level.run(self._structure.moved(positions), job)
        spin = self._structure.unpaired / 2
        pure = spin * (spin + 1)
        excess = (result.stated.spin_squared or 0.0) - pure
        self.files = result.files
        self.doubts = [_CONTAMINATION] if excess > _CONTAMINATED * max(pure, 0.75) else []
        return result
