"""Calculations that are keyed by their content, and the store that keeps their results.

A result depends on its key alone. Every calculation therefore starts on a new `Surface`, which has
no wave function from earlier work, and the key holds the exact bits of the geometry.
"""

import hashlib
import json
import math
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum, auto
from typing import NamedTuple, TypeVar, cast

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import Vibrations, vibrations
from simulators.quantum.levels.interface import Level
from simulators.quantum.structure import Structure

_CAPACITY = 64 * 2**20  # bytes
_OVERHEAD = 2000  # bytes of a result, apart from its arrays and its files


class Task(StrEnum):
    SINGLE_POINT = auto()
    ROBUST_SINGLE_POINT = auto()  # It falls back on Fermi smearing.
    GRADIENT = auto()  # It is computed as in an optimisation, so perhaps on a coarser grid.
    HESSIAN = auto()
    ROUGH_HESSIAN = auto()  # It may use forward differences.
    MINIMUM = auto()
    SADDLE = auto()
    RELAXATION = auto()  # It is an optimisation with the Hessians of a cheaper level.


class Calculation(NamedTuple):
    structure: Structure  # the geometry, the charge and the spin
    method: str  # `Level.identity()`, which includes the solvent
    task: Task
    options: Sequence[str | float] = ()  # all else that the task depends on, such as a direction

    @property
    def key(self) -> str:
        """A SHA-256 digest, which is the same in every process."""
        atoms = self.structure
        head = [atoms.symbols, atoms.charge, atoms.unpaired, self.method, self.task, self.options]
        head.append(atoms.handed)  # The result's structure inherits it.
        positions = atoms.positions.astype("<f8").tobytes()
        return hashlib.sha256(json.dumps(head).encode() + positions).hexdigest()


class CalculationResult(NamedTuple):
    """Plain data, which callers share and must not change. A task fills in what it computes."""

    structure: Structure
    energy: float = math.nan  # Hartree, with the solvation energy
    converged: bool = True
    gradient: Floats = np.zeros(0)  # Hartree/Angstrom
    hessian: Floats = np.zeros((0, 0))  # Hartree/Angstrom^2
    imaginary_wavenumber: float = 0.0  # 1/cm, of a relaxed saddle point, which has no Hessian
    is_diradical: bool = False
    warnings: Sequence[str] = ()
    files: Mapping[str, bytes] = {}  # the program's input and output


R = TypeVar("R", bound=CalculationResult | None)


class CalculationStore:
    """Keeps results in memory, and drops the least recently used beyond `capacity` bytes.

    The result None says that an optimisation found no stationary point. Errors are not kept.
    A store that outlives the process must also key by `Level.version()` and `RECIPE_VERSION`.
    """

    def __init__(self, capacity: int = _CAPACITY):
        self._results = OrderedDict[str, CalculationResult | None]()
        self._free = capacity

    def fetch(self, calculation: Calculation, compute: Callable[[], R]) -> R:
        """Return the stored result, or else call `compute` and store what it returns."""
        if (key := calculation.key) in self._results:
            self._results.move_to_end(key)
            return cast(R, self._results[key])
        self._results[key] = result = compute()
        self._free -= _size(result)
        while self._free < 0:
            self._free += _size(self._results.popitem(last=False)[1])
        return result


def _size(result: CalculationResult | None) -> int:
    if result is None:
        return _OVERHEAD
    arrays = result.gradient.nbytes + result.hessian.nbytes
    return _OVERHEAD + arrays + sum(map(len, result.files.values()))


STORE = CalculationStore()


def stored(
    task: Task, structure: Structure, level: Level, compute: Callable[[], R], *options: str | float
) -> R:
    """Look a calculation up in this process's store. `compute` may use only these arguments."""
    return STORE.fetch(Calculation(structure, level.identity(), task, options), compute)


def single_point(structure: Structure, level: Level) -> CalculationResult:
    def compute() -> CalculationResult:
        surface = level.surface(structure)
        result = CalculationResult(structure, surface.energy(structure.positions.ravel()))
        return result._replace(
            is_diradical=surface.is_diradical, warnings=surface.warnings, files=surface.files
        )

    return stored(Task.SINGLE_POINT, structure, level, compute)


def surface_energy(structure: Structure, level: Level) -> float:
    """Return the energy in Hartree that can be compared with those of optimisations."""

    def compute() -> CalculationResult:
        energy, gradient = level.surface(structure)(structure.positions.ravel())
        return CalculationResult(structure, energy, gradient=gradient)

    return stored(Task.GRADIENT, structure, level, compute).energy


def second_derivatives(
    structure: Structure, level: Level, rough: bool = False
) -> CalculationResult:
    def compute() -> CalculationResult:
        surface = level.surface(structure)
        hessian = surface.hessian(structure.positions.ravel(), rough)
        return CalculationResult(structure, hessian=hessian, files=surface.files)

    return stored(Task.ROUGH_HESSIAN if rough else Task.HESSIAN, structure, level, compute)


def normal_modes(structure: Structure, level: Level, rough: bool = False) -> Vibrations:
    return vibrations(structure, second_derivatives(structure, level, rough).hessian)
