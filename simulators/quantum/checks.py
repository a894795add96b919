"""Trying a level of theory on a few small molecules, for `kinscout check-driver`."""

import os
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from network_store.errors import InputError
from network_store.journal.serialisation import JsonDict
from network_store.molecules.thermochemistry import HARTREE, vibrations
from simulators.quantum.descriptions import can_refine
from simulators.quantum.exceptions import LevelError, NotCovered
from simulators.quantum.levels.choice import level_of
from simulators.quantum.levels.interface import Level
from simulators.quantum.levels.probes import TWO_CHARGES, TWO_SPINS
from simulators.quantum.levels.programs.level import ProgramLevel
from simulators.quantum.levels.programs.running import Result
from simulators.quantum.settings import LevelSettings, Theory
from simulators.quantum.structure import Structure

# Stretched, and in no standard frame, so that a program which turns it is found out.
_WATER = Structure.from_xyz("3\n\nO 0.1 0.2 0.3\nH 0.95 0.65 0.7\nH -0.5 0.85 -0.1")
_STEP = 0.02  # Angstrom
_AGREEMENT = 0.05
_APART = 20.0  # kJ/mol; the states that are compared lie several times as far apart


class LevelChecks:
    """As a driver: a trial for each check. One that fails is an error."""

    def trials(self, request: JsonDict) -> JsonDict:
        theory = Theory(**request["options"])
        keys = ["search", "refine"] if can_refine(theory) else ["search"]
        return {"checks": [[key, name] for key in keys for name in _suitable(key, theory)]}

    def run(self, request: JsonDict) -> JsonDict:
        theory, (key, name), start = Theory(**request["options"]), request["check"], time.time()
        level = level_of(_settings(key, theory), theory.solvent, key)
        try:
            seen = _CHECKS[name](level)
        except NotCovered as refusal:
            seen = f"will be refused, since {refusal}"
        return {"seen": f"{seen} ({time.time() - start:.1f} s)"}


def _settings(key: str, theory: Theory) -> LevelSettings:
    return theory.searching if key == "search" else theory.refining


def _suitable(key: str, theory: Theory) -> list[str]:
    computes = "frequencies" if key == "search" else theory.refining.computes
    unused = {"energies": ("gradient", "Hessian"), "structures": ("Hessian",)}.get(computes, ())
    return [name for name in _CHECKS if name not in unused]


def _runs(level: Level) -> str:
    energy, program = level.energy(_WATER), level.in_the_gas()
    limits = _limits(program.last) if isinstance(program, ProgramLevel) and program.last else ""
    return f"H2O has {energy:.6f} Hartree by {level.full_name()}; {level.version()}{limits}"


def _limits(result: Result) -> str:
    cores, memory = result.stated.cores, result.stated.memory
    if cores and cores != int(asked := os.environ.get("KINSCOUT_CPUS", "1")):
        raise InputError(
            f"explorer.cpus is {asked}, but by its output it ran on {cores:g}; see whether it is "
            "a parallel build, and whether mpirun is on the PATH and works"
        )
    if memory and result.task.memory and not 0.5 < memory / result.task.memory <= 1:
        raise InputError(f"explorer.memory is {result.task.memory} MB, but it took {memory:.0f}")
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
