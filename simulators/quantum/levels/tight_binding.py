"""The xTB methods of tblite, and their solvent as an addition to other levels."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any, TypeVar

import numpy as np

from network_store.model.network import Floats
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels.blas import load_openblas
from simulators.quantum.levels.cores import map_in_processes
from simulators.quantum.levels.interface import Level, Surface, sum_of
from simulators.quantum.structure import BOHR, Structure

T = TypeVar("T")
U = TypeVar("U")

_SPLIT_FROM = 12  # atoms; Smaller molecules are done before the processes have started.
_LOOSE = 50.0  # times the usual thresholds of the SCF
_HOT = 0.01  # Hartree: kT of the electrons at 3000 K
_DAMPINGS = (0.4, 0.1)  # tblite's default, and a slower second attempt


class Xtb(Level):
    solvent_model = "ALPB"

    def __init__(self, method: str, solvent: str | None):
        self.name, self.solvent, self._method = f"{method}-xTB", solvent, method

    def surface(self, structure: Structure) -> "_XtbSurface":
        return _XtbSurface(structure, self)

    def version(self) -> str:
        return f"tblite {version('tblite')}"

    def in_the_gas(self) -> Level:
        return xtb(self._method, None)

    def map(self, calculate: Callable[[T], U], items: Sequence[T], atoms: int) -> list[U]:
        if atoms < _SPLIT_FROM:
            return super().map(calculate, items, atoms)
        return map_in_processes(calculate, items)

    def robust_energy(self, structure: Structure) -> float:
        """Fall back on Fermi smearing, so that an ensemble method cannot lose a reaction."""
        try:
            return self.energy(structure)
        except CalculationError:
            return self.surface(structure).smeared()(structure.positions)[0]


@cache
def xtb(method: str, solvent: str | None, /) -> Xtb:
    return Xtb(method, solvent)


GFN2 = xtb("GFN2", None)


class _XtbSurface(Surface):
    """Each SCF starts from the one before."""

    def __init__(self, structure: Structure, level: Xtb):
        load_openblas()
        from tblite.interface import Calculator

        self._level = level
        self._calculator = Calculator(
            level.name,
            np.array(structure.numbers),
            structure.positions / BOHR,
            structure.charge,
            structure.unpaired,
        )
        self._calculator.set("verbosity", 0)
        if structure.unpaired:
            self._calculator.add("spin-polarization", 1.0)
        if level.solvent:
            # The default state, gsolv, goes from 1 mol/L in the gas to 1 mol/L in solution.
            self._calculator.add("alpb-solvation", level.solvent)
        self._result: Any = None

    def loosened(self) -> Surface:
        self._calculator.set("accuracy", _LOOSE)
        return self

    def smeared(self) -> Surface:
        """Raise the electronic temperature, for an SCF that oscillates between close states."""
        self._calculator.set("temperature", _HOT)
        return self

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        from tblite.exceptions import TBLiteRuntimeError

        for damping in _DAMPINGS:
            try:
                self._calculator.set("mixer-damping", damping)
                self._calculator.update(positions.reshape(-1, 3) / BOHR)
                self._result = result = self._calculator.singlepoint(self._result)
            except TBLiteRuntimeError as error:
                self._result, cause = None, error
            else:
                return float(result.get("energy")), result.get("gradient").ravel() / BOHR
        raise CalculationError(f"{self._level.name} failed: {cause}")

    def _displaced_gradients(self, positions: Floats, steps: Floats) -> Floats:
        """Start each SCF from that of `positions`, so that their order changes no digit."""
        from tblite.interface import Result

        def gradient(step: Floats) -> Floats:
            self._result = Result(centre)
            return self(positions + step)[1]

        self(positions)
        centre = self._result
        try:
            return np.array(self._level.map(gradient, [*steps], positions.size // 3))
        finally:
            self._result = centre


class WithAlpb(Level):
    """A level in the gas, plus the ALPB solvation energy of GFN2-xTB."""

    solvent_model = "ALPB of GFN2-xTB"

    def __init__(self, gas: Level, solvent: str):
        self.name, self.solvent, self._gas = gas.name, solvent, gas

    def surface(self, structure: Structure) -> Surface:
        return _WithAlpbSurface(self._gas.surface(structure), structure, self.solvent)

    def version(self) -> str:
        return self._gas.version()

    def identity(self) -> str:
        return f"{self._gas.identity()} + {self.full_name()}"

    def in_the_gas(self) -> Level:
        return self._gas


class _AlpbSurface(Surface):
    def __init__(self, structure: Structure, solvent: str | None):
        self._solvated, self._gas = xtb("GFN2", solvent).surface(structure), GFN2.surface(structure)

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        solvated, gas = self._solvated(positions), self._gas(positions)
        return solvated[0] - gas[0], solvated[1] - gas[1]


class _WithAlpbSurface(Surface):
    def __init__(self, gas: Surface, structure: Structure, solvent: str | None):
        self._gas, self._solvation = gas, _AlpbSurface(structure, solvent)

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        solvated, self.noise = sum_of(self._gas, self._solvation, positions), self._gas.noise
        return solvated

    def energy(self, positions: Floats) -> float:
        gas = self._gas
        energy = gas.energy(positions) + self._solvation.energy(positions)
        self.files, self.warnings, self.is_diradical = gas.files, gas.warnings, gas.is_diradical
        return energy

    def hessian(self, positions: Floats, rough: bool = False) -> Floats:
        curvature = self._gas.hessian(positions, rough) + self._solvation.hessian(positions, rough)
        self.files = self._gas.files
        return curvature
