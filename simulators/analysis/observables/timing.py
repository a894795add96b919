"""When a concentration reaches a level, and how fast it changes there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.analysis.options import FIRST_TIME, log_grid
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.model import KineticModel

RATE_ACCURACY = Accuracy(rtol=1e-7)
_GRID_POINTS, _BRACKET_POINTS = 200, 33
_WINDOW = 0.02  # of the time in which the product changes by as much as has formed


def log_times(t_max: float, breaks: Sequence[float] = ()) -> Floats:
    """0, then logarithmic from before the fastest step up to `t_max`."""
    return log_grid(t_max, _GRID_POINTS, breaks)


def first_passage(
    integrator: Integrator, times: Floats, solutions: Floats, weights: Floats, levels: Floats
) -> Floats:
    """When a weighted sum of species first reaches each member's level: infinite if never, NaN
    if unsolved. The bracket found in `solutions` [member, time, species] is solved again finely.
    """
    model, columns = integrator.model, np.flatnonzero(weights)
    solution = (solutions[:, :, columns] * weights[columns]).sum(axis=2)
    sign = np.sign(levels - model.c0 @ weights)[:, None]
    beyond = sign * (solution - levels[:, None]) >= 0
    passage = np.where(np.isnan(solution[:, -1] + levels), np.nan, np.inf)
    members = np.flatnonzero(beyond.any(axis=1) & ~beyond[:, 0])
    if len(members):
        after = beyond[members].argmax(axis=1)
        fine = np.linspace(times[after - 1], times[after], _BRACKET_POINTS, axis=1)
        solved = integrator.solve(model.constants[members], fine).as_batch
        sums = (solved[:, :, columns] * weights[columns]).sum(axis=2)
        for member, own_times, values in zip(members, fine, sums, strict=True):
            progress = np.maximum.accumulate(sign[member] * (values - levels[member]))
            failed = np.isnan(progress).any()
            passage[member] = np.nan if failed else np.interp(0.0, progress, own_times)
    return passage


class Rates(NamedTuple):
    """A species' net formation, by member, from its concentration at three close times.

    Rate laws would not do: a fast equilibrium's net rate is the difference of two huge numbers.
    """

    windows: Floats  # [member, 3], s
    amount: Floats  # mol/L
    rate: Floats  # mol/(L s)
    acceleration: Floats  # mol/(L s^2)
    progress: Floats  # of the reaction, as a weighted sum of concentrations
    pace: Floats  # its rate


def rates_in(
    integrator: Integrator, constants: Floats, windows: Floats, column: int, progress: Floats
) -> Rates:
    y = integrator.solve(constants, windows).as_batch
    (before, now, after), sums = y[:, :, column].T, (y * progress).sum(axis=2).T
    step = windows[:, 2] - windows[:, 1]
    slopes = (after - before) / (2 * step), (after - 2 * now + before) / step**2
    return Rates(windows, now, *slopes, sums[1], (sums[2] - sums[0]) / (2 * step))


def measure_rates(
    model: KineticModel, column: int, times: Floats, progress: Floats | None = None
) -> Rates:
    """At one time for each member. NaN where that is not finite, or the member is not solved.

    `progress` weighs the species; by default, the one in `column` alone counts.
    """
    if progress is None:
        progress = np.where(np.arange(len(model.species)) == column, 1.0, 0.0)
    known = np.isfinite(times) & (times > 0)
    times, offsets = np.where(known, times, FIRST_TIME), _WINDOW * np.array([-1.0, 0.0, 1.0])
    integrator = Integrator(model, RATE_ACCURACY)
    rates = rates_in(integrator, model.constants, times[:, None] * (1 + offsets), column, progress)
    # After an induction period the product rises in a small part of the time that has passed.
    with np.errstate(divide="ignore", invalid="ignore"):
        rise = np.abs((rates.amount - model.c0[column]) / rates.rate)
    if (rise < times / 2).any():
        scale = np.fmax(np.fmin(rise, times), 1e-3 * times)
        windows = times[:, None] + scale[:, None] * offsets
        rates = rates_in(integrator, model.constants, windows, column, progress)
    return Rates(rates.windows, *(np.where(known, values, np.nan) for values in rates[1:]))
