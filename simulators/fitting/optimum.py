"""The most probable energies. Far from them nothing reacts, or all at once, and slopes vanish,
so whole populations look for starts and for ways off such plateaus."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from network_store import InputError
from network_store.energies.sobol_sequence import sobol_normals
from network_store.model.network import Floats
from simulators.fitting.posterior import Posterior

FARTHEST = 12.0  # standard deviations
_POPULATION, _WIDTHS = 256, (1.0, 2.0, 4.0)
_STARTS, _MOST_LEAPS, _MOST_REWEIGHTINGS = 8, 6, 6
_LEAPS = np.concatenate([sign * np.geomspace(0.1, FARTHEST, 16) for sign in (-1, 1)])
_SLOPE_STEP = 0.02  # kJ/mol
_GAIN = 0.05  # in the log density, that is worth another descent
_RIVAL = 12.0  # below the best, up to which another optimum counts
_DISTINCT = 3.0  # standard deviations between two of those


@dataclass(frozen=True)
class Optimum:
    point: Floats  # [draw]
    log_density: float
    residuals: Floats  # mol/L
    errors: Floats  # given or estimated
    slopes: Floats  # [measurement, draw], in errors

    @property
    def precision(self) -> Floats:
        return self.slopes.T @ self.slopes + np.eye(len(self.point))

    @property
    def fixed(self) -> float:
        """How many combinations of energies the data fix."""
        return float(len(self.point) - np.trace(np.linalg.inv(self.precision)))


def find_optima(posterior: Posterior, seed: int, progress: Callable[[str], None]) -> list[Optimum]:
    """The best first, and then any that rival it."""
    size = posterior.prior.size
    points = np.zeros((1, size))
    if size:
        draws = sobol_normals(size, _POPULATION, [seed]).T
        points = np.vstack([points, *(width * draws for width in _WIDTHS)])
        points = points.clip(1 - FARTHEST, FARTHEST - 1)
    progress("fitting: looking for starts")
    densities = posterior.log_density(points)
    order = [int(i) for i in np.argsort(-densities, kind="stable") if densities[i] > -np.inf]
    if not order:
        raise InputError("the network cannot be solved under the conditions of these experiments")
    starts, found = list(dict.fromkeys([*order[: _STARTS - 1], *{0}.intersection(order)])), []
    for number, start in enumerate(starts, 1):
        progress(f"fitting: start {number} of {len(starts)}")
        found.append(_minimise(posterior, points[start]))
    progress("fitting: looking beyond the best")
    for _ in range(_MOST_LEAPS if size else 0):
        best = max(found, key=lambda each: each.log_density)
        found.append(_minimise(posterior, _best_single_move(posterior, best.point)))
        if found[-1].log_density < best.log_density + _GAIN:
            break
    return _rivals(sorted(found, key=lambda each: -each.log_density))


def _best_single_move(posterior: Posterior, point: Floats) -> Floats:
    """Return the best point that a change of one draw alone leads to."""
    moves = (np.eye(len(point))[:, None] * _LEAPS[:, None]).reshape(-1, len(point))
    points = (point + moves).clip(0.01 - FARTHEST, FARTHEST - 0.01)
    return np.asarray(points[posterior.log_density(points).argmax()])


def _minimise(posterior: Posterior, point: Floats) -> Optimum:
    residuals = posterior.residuals(point[None])[0]
    for _ in range(_MOST_REWEIGHTINGS if len(point) else 0):
        scatter = float(posterior.scatter(residuals))
        point = _least_squares(posterior, point, posterior.errors_with(scatter))
        residuals = posterior.residuals(point[None])[0]
        if not posterior.scatter(residuals) < 0.98 * scatter:
            break
    errors = posterior.errors_with(float(posterior.scatter(residuals)))
    density = float(posterior.log_density_of(point[None], residuals[None])[0])
    slopes = _slopes(posterior, point)
    # What the fit has taken out of the residuals is put back into the estimated error.
    fixed = Optimum(point, density, residuals, errors, slopes / errors[:, None]).fixed
    errors[posterior.unknown] *= np.sqrt(len(errors) / max(len(errors) - fixed, 1.0))
    return Optimum(point, density, residuals, errors, slopes / errors[:, None])


def _least_squares(posterior: Posterior, start: Floats, errors: Floats) -> Floats:
    def misfit(point: Floats) -> Floats:
        residuals = np.nan_to_num(posterior.residuals(point[None])[0], nan=1e3 * posterior.scale)
        return np.concatenate([residuals / errors, point])

    def slopes(point: Floats) -> Floats:
        return np.vstack([_slopes(posterior, point) / errors[:, None], np.eye(len(point))])

    bounds = -FARTHEST, FARTHEST
    found = least_squares(misfit, start, slopes, bounds, ftol=1e-6, xtol=1e-8, max_nfev=60)
    return np.asarray(found.x)


def _slopes(posterior: Posterior, point: Floats) -> Floats:
    """[measurement, draw], all from one population."""
    if not len(point):
        return np.zeros((len(posterior.values), 0))
    # The draw of an entropy moves no energy at the network's own temperature.
    sizes = np.abs(posterior.prior.root).max(axis=0)
    steps = _SLOPE_STEP / np.where(sizes > 0, sizes, 1.0).clip(min=_SLOPE_STEP)
    up, down = np.split(
        posterior.residuals(point + np.vstack([np.diag(steps), -np.diag(steps)])), 2
    )
    return np.asarray(np.nan_to_num(up - down).T / (2 * steps))


def _rivals(found: list[Optimum]) -> list[Optimum]:
    kept = found[:1]
    for each in found[1:]:
        gaps = ((each.point - other.point, other.precision) for other in kept)
        is_new = all(gap @ precision @ gap > _DISTINCT**2 for gap, precision in gaps)
        if is_new and each.log_density > found[0].log_density - _RIVAL:
            kept.append(each)
    return kept
