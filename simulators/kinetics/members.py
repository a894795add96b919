"""What every method is given of the members of an ensemble, and what it gives back."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.model import Indices

DEFAULT_RTOL, TIGHTEST_RTOL = 5e-4, 1e-13
SMALLEST_ATOL = 1e-120
PROBE_GROWTH = 2.0  # growth rate times elapsed time from which a look for growing modes sees one
SEED_RTOL = 1e-4  # errors add up over the many doublings of a seed
SEED_MARGIN = 1e-3  # a seed was smaller still before it was noticed

# Columns of `Members.progress`.
T, H, RTOL, ATOL, TRACE, LAST_H, LAST_ERROR, REJECTIONS, NEXT_OUTPUT, STEPS = range(10)
PROGRESS = STEPS + 1
TOLERANCES = slice(RTOL, TRACE + 1)


class Outcome(IntEnum):
    RUNNING = 0
    DONE = 1
    NEEDS_PRECISION = 2  # rounding errors near the tolerance; can go on from where it stands
    BLOW_UP = 3
    STALLED = 4
    OUT_OF_STEPS = 5


class Members(NamedTuple):
    start: Floats  # [member, species]
    constants: Floats  # [member, 2 * reaction + direction]
    trend: Floats  # [member, term or 0, the same]: ln k changes by this polynomial in time
    times: Floats  # [member or 1, output]
    y: Floats  # [member, species]
    progress: Floats  # [member, T and so on]; H is 0 before the first step
    outcome: Indices
    output: Floats  # [member, output, species]
    step_ends: Floats  # [member, steps or 0]: the time after each step that was tried


def make_members(
    start: Floats,
    constants: Floats,
    times: Floats,
    tolerances: Floats,
    steps_kept: int,
    trend: Floats | None = None,
) -> Members:
    """`tolerances` is [member, rtol, atol and trace]. One that has no time to go is done."""
    count, directions = constants.shape
    start = np.array(np.broadcast_to(start, (count, start.shape[-1])), order="C")
    progress = np.zeros((count, PROGRESS))
    progress[:, TOLERANCES] = tolerances
    output = np.empty((count, times.shape[1], start.shape[1]))
    is_done = np.broadcast_to(times[:, -1] == 0, count)
    output[is_done] = start[is_done, None]
    return Members(
        start=start,
        constants=np.array(constants, order="C"),
        trend=np.zeros((count, 0, directions)) if trend is None else np.array(trend, order="C"),
        times=np.array(times, dtype=float, order="C"),
        y=start.copy(),
        progress=progress,
        outcome=np.where(is_done, Outcome.DONE.value, Outcome.RUNNING.value),
        output=output,
        step_ends=np.zeros((count, steps_kept)),
    )


def constants_at(members: Members, member: int, t: float) -> Floats:
    constants, trend = members.constants[member], members.trend[member]
    if len(trend):
        constants = constants * np.exp(
            (t ** np.arange(1, len(trend) + 1)[:, None] * trend).sum(axis=0)
        )
    return np.asarray(constants)
