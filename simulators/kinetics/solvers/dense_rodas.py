"""Rodas5P on a dense matrix: the fallback for small networks until the main kernels are compiled.

It is one scalar function, which compiles ten times as fast as the SIMD solver. A member that shows
rounding errors or hidden growth is left to the SIMD solver.
"""

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point
from simulators.kinetics.members import Members, SolverStatus
from simulators.kinetics.model import Indices, KineticModel
from simulators.kinetics.progress import ATOL, RTOL, STEPS, TRACE
from simulators.kinetics.solvers import guards
from simulators.kinetics.solvers.rodas import BY_STAGE, DENSE, GAMMA, STAGES, interpolate
from simulators.kinetics.solvers.stepper import ERROR_ORDER, MOST_GROWTH, MOST_SHRINK, ROUND, SAFETY

_MOST_SPECIES, _MOST_STEPS = 24, 3000


def is_small(model: KineticModel) -> bool:
    return len(model.species) <= _MOST_SPECIES and not (model.sides.lengths() > 2).any()


def solve_densely(model: KineticModel, members: Members, queue: Indices, max_steps: int) -> None:
    """Solve the queued members. Those that it cannot solve keep the status RUNNING."""
    size, owners = len(model.species), model.sides.owners()
    pairs = np.full((2 * model.reactions, 2), size)  # pads with a species whose concentration is 1
    pairs[owners, np.arange(len(owners)) - model.sides.start[owners]] = model.sides.values
    changes = np.zeros((model.reactions, size))
    changes[model.changed.owners(), model.changed.values] = model.changes
    room = np.ones((STAGES + 4, size + 1)), np.empty((size, size + 1))
    for member in queue.tolist():
        times, own = members.times[member], members.progress[member]
        room[0][0, :size] = members.start[member]
        given = members.constants[member], pairs, changes, times, own, members.step_ends[member]
        if _integrate(members.output[member], *given, *room, min(max_steps, _MOST_STEPS)):
            members.status[member] = SolverStatus.DONE.value


@entry_point
def _integrate(
    output: Floats,
    k: Floats,
    pairs: Indices,
    changes: Floats,
    times: Floats,
    progress: Floats,
    step_ends: Floats,
    room: Floats,
    matrix: Floats,
    max_steps: int,
) -> bool:
    """Integrate from the concentrations in `room[0]`. Each pass is a time step or a probe."""
    y, point, diagonal, stages = room[0], room[1], room[2], room[3:]
    size, rtol, atol, end = len(matrix), progress[RTOL], progress[ATOL], times[-1]
    t, h, written, taken = 0.0, min(1e-15, end), 0, 0
    for count in range(1, max_steps):
        is_probe = count % ROUND == 0 or t == end
        for row in range(size):
            for column in range(size + 1):
                matrix[row, column] = 0.0
            matrix[row, row] = guards.PROBE_GROWTH / max(t, h) if is_probe else 1.0 / (GAMMA * h)
        for way in range(len(k)):
            for row in range(size):
                change = changes[way // 2, row] * k[way] * (1 - 2 * (way % 2))
                if change != 0.0:
                    matrix[row, pairs[way, 0]] -= change * y[pairs[way, 1]]
                    matrix[row, pairs[way, 1]] -= change * y[pairs[way, 0]]
        for row in range(size):
            diagonal[row] = abs(matrix[row, row])
        for pivot in range(size):
            matrix[pivot, pivot] = 1.0 / matrix[pivot, pivot]
            if matrix[pivot, pivot] < 0.0 and y[pivot] < atol / rtol:
                return False
            for row in range(pivot + 1, size):
                matrix[row, pivot] *= matrix[pivot, pivot]
                for column in range(pivot + 1, size):
                    matrix[row, column] -= matrix[row, pivot] * matrix[pivot, column]
        if t == end:
            progress[STEPS] = taken
            return True
        if is_probe:
            continue
        error = rounding = 0.0
        for stage in range(STAGES + 1):  # one more solve gives the effect of rounding
            x = stages[stage]
            for row in range(size):
                value, coupled = y[row], 0.0
                for earlier in range(stage if stage < STAGES else 0):
                    value += BY_STAGE[stage, 0, earlier] * stages[earlier, row]
                    coupled += BY_STAGE[stage, 1, earlier] * stages[earlier, row]
                point[row] = value if stage < STAGES else point[row] + stages[STAGES - 1, row]
                noise = 1.1e-16 * diagonal[row] * (abs(point[row] - y[row]) + rtol * y[row])
                x[row] = coupled / h if stage < STAGES else noise
            for way in range(0, len(k) if stage < STAGES else 0, 2):
                net = k[way] * point[pairs[way, 0]] * point[pairs[way, 1]]
                net -= k[way + 1] * point[pairs[way + 1, 0]] * point[pairs[way + 1, 1]]
                for row in range(size):
                    x[row] += changes[way // 2, row] * net
            for row in range(size):
                value = x[row]
                for column in range(row):
                    value -= matrix[row, column] * x[column]
                x[row] = value
            for row in range(size - 1, -1, -1):
                value = x[row]
                for column in range(row + 1, size):
                    value -= matrix[row, column] * x[column]
                x[row] = value * matrix[row, row]
        for row in range(size):
            before, after = y[row], point[row]
            leeway = min((guards.TRACE_LEEWAY - 1.0) * before, progress[TRACE])
            miss = max(abs(stages[STAGES - 1, row]), -after) + 0.0 * after
            miss /= atol + rtol * (before + leeway if after < before else after)
            error = max(error, miss) if miss < 1e300 else 1e300
            allowed = guards.ROUNDING_SHARE * (rtol * before + min(abs(after - before), atol))
            rounding = max(rounding, abs(stages[STAGES, row]) / (allowed + guards.NEGLIGIBLE))
        if error <= 1.0:
            if rounding > 1.0:
                return False
            reached, first = end if h >= end - t else t + h, written
            while written < len(times) and times[written] <= reached:
                written += 1
            for row in range(size):
                a = b = c = 0.0
                for stage in range(STAGES if written > first else 0):
                    a += DENSE[0, stage] * stages[stage, row]
                    b += DENSE[1, stage] * stages[stage, row]
                    c += DENSE[2, stage] * stages[stage, row]
                for index in range(first, written):
                    theta = (times[index] - t) / (reached - t)
                    output[index, row] = max(interpolate(theta, y[row], point[row], a, b, c), 0.0)
                y[row] = point[row] if point[row] > guards.NEGLIGIBLE else 0.0
            if taken < len(step_ends):
                step_ends[taken] = reached
            t, taken = reached, taken + 1
        factor = SAFETY * max(error, 1e-10) ** (-1.0 / ERROR_ORDER)
        h = min(h * min(max(factor, MOST_SHRINK), MOST_GROWTH), end - t)
    return False
