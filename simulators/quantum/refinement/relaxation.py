"""Moving a structure of the search to its place on the refinement's surface, in few gradients.

The search's level supplies the Hessians.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import IMAGINARY_FROM, vibrations
from simulators.quantum.levels.interface import Level, Surface
from simulators.quantum.optimisers.quasi_newton import bofill, find_saddle, minimise
from simulators.quantum.structure import Structure

_TOLERANCE = 4e-3  # Hartree/Angstrom; what is left to gain is then under 1 kJ/mol
_MOST_GRADIENTS = 20
_FOR_FREQUENCIES = 4  # times as tight, with twice the gradients
_SOFTEST = 0.02  # Hartree/Angstrom^2; it keeps the noise of the grid from turning rotors
_PROBE = 0.02  # Angstrom along the imaginary mode
_FURTHEST_DRIFT = 0.7  # Angstrom, of a bond that is breaking or forming


class Relaxed(NamedTuple):
    structure: Structure
    wavenumber: float = 0.0  # 1/cm, the size of a saddle point's imaginary one
    converged: bool = True


class Relaxer:
    def __init__(self, start: Structure, level: Level, guide: Level, tight: bool = False):
        self._start, self._guide = start, guide.surface(start)
        self._surface = level.cheaply_solvated().surface(start)
        self._tolerance = _TOLERANCE / (_FOR_FREQUENCIES if tight else 1)
        self._steps = _MOST_GRADIENTS * (1 + tight)
        self._evaluate = lru_cache(maxsize=4)(self._evaluated)

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        return self._evaluate(positions.tobytes())

    def minimum(self) -> Relaxed | None:
        """None if the molecule does not keep its bonds."""
        point = minimise(self, self._start, self._tolerance, self._steps, guess=self._convex)
        kept = point.structure.bonds() == self._start.bonds()
        return Relaxed(point.structure, converged=point.converged) if kept else None

    def saddle(self, mode: Floats) -> Relaxed | None:
        """None if there is none nearby."""
        start = self._start
        point = find_saddle(
            self,
            start,
            mode,
            tolerance=self._tolerance,
            steps=self._steps,
            guess=lambda here: self._probed(
                here, mode, _without_soft_modes(here, self._guide, mode)
            ),
        )
        here = point.structure
        if not point.converged or start.drift_to(here) > _FURTHEST_DRIFT:
            return None
        curvature = self._guide.hessian(here.positions.ravel(), rough=True)
        for _ in range(2):
            curvature = self._probed(here, mode, curvature)
            found = vibrations(here, curvature)
            index = int(np.abs(found.modes @ mode).argmax())
            mode, wavenumber = found.modes[index], found.wavenumbers[index]
        return Relaxed(here, -wavenumber) if wavenumber < -IMAGINARY_FROM else None

    def _evaluated(self, packed: bytes) -> tuple[float, Floats]:
        return self._surface(np.frombuffer(packed))

    def _convex(self, here: Structure) -> Floats:
        return _without_soft_modes(here, self._guide, None)

    def _probed(self, here: Structure, mode: Floats, curvature: Floats) -> Floats:
        """Put right along the mode, by one more gradient."""
        x, step = here.positions.ravel(), _PROBE * mode
        at = self(x)[1]
        return curvature + bofill(step, self(x + step)[1] - at - curvature @ step)


def _without_soft_modes(here: Structure, surface: Surface, mode: Floats | None) -> Floats:
    """The Hessian, with no curvature near or below zero but that most like `mode`."""
    values, vectors = np.linalg.eigh(surface.hessian(here.positions.ravel(), rough=True))
    stiff = np.maximum(np.abs(values), _SOFTEST)
    if mode is not None:
        index = np.abs(mode @ vectors).argmax()
        stiff[index] = values[index]
    return np.asarray(vectors * stiff @ vectors.T)
