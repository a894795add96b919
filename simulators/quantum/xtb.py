"""Energies, gradients and Hessians from tblite."""

from typing import Any, Protocol

import numpy as np
from tblite.exceptions import TBLiteRuntimeError
from tblite.interface import Calculator

from network_store.network import Floats
from simulators.quantum.structure import BOHR, Structure

METHODS = ("GFN2", "GFN1", "IPEA1")
"""The first gives the structures, the frequencies and the nominal energies."""

_DISPLACEMENT = 0.005  # Angstrom
_LOOSE = 50.0  # times the usual thresholds of the SCF
_HOT = 0.01  # Hartree: kT of the electrons at 3000 K
_DAMPINGS = (0.4, 0.1)  # tblite's default, and a slower second attempt


class CalculationError(RuntimeError):
    """A calculation did not converge."""


class Potential(Protocol):
    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        """The energy and its gradient, for positions flattened to one axis."""


class Surface:
    """One set of atoms by one method. Each SCF starts from the one before."""

    def __init__(self, structure: Structure, solvent: str | None, method: str = METHODS[0]):
        self._method = method
        self._calculator = Calculator(
            f"{method}-xTB",
            np.array(structure.numbers),
            structure.positions / BOHR,
            structure.charge,
            structure.unpaired,
        )
        self._calculator.set("verbosity", 0)
        if structure.unpaired:
            self._calculator.add("spin-polarization", 1.0)
        if solvent:
            # The default state, gsolv, goes from 1 mol/L in the gas to 1 mol/L in solution.
            self._calculator.add("alpb-solvation", solvent)
        self._result: Any = None

    def loosened(self) -> "Surface":
        """For gradients that need only point the way."""
        self._calculator.set("accuracy", _LOOSE)
        return self

    def smeared(self) -> "Surface":
        """For an SCF that swings between states of nearly one energy."""
        self._calculator.set("temperature", _HOT)
        return self

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        for damping in _DAMPINGS:
            try:
                self._calculator.set("mixer-damping", damping)
                self._calculator.update(positions.reshape(-1, 3) / BOHR)
                self._result = self._calculator.singlepoint(self._result)
            except TBLiteRuntimeError as error:
                self._result, cause = None, error
            else:
                return float(self._result.get("energy")), self._result.get(
                    "gradient"
                ).ravel() / BOHR
        raise CalculationError(f"{self._method}-xTB failed: {cause}")


def single_point(structure: Structure, solvent: str | None, method: str = METHODS[0]) -> float:
    try:
        return Surface(structure, solvent, method)(structure.positions)[0]
    except CalculationError:
        if method == METHODS[0]:
            raise
    # The other methods only spread the ensemble, and must not cost it a step.
    return Surface(structure, solvent, method).smeared()(structure.positions)[0]


def hessian(potential: Potential, positions: Floats, rough: bool = False) -> Floats:
    """By central differences; `rough` takes forward ones, at half the cost."""
    steps = _DISPLACEMENT * np.eye(positions.size)
    if rough:
        here = potential(positions)[1]
        rows = np.array([potential(positions + step)[1] - here for step in steps])
    else:
        ahead = np.array([potential(positions + step)[1] for step in steps])
        rows = (ahead - np.array([potential(positions - step)[1] for step in steps])) / 2
    return np.asarray((rows + rows.T) / (2 * _DISPLACEMENT))
