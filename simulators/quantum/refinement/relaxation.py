"""The optimisation of a structure at the `refine` level, with few of its gradients.

Each cycle optimises on the search level's surface, corrected to the gradients known so far, and
computes one more gradient there.
"""

from functools import partial

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.atoms import internal_basis
from network_store.molecules.thermochemistry import IMAGINARY_FROM, vibrations
from simulators.quantum.calculations.records import CalculationResult, Task
from simulators.quantum.calculations.tasks import stored
from simulators.quantum.levels.interface import Level, sum_of
from simulators.quantum.optimisers.correction import Correction
from simulators.quantum.optimisers.quasi_newton import bofill, find_saddle, minimise
from simulators.quantum.structure import Structure

_TOLERANCE = 3e-3  # Hartree/Angstrom; the energy is then within 1 kJ/mol of converged
_MOST_GRADIENTS = 15
_FOR_FREQUENCIES = 3  # For frequencies the tolerance is this much tighter.
_STEPS_A_CYCLE, _TRUST = 12, 0.1  # on the corrected surface; Angstrom
_SOFTEST = 0.005  # Hartree/Angstrom^2; it keeps noise from driving internal rotations
_PROBE = 0.02  # Angstrom along the imaginary mode
_TUNNELS_FROM = 700.0  # 1/cm; a lower wavenumber need not be exact
_NEAR, _TRUSTED_CHANGE = 2.8, 0.12  # Angstrom, of a distance and of its change in one cycle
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
        self._start, self._costly, self._cheap = start, level.surface(start), cheap.surface(start)
        self._correction = Correction(start)
        self._tolerance = _TOLERANCE / (_FOR_FREQUENCIES if tight else 1)
        self._cycles = _MOST_GRADIENTS * (1 + tight)

    def minimum(self) -> CalculationResult | None:
        """Return None if the molecule does not keep its bonds."""
        best = point = self._evaluate(self._start)
        for _ in range(self._cycles):
            if point.converged:
                break
            near = partial(self._corrected_near, best.structure)
            step = minimise(near, best.structure, self._tolerance / 5, 2 * _STEPS_A_CYCLE, _TRUST)
            point = self._evaluate(step.structure)
            best = point if point.converged or point.energy < best.energy else best
        return best if best.structure.has_bonds(self._start.bonds()) else None

    def saddle(self, mode: Floats) -> CalculationResult | None:
        """Return None if there is no saddle point nearby."""
        point = self._evaluate(self._start)
        for _ in range(self._cycles):
            if point.converged:
                return self._with_wavenumber(point, mode)
            guess, tolerance = partial(self._without_soft_modes, mode), self._tolerance / 5
            near = partial(self._corrected_near, point.structure)
            step = find_saddle(
                near, point.structure, mode, guess, tolerance=tolerance, steps=_STEPS_A_CYCLE
            )
            if self._start.drift_to(step.structure) > _FURTHEST_DRIFT:
                break
            point = self._evaluate(step.structure)
        return None

    def _corrected_near(self, known: Structure, positions: Floats) -> tuple[float, Floats]:
        """The correction holds only near `known`. Further out, a slope of 0 ends the optimiser."""
        energy, gradient = sum_of(self._cheap, self._correction, positions)
        before, after = known.distances(), known.moved(positions).distances()
        return energy, gradient * (np.abs(after - before)[before < _NEAR].max() < _TRUSTED_CHANGE)

    def _evaluate(self, here: Structure) -> CalculationResult:
        x = here.positions.ravel()
        energy, gradient = self._costly(x)
        basis = internal_basis(x)
        gradient = basis @ (basis.T @ gradient)  # A grid that stays in place leaves a net force.
        self._correction.learn(x, gradient - self._cheap(x)[1])
        converged = bool(np.abs(gradient).max() < self._tolerance)
        return CalculationResult(here, energy, converged, gradient)

    def _with_wavenumber(self, point: CalculationResult, mode: Floats) -> CalculationResult | None:
        """Correct the Hessian along the imaginary mode, with one or two further gradients."""
        here, curvature = point.structure, self._hessian(point.structure)
        wavenumber, mode = _most_like(mode, here, curvature)
        for _ in range(2):
            step = _PROBE * mode
            change = self._evaluate(here.moved(here.positions.ravel() + step)).gradient
            curvature = curvature + bofill(step, change - point.gradient - curvature @ step)
            wavenumber, mode = _most_like(mode, here, curvature)
            if -_TUNNELS_FROM < wavenumber < -IMAGINARY_FROM:
                break
        result = point._replace(imaginary_wavenumber=-wavenumber)
        return result if wavenumber < -IMAGINARY_FROM else None

    def _hessian(self, here: Structure) -> Floats:
        x = here.positions.ravel()
        return self._cheap.hessian(x, rough=True) + self._correction.hessian(x, rough=True)

    def _without_soft_modes(self, mode: Floats, here: Structure) -> Floats:
        """Return the Hessian with every curvature made positive but the one most like `mode`."""
        values, vectors = np.linalg.eigh(self._hessian(here))
        stiff, index = np.maximum(np.abs(values), _SOFTEST), np.abs(mode @ vectors).argmax()
        stiff[index] = values[index]
        return np.asarray(vectors * stiff @ vectors.T)


def _most_like(mode: Floats, here: Structure, curvature: Floats) -> tuple[float, Floats]:
    """Return the wavenumber and the normal mode that is most like `mode`."""
    found = vibrations(here, curvature)
    index = int(np.abs(found.modes @ mode).argmax())
    return found.wavenumbers[index], found.modes[index]
