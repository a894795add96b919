"""The xTB methods of tblite, and their solvent as an addition to other levels."""

from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
from tblite.exceptions import TBLiteRuntimeError
from tblite.interface import Calculator

from network_store.model.network import Floats
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels.interface import Level, Surface
from simulators.quantum.structure import BOHR, Structure

_LOOSE = 50.0  # times the usual thresholds of the SCF
_HOT = 0.01  # Hartree: kT of the electrons at 3000 K
_DAMPINGS = (0.4, 0.1)  # tblite's default, and a slower second attempt


class Xtb(Level):
    solvent_model = "ALPB"

    def __init__(self, method: str, solvent: str | None):
        self.name, self.solvent, self._method = f"{method}-xTB", solvent, method

    def surface(self, structure: Structure) -> "_Surface":
        return _Surface(structure, self)

    def version(self) -> str:
        return f"tblite {version('tblite')}"

    def in_the_gas(self) -> Level:
        return xtb(self._method, None)

    def single_point_at_any_cost(self, structure: Structure) -> float:
        """For a method that only spreads the ensemble, and must not cost it a step."""
        try:
            return self.single_point(structure)
        except CalculationError:
            return self.surface(structure).smeared()(structure.positions)[0]


@cache
def xtb(method: str, solvent: str | None, /) -> Xtb:
    return Xtb(method, solvent)


GFN2 = xtb("GFN2", None)


class _Surface(Surface):
    """Each SCF starts from the one before."""

    def __init__(self, structure: Structure, level: Xtb):
        self._name = level.name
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
        """For an SCF that swings between states of nearly one energy."""
        self._calculator.set("temperature", _HOT)
        return self

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        for damping in _DAMPINGS:
            try:
                self._calculator.set("mixer-damping", damping)
                self._calculator.update(positions.reshape(-1, 3) / BOHR)
                self._result = result = self._calculator.singlepoint(self._result)
            except TBLiteRuntimeError as error:
                self._result, cause = None, error
            else:
                return float(result.get("energy")), result.get("gradient").ravel() / BOHR
        raise CalculationError(f"{self._name} failed: {cause}")


class WithAlpb(Level):
    """A level in the gas, plus what GFN2-xTB gains in the solvent."""

    solvent_model = "ALPB of GFN2-xTB"

    def __init__(self, dry: Level, solvent: str):
        self.name, self.solvent, self._dry = dry.name, solvent, dry

    def surface(self, structure: Structure) -> Surface:
        return _Wetted(self._dry.surface(structure), structure, self.solvent)

    def version(self) -> str:
        return self._dry.version()

    def in_the_gas(self) -> Level:
        return self._dry


class _Solvation(Surface):
    def __init__(self, structure: Structure, solvent: str | None):
        self._wet, self._dry = xtb("GFN2", solvent).surface(structure), GFN2.surface(structure)

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        wet, dry = self._wet(positions), self._dry(positions)
        return wet[0] - dry[0], wet[1] - dry[1]


class _Wetted(Surface):
    def __init__(self, dry: Surface, structure: Structure, solvent: str | None):
        self._dry, self._solvation = dry, _Solvation(structure, solvent)

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        dry, gain = self._dry(positions), self._solvation(positions)
        self.noise = self._dry.noise
        return dry[0] + gain[0], dry[1] + gain[1]

    def energy(self, positions: Floats) -> float:
        dry = self._dry
        energy = dry.energy(positions) + self._solvation.energy(positions)
        self.files, self.doubts, self.is_diradical = dry.files, dry.doubts, dry.is_diradical
        return energy

    def hessian(self, positions: Floats, rough: bool = False) -> Floats:
        curvature = self._dry.hessian(positions, rough) + self._solvation.hessian(positions, rough)
        self.files = self._dry.files
        return curvature
