"""Running a calculation unless the store has its result, and the calculations of one geometry."""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeVar, cast

from network_store.molecules.thermochemistry import Vibrations, vibrations
from simulators.quantum.calculations import store
from simulators.quantum.calculations.records import Calculation, CalculationResult, Ceiling, Task
from simulators.quantum.calculations.store import Results
from simulators.quantum.levels.interface import Level, Method
from simulators.quantum.structure import Structure

R = TypeVar("R", bound=CalculationResult | None)


def stored_below(
    ceiling: float,
    task: Task,
    structure: Structure,
    method: Method,
    compute: Callable[[Ceiling], Results],
    *options: object,
) -> Results | None:
    """Return the results of a search, or None if it passes the ceiling.

    `compute` may use nothing but these arguments, and must leave all comparisons to its `Ceiling`.
    """
    software = _software_of(method) if store.STORE.shared else ""
    calculation = Calculation(structure, method.identity(), task, options, software)
    return store.STORE.fetch(calculation, compute, ceiling)


def stored_list(
    task: Task,
    structure: Structure,
    method: Method,
    compute: Callable[[], Results],
    *options: object,
) -> Results:
    """Return the results of a calculation. `compute` may use nothing but these arguments."""
    return stored_below(math.inf, task, structure, method, lambda _: compute(), *options) or []


def stored(
    task: Task, structure: Structure, level: Level, compute: Callable[[], R], *options: object
) -> R:
    """The same for one result. None says that an optimisation has found no stationary point."""

    def listed() -> Results:
        result: CalculationResult | None = compute()
        return [result] if result else []

    return cast(R, next(iter(stored_list(task, structure, level, listed, *options)), None))


@cache  # A program has to run in order to tell its version.
def _software_of(method: Method) -> str:
    return method.version()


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
