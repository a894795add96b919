"""A program as a level of theory."""

import os
from functools import cached_property

import numpy as np

from network_store.model.network import Floats
from simulators.quantum.exceptions import LevelError, ProgramUnavailable
from simulators.quantum.levels.availability import command_of, missing
from simulators.quantum.levels.interface import Level, Surface
from simulators.quantum.levels.probes import HYDROGEN
from simulators.quantum.levels.programs.adapter import JobType, ProgramAdapter, ProgramJob
from simulators.quantum.levels.programs.gaussian import Gaussian
from simulators.quantum.levels.programs.mopac import Mopac
from simulators.quantum.levels.programs.nwchem import NwChem
from simulators.quantum.levels.programs.orca import Orca
from simulators.quantum.levels.programs.psi4 import Psi4
from simulators.quantum.levels.programs.running import ProgramOutput, calculate
from simulators.quantum.levels.programs.xtb import XtbProgram
from simulators.quantum.settings import LevelSettings
from simulators.quantum.structure import Structure

ADAPTERS: dict[str | None, type[ProgramAdapter]] = {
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
        self.adapter = adapter = ADAPTERS[settings.program](settings, solvent)
        self.name = f"{adapter.level():.150} ({adapter.title})".lstrip()
        self.solvent = solvent if adapter.solvent or adapter.names_a_solvent else None
        self.solvent_model = adapter.solvent_model if adapter.solvent else "its own model"
        self.last: ProgramOutput | None = None

    def surface(self, structure: Structure) -> Surface:
        return _ProgramSurface(self, structure)

    def identity(self) -> str:
        return f"{self.full_name()} {self.adapter.settings.method_keys()}"

    def version(self) -> str:
        reported = (self.last or self.run(HYDROGEN, JobType.ENERGY)).reported
        return f"{self.adapter.title} {reported.version or 'of an unknown version'}"

    def run(self, structure: Structure, kind: JobType) -> ProgramOutput:
        """Run one job, with the cores and the memory that the driver was given."""
        cores = int(os.environ.get("KINSCOUT_CPUS", "1"))
        memory = int(os.environ.get("KINSCOUT_MEMORY_MB", "0")) or None
        job = ProgramJob(structure, kind, cores, memory)
        self.last = calculate(self.adapter, self._command, job)
        return self.last

    @cached_property
    def _command(self) -> list[str]:
        if command := command_of(self.adapter.settings):
            return command
        raise ProgramUnavailable(missing(self.adapter.settings, self.adapter.title))


class _ProgramSurface(Surface):
    def __init__(self, level: ProgramLevel, structure: Structure):
        self._level, self._structure = level, structure
        self._atoms, self.noise = len(structure.symbols), level.adapter.noise()

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        if self._atoms == 1:
            return self.energy(positions), np.zeros(3)
        result = self._run(positions, JobType.GRADIENT)
        return result.energy, result.array

    def energy(self, positions: Floats) -> float:
        return self._run(positions, JobType.ENERGY).energy

    def hessian(self, positions: Floats, rough: bool = False) -> Floats:
        if self._atoms == 1:
            return np.zeros((3, 3))
        return self._run(positions, JobType.HESSIAN).array

    def preoptimise(self, positions: Floats) -> Floats:
        if self._atoms < _FEWEST_TO_OPTIMISE or not self._level.adapter.optimises:
            return positions
        try:
            return self._run(positions, JobType.MINIMUM).array
        except LevelError:  # If the fault is real, our own optimiser will meet it too.
            return positions

    def _run(self, positions: Floats, kind: JobType) -> ProgramOutput:
        result = self._level.run(self._structure.moved(positions), kind)
        spin = self._structure.unpaired / 2
        pure = spin * (spin + 1)
        excess = (result.reported.spin_squared or 0.0) - pure
        self.files = result.files
        self.warnings = [_CONTAMINATION] if excess > _CONTAMINATED * max(pure, 0.75) else []
        return result
