"""Checks of a level of theory on a few small molecules, for `kinscout check-driver`."""

import os
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from network_store.errors import InputError
from network_store.molecules.thermochemistry import HARTREE, vibrations
from simulators.quantum.descriptions import can_refine
from simulators.quantum.exceptions import LevelError, NotCovered
from simulators.quantum.levels.choice import level_of, single_point_level
from simulators.quantum.levels.interface import Level
from simulators.quantum.levels.probes import TWO_CHARGES, TWO_SPINS
from simulators.quantum.levels.programs.level import ProgramLevel
from simulators.quantum.levels.programs.running import ProgramOutput
from simulators.quantum.messages import DriverRequest
from simulators.quantum.settings import LevelSettings, Theory
from simulators.quantum.structure import Structure

# This water is stretched and in no standard orientation, which exposes a program that rotates it.
_WATER = Structure.from_xyz("3\n\nO 0.1 0.2 0.3\nH 0.95 0.65 0.7\nH -0.5 0.85 -0.1")
_STEP = 0.02  # Angstrom
_AGREEMENT = 0.05
_APART = 20.0  # kJ/mol; the states that are compared lie several times as far apart


class CheckRequest(DriverRequest):
    check: list[str]  # the level's key in the scenario, and the name of the check


class LevelChecks:
    """A driver with one trial for each check. A check that fails raises an error."""

    def trials(self, request: DriverRequest) -> dict[str, list[list[str]]]:
        theory = Theory(**request["options"])
        levels = theory.named_levels()[: None if can_refine(theory) or theory.further_levels else 1]
        return {"checks": [[key, name] for key, each in levels for name in _suitable(key, each)]}

    def run(self, request: CheckRequest) -> dict[str, str]:
        theory, (key, name), start = Theory(**request["options"]), request["check"], time.time()
        settings = dict(theory.named_levels())[key]
        if settings in theory.further_levels:
            level = single_point_level(settings, theory)
        else:
            level = level_of(settings, theory.solvent, key)
        try:
            seen = _CHECKS[name](level)
        except NotCovered as refusal:
            seen = f"will be refused, since {refusal}"
        return {"seen": f"{seen} ({time.time() - start:.1f} s)"}


def _suitable(key: str, settings: LevelSettings) -> list[str]:
    computes = "frequencies" if key == "search" else settings.computes
    unused = {"energies": ("gradient", "Hessian"), "structures": ("Hessian",)}.get(computes, ())
    return [name for name in _CHECKS if name not in unused]


def _runs(level: Level) -> str:
    energy, program = level.energy(_WATER), level.in_the_gas()
    limits = _limits(program.last) if isinstance(program, ProgramLevel) and program.last else ""
    return f"H2O has {energy:.6f} Hartree by {level.full_name()}; {level.version()}{limits}"


def _limits(result: ProgramOutput) -> str:
    cores, memory = result.reported.cores, result.reported.memory
    if cores and cores != int(asked := os.environ.get("KINSCOUT_CPUS", "1")):
        raise InputError(
            f"explorer.cpus is {asked}, but by its output it ran on {cores:g}; see whether it is "
            "a parallel build, and whether mpirun is on the PATH and works"
        )
    if memory and result.job.memory and not 0.5 < memory / result.job.memory <= 1:
        raise InputError(f"explorer.memory is {result.job.memory} MB, but it took {memory:.0f}")
    return f"; cores: {cores or 1:g}" + (f", memory: {memory:.0f} MB" if memory else "")


def _gradient(level: Level) -> str:
    surface, x = level.cheaply_solvated().surface(_WATER), _WATER.positions.ravel()
    try:
        gradient = surface(x)[1]
    except LevelError as error:
        advice = 'a method without gradients can refine with computes = "energies"'
        raise InputError(f"{advice}. {error}") from None
    size = float(np.linalg.norm(gradient))
    step = _STEP * gradient / (size or 1.0)
    slope = (surface.energy(x + step) - surface.energy(x - step)) / (2 * _STEP)
    if not abs(slope - size) < _AGREEMENT * size:
        raise InputError(
            f"it is {size:.4f} Hartree/Angstrom, but the energy's slope is {slope:.4f}"
        )
    return "it is the slope of the energy"


def _hessian(level: Level) -> str:
    surface, x = level.cheaply_solvated().surface(_WATER), _WATER.positions.ravel()
    curvature = surface.hessian(x)
    found = vibrations(_WATER, curvature)
    step = _STEP * found.modes[-1]
    change = step @ (surface(x + step)[1] - surface(x - step)[1]) / 2
    if not abs((ratio := step @ curvature @ step / change) - 1) < _AGREEMENT:
        raise InputError(f"it is {ratio:.3g} times the slope of the gradient")
    return "it is the slope of the gradient"


def _apart(states: tuple[Structure, Structure], names: str, level: Level) -> str:
    gap = HARTREE * abs(level.energy(states[0]) - level.energy(states[1]))
    seen = f"{names} lie {gap:.0f} kJ/mol apart"
    if gap < _APART:
        raise InputError(f"it does not arrive: {seen}")
    return seen


_CHECKS: dict[str, Callable[[Level], str]] = {
    "energy": _runs,
    "charge": partial(_apart, TWO_CHARGES, "H3+ and H3-"),
    "spin": partial(_apart, TWO_SPINS, "triplet and singlet H2"),
    "gradient": _gradient,
    "Hessian": _hessian,
}
