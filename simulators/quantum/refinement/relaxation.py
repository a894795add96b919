"""The optimisation of a structure at the `refine` level, using the search level's Hessians."""

from functools import lru_cache, partial

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import IMAGINARY_FROM, vibrations
from simulators.quantum.calculations import CalculationResult, Task, stored
from simulators.quantum.levels.interface import Level, Surface
from simulators.quantum.optimisers.quasi_newton import bofill, find_saddle, minimise
from simulators.quantum.structure import Structure

_TOLERANCE = 4e-3  # Hartree/Angstrom; the energy is then within 1 kJ/mol of converged
_MOST_GRADIENTS = 20
_FOR_FREQUENCIES = 4  # For frequencies the tolerance is this much tighter.
_SOFTEST = 0.02  # Hartree/Angstrom^2; it keeps grid noise from driving internal rotations
_PROBE = 0.02  # Angstrom along the imaginary mode
_FURTHEST_DRIFT = 0.7  # Angstrom, of a bond that is breaking or forming


def relax(
    start: Structure, level: Level, cheap: Level, mode: Floats | None = None, tight: bool = False
) -> CalculationResult | None:
    """Optimise to a minimum, or along `mode` to a saddle point. Return None if none is nearby."""

    def compute() -> CalculationResult | None:
        relaxer = _Relaxer(start, level, cheap, tight)
        return relaxer.minimum() if mode is None else relaxer.saddle(mode)

    level, direction = level.cheaply_solvated(), () if mode is None else mode
    return stored(Task.RELAXATION, start, level, compute, cheap.identity(), tight, *direction)


class _Relaxer:
    def __init__(self, start: Structure, level: Level, cheap: Level, tight: bool):
        self._start, self._cheap = start, cheap.surface(start)
        surface = level.surface(start)
        self._tolerance = _TOLERANCE / (_FOR_FREQUENCIES if tight else 1)
        self._steps = _MOST_GRADIENTS * (1 + tight)
        self._evaluate = lru_cache(maxsize=4)(lambda packed: surface(np.frombuffer(packed)))

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        return self._evaluate(positions.tobytes())

    def minimum(self) -> CalculationResult | None:
        """Return None if the molecule does not keep its bonds."""
        guess = partial(_without_soft_modes, surface=self._cheap, mode=None)
        point = minimise(self, self._start, self._tolerance, self._steps, guess=guess)
        kept = point.structure.bonds() == self._start.bonds()
        return CalculationResult(point.structure, point.energy, point.converged) if kept else None

    def saddle(self, mode: Floats) -> CalculationResult | None:
        """Return None if there is no saddle point nearby."""
        start = self._start

        def guess(here: Structure) -> Floats:
            return self._probed(here, mode, _without_soft_modes(here, self._cheap, mode))

        point = find_saddle(self, start, mode, guess, tolerance=self._tolerance, steps=self._steps)
        here = point.structure
        if not point.converged or start.drift_to(here) > _FURTHEST_DRIFT:
            return None
        curvature = self._cheap.hessian(here.positions.ravel(), rough=True)
        for _ in range(2):
            curvature = self._probed(here, mode, curvature)
            found = vibrations(here, curvature)
            index = int(np.abs(found.modes @ mode).argmax())
            mode, wavenumber = found.modes[index], found.wavenumbers[index]
        result = CalculationResult(here, point.energy, imaginary_wavenumber=-wavenumber)
        return result if wavenumber < -IMAGINARY_FROM else None

    def _probed(self, here: Structure, mode: Floats, curvature: Floats) -> Floats:
        """Correct the Hessian along the mode, using one more gradient."""
        x, step = here.positions.ravel(), _PROBE * mode
        at = self(x)[1]
        return curvature + bofill(step, self(x + step)[1] - at - curvature @ step)


def _without_soft_modes(here: Structure, surface: Surface, mode: Floats | None) -> Floats:
    """Return the Hessian with every curvature made positive but the one most like `mode`."""
    values, vectors = np.linalg.eigh(surface.hessian(here.positions.ravel(), rough=True))
    stiff = np.maximum(np.abs(values), _SOFTEST)
    if mode is not None:
        index = np.abs(mode @ vectors).argmax()
        stiff[index] = values[index]
    return np.asarray(vectors * stiff @ vectors.T)
