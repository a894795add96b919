"""Quasi-Newton optimisers for minima and first-order saddle points, in Cartesian coordinates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.atoms import internal_basis
from simulators.quantum.levels.interface import SMOOTH, Potential
from simulators.quantum.optimisers.model_hessian import model_hessian
from simulators.quantum.structure import Structure

TIGHT = 2e-4  # Hartree/Angstrom, the largest gradient component at a stationary point
_SADDLE_TRUST = 0.15  # Angstrom
_SADDLE_STEPS = 120
_FRESH_HESSIAN_EVERY = 30  # steps
_MODEL_EVERY = 20  # steps; a Cartesian Hessian goes stale as groups turn


class OptimiserResult(NamedTuple):
    structure: Structure
    energy: float
    converged: bool
    exhausted: bool = False  # The steps ran out, so a stationary point may still be near.


def minimise(
    potential: Potential,
    start: Structure,
    tolerance: float = TIGHT,
    steps: int = 300,
    trust: float = 0.3,
    stiffening: Floats | float = 0.0,
    guess: Callable[[Structure], Floats] = model_hessian,
) -> OptimiserResult:
    """Minimise by BFGS, from a `guess` of the Hessian plus `stiffening`. No step goes uphill."""
    x, radius = start.positions.ravel(), trust
    energy, gradient = potential(x)
    noise, tolerance = _attainable(potential, tolerance)
    for count in range(steps):
        basis = internal_basis(x)
        if np.abs(basis @ (basis.T @ gradient)).max(initial=0.0) < tolerance:
            return OptimiserResult(start.moved(x), energy, True)
        if count % _MODEL_EVERY == 0:
            curvature = guess(start.moved(x)) + stiffening
        values, modes = np.linalg.eigh(basis.T @ curvature @ basis)
        modes = basis @ modes
        step = modes @ _restricted_step(values, modes.T @ gradient, radius)
        new_energy, new_gradient = potential(x + step)
        change, pushed = new_gradient - gradient, curvature @ step
        # Powell's damping keeps the Hessian positive where the surface curves down.
        expected, seen = step @ pushed, step @ change
        if seen < 0.2 * expected:
            share = 0.8 * expected / (expected - seen)
            change = share * change + (1 - share) * pushed
        curvature = curvature + np.outer(change, change) / (step @ change)
        curvature -= np.outer(pushed, pushed) / expected
        if new_energy > energy + noise:
            radius = max(float(np.linalg.norm(step)) / 2, 1e-3)
        else:
            x, energy, gradient = x + step, new_energy, new_gradient
            radius = min(1.5 * radius, trust)
    return OptimiserResult(start.moved(x), energy, False)


def _attainable(potential: Potential, tolerance: float) -> tuple[float, float]:
    """Return the potential's noise, and a tolerance that can be met in spite of it."""
    noise = getattr(potential, "noise", SMOOTH)
    return noise, max(tolerance, TIGHT * (noise / SMOOTH) ** 0.5)


def _restricted_step(curvatures: Floats, slopes: Floats, radius: float) -> Floats:
    """Return the rational-function (RFO) step along each mode, cut to `radius` by a level shift."""
    augmented = np.diag(np.append(curvatures, 0.0))
    augmented[-1, :-1] = slopes
    shift = 1e-12 - np.linalg.eigvalsh(augmented)[0]
    for _ in range(30):
        shifted = np.maximum(curvatures + shift, 1e-14)  # rounding may eat the margin
        step = -slopes / shifted
        length = np.linalg.norm(step)
        if length <= 1.01 * radius:
            break
        shift += (length / radius - 1) * length**2 / (step**2 / shifted).sum()
    return np.asarray(step)


def find_saddle(
    potential: Potential,
    start: Structure,
    direction: Floats,
    guess: Callable[[Structure], Floats],
    is_too_high: Callable[[float], bool] = lambda energy: False,
    tolerance: float = TIGHT,
    steps: int = _SADDLE_STEPS,
) -> OptimiserResult:
    """Find a saddle point by partitioned RFO, following the mode most like `direction`.

    It gives up if the energy stays too high, or if no negative curvature is left. The
    Hessian gets Bofill's update, and comes anew from `guess` at regular intervals.
    """
    x, radius = start.positions.ravel(), _SADDLE_TRUST
    energy, gradient = potential(x)
    noise, tolerance = _attainable(potential, tolerance)
    for count in range(steps):
        basis = internal_basis(x)
        if np.abs(basis @ (basis.T @ gradient)).max() < tolerance:
            return OptimiserResult(start.moved(x), energy, True)
        if count >= _FRESH_HESSIAN_EVERY and is_too_high(energy):
            break
        if fresh := count % _FRESH_HESSIAN_EVERY == 0:
            curvature = guess(start.moved(x))
        values, modes = np.linalg.eigh(basis.T @ curvature @ basis)
        if fresh and count and values[0] > 0:
            break
        modes = basis @ modes
        overlap = np.abs(direction @ modes)
        up = int(np.argmax(overlap * (values < 0) if values[0] < 0 else overlap / (values + 0.05)))
        direction, slopes = modes[:, up], modes.T @ gradient
        others = np.arange(len(values)) != up
        amounts = np.empty_like(slopes)
        amounts[others] = _restricted_step(values[others], slopes[others], radius)
        amounts[~others] = _restricted_step(-values[~others], -slopes[~others], radius)
        step = modes @ amounts * min(1.0, radius / float(np.linalg.norm(amounts)))
        new_energy, new_gradient = potential(x + step)
        predicted = gradient @ step + step @ curvature @ step / 2
        allowed = max(0.75 * abs(predicted), 2e-5, 2 * noise)
        is_poor = abs(new_energy - energy - predicted) > allowed
        radius = max(radius / 2, 0.03) if is_poor else min(1.4 * radius, _SADDLE_TRUST)
        curvature = curvature + bofill(step, new_gradient - gradient - curvature @ step)
        x, energy, gradient = x + step, new_energy, new_gradient
    else:
        return OptimiserResult(start.moved(x), energy, False, exhausted=True)
    return OptimiserResult(start.moved(x), energy, False)


def bofill(step: Floats, error: Floats) -> Floats:
    """Return Bofill's update, a blend of the rank-one and Powell updates that allows any sign."""
    along, step_size, error_size = step @ error, step @ step, error @ error + 1e-300
    rank_one_share = along**2 / (step_size * error_size)
    powell = (np.outer(error, step) + np.outer(step, error)) / step_size
    powell -= along * np.outer(step, step) / step_size**2
    rank_one = along * np.outer(error, error) / (step_size * error_size)  # times its share
    return np.asarray(rank_one + (1 - rank_one_share) * powell)
