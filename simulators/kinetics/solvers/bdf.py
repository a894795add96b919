"""Backward differentiation formulas (BDF) of orders 1 to 5, for one member at a time.

The form is that of Shampine and Reichelt (SIAM J. Sci. Comput. 1997, 18, 1). The equations of a
time step are solved by Anderson acceleration, a Krylov method that evaluates the rates once and
applies the preconditioner once in each iteration. CVODE takes as many time steps, but below 1000
species its overhead is larger than all of that arithmetic.
"""

from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point, kernel, summing_kernel
from simulators.kinetics.linalg.incomplete_lu import Preconditioner, precondition
from simulators.kinetics.solvers.scalar_mass_action import Directions, set_rates

ORDERS, ITERATIONS = 5, 12
_HARMONIC = np.append(0.0, np.cumsum(1 / np.arange(1, ORDERS + 1)))
_KAPPA = np.array([0, -0.185, -1 / 9, -0.0823, -0.0415, 0])
_LEADING = (1 - _KAPPA) * _HARMONIC  # [order]: the step size over gamma
_ERROR = _KAPPA * _HARMONIC + 1 / np.arange(1, ORDERS + 2)  # [order]: error over correction

# Errors add up over time steps, so their RMS over species gets only this share of the tolerance.
STRICTER = 0.03
_CONVERGED = 0.1  # the iteration ends at this share of the allowed RMS error
_STALE, _OLD = 3.0, 30  # the factors are renewed after this change in gamma or this many time steps
_SAFETY, _MOST_GROWTH, _MOST_SHRINK = 0.8, 10.0, 0.2

# Entries of `BdfWorkspace.control`. GAMMA is the value at the last factorisation, AGE counts the
# time steps since then, and HELD those since the step size changed.
T, H, ORDER, HELD, GAMMA, AGE, STEPS, RTOL, ATOL, END = range(10)
_POINT, _TARGET, _CORRECTION, _WEIGHT, _RIGHT, _UPDATE = range(6)
REACHED, NEEDS_FACTORS, GIVEN_UP = range(3)


class BdfWorkspace(NamedTuple):
    control: Floats
    differences: Floats  # [order, species]: backward differences at the spacing H; row 0 is y
    vectors: Floats  # [_POINT and so on, species], with a 1 after the last species
    history: Floats  # [iteration, change of the weighted update and of the iterate, species]
    small: Floats  # [order, order]
    constants: Floats  # [at t = 0 or at the end of the time step, direction]
    rates: Floats  # [direction]
    step_ends: Floats


def make_workspace(start: Floats, constants: Floats, step_ends: Floats) -> BdfWorkspace:
    size = len(start)
    differences = np.zeros((ORDERS + 3, size))
    differences[0] = start
    room = np.ones((6, size + 1)), np.empty((ITERATIONS, 2, size)), np.empty((ORDERS + 1,) * 2)
    room[0][_POINT, :size] = start
    rated = np.array([constants, constants]), np.empty(len(constants))
    return BdfWorkspace(np.zeros(END + 1), differences, *room, *rated, step_ends)


def interpolate(work: BdfWorkspace, t: float) -> Floats:
    """Return the concentrations at a time within the last time step."""
    reached, h, order = work.control[: ORDER + 1].tolist()
    y, weight = work.differences[0].copy(), 1.0
    for index in range(1, int(order) + 1):
        weight *= ((t - reached) / h + index - 1) / index
        y += weight * work.differences[index]
    return np.asarray(y)


@entry_point
def advance_to(
    log_k_terms: Floats,
    stop: float,
    max_steps: int,
    work: BdfWorkspace,
    directions: Directions,
    laws: Floats,
    factors: Preconditioner,
) -> int:
    """Integrate past `stop`, which has no effect on the step sizes.

    After NEEDS_FACTORS, factorise for `control[GAMMA]` and call again.
    """
    control, differences, vectors = work.control, work.differences, work.vectors
    size = differences.shape[1]
    if not control[ORDER]:
        set_rates(
            vectors[_RIGHT, :size], vectors[_POINT], work.constants[0], work.rates, directions
        )
        _add(differences[1], control[H], vectors[_RIGHT, :size])
        control[ORDER] = 1
    while control[T] < stop:
        left, order = control[END] - control[T], int(control[ORDER])
        if control[H] > left:
            _rescale(work, left / control[H])
            control[H] = left
        if control[STEPS] >= max_steps or control[H] < min(left, 1e-13 * control[T] + 1e-290):
            return GIVEN_UP
        gamma = control[H] / _LEADING[order]
        if control[AGE] >= _OLD or not gamma / _STALE < control[GAMMA] < gamma * _STALE:
            control[GAMMA], control[AGE] = gamma, 0
            return NEEDS_FACTORS
        t = control[END] if control[H] == left else control[T] + control[H]
        for direction in range(log_k_terms.shape[1] if len(log_k_terms) else 0):
            exponent = 0.0
            for term in range(len(log_k_terms) - 1, -1, -1):
                exponent = (exponent + log_k_terms[term, direction]) * t
            work.constants[1, direction] = work.constants[0, direction] * np.exp(exponent)
        _predict(work, order)
        correction = vectors[_CORRECTION, :size]
        converged = _correct(work, gamma, directions, laws, factors)
        if int(control[STEPS]) < len(work.step_ends):
            work.step_ends[int(control[STEPS])] = control[T]
        control[STEPS] += 1
        if not converged and control[AGE]:
            control[AGE] = _OLD
            continue
        error = _ERROR[order] * _norm(correction, vectors[_WEIGHT]) if converged else 1e6
        for row in range(size):  # a fast reaction would go on consuming a negative concentration
            if vectors[_POINT, row] < -control[ATOL]:
                error = max(error, 100.0)
        if not error <= 1.0:
            _rescale(work, max(_MOST_SHRINK, _SAFETY * min(1e6, error) ** (-1 / (order + 1))))
            continue
        for row in range(size):
            differences[order + 2, row] = correction[row] - differences[order + 1, row]
            differences[order + 1, row] = correction[row]
        for index in range(order, -1, -1):
            _add(differences[index], 1.0, differences[index + 1])
        if int(control[STEPS]) <= len(work.step_ends):
            work.step_ends[int(control[STEPS]) - 1] = t
        control[T], control[AGE], control[HELD] = t, control[AGE] + 1, control[HELD] + 1
        if control[HELD] > order and t < control[END]:
            best = 0.0
            for other in range(max(order - 1, 1), min(order + 1, ORDERS) + 1):
                error = _ERROR[other] * _norm(differences[other + 1], vectors[_WEIGHT])
                factor = (error + 1e-30) ** (-1 / (other + 1))
                if factor > best:
                    best, control[ORDER] = factor, other
            _rescale(work, min(_SAFETY * best, _MOST_GROWTH))
    return REACHED


@kernel
def _predict(work: BdfWorkspace, order: int) -> None:
    """Set up the corrector equation: gamma * rates = correction + vectors[_TARGET]."""
    vectors, differences = work.vectors, work.differences
    size, rtol, atol = differences.shape[1], work.control[RTOL], work.control[ATOL]
    for row in range(size):
        vectors[_POINT, row] = differences[0, row]
        vectors[_TARGET, row] = vectors[_CORRECTION, row] = 0.0
        vectors[_WEIGHT, row] = 1 / (atol + rtol * abs(differences[0, row]))
    for index in range(1, order + 1):
        _add(vectors[_POINT, :size], 1.0, differences[index])
        _add(vectors[_TARGET, :size], _HARMONIC[index] / _LEADING[order], differences[index])


@kernel
def _correct(
    work: BdfWorkspace, gamma: float, directions: Directions, laws: Floats, factors: Preconditioner
) -> bool:
    """Solve the corrector equation by Anderson acceleration. Return whether it converged."""
    vectors, history, size = work.vectors, work.history, work.differences.shape[1]
    point, correction, weight = vectors[_POINT], vectors[_CORRECTION], vectors[_WEIGHT]
    right, update = vectors[_RIGHT, :size], vectors[_UPDATE, :size]
    for count in range(ITERATIONS):
        set_rates(right, point, work.constants[1], work.rates, directions)
        for row in range(size):
            right[row] = gamma * right[row] - vectors[_TARGET, row] - correction[row]
        precondition(update, right, laws, factors)
        for row in range(size):
            right[row] = history[count, 0, row] = update[row] * weight[row]
            history[count, 1, row] = correction[row] + update[row]
        if count:  # turn the last entry into a difference, and orthogonalise it (Gram-Schmidt)
            change, moved = history[count - 1, 0], history[count - 1, 1]
            _add(change, -1.0, right)
            _add(moved, -1.0, history[count, 1])
            for earlier in range(count - 1):
                share = _projection(history[earlier, 0], change)
                _add(change, -share, history[earlier, 0])
                _add(moved, -share, history[earlier, 1])
        for earlier in range(count):
            share = _projection(history[earlier, 0], right)
            _add(right, -share, history[earlier, 0])
            _add(update, -share, history[earlier, 1])
        for row in range(size):
            point[row] += update[row]
            correction[row] += update[row]
        if _dot(right, right) < size * (_CONVERGED * STRICTER) ** 2:
            return True
    return False


@kernel
def _rescale(work: BdfWorkspace, factor: float) -> None:
    """Multiply the step size by `factor`, and convert the differences to the new spacing."""
    count, small, differences = int(work.control[ORDER]) + 1, work.small, work.differences
    for back in range(count):
        small[back, 0] = 1.0
        for index in range(1, count):
            small[back, index] = small[back, index - 1] * (index - 1 - back * factor) / index
    for new in range(1, count):
        for back in range(count - 1, new - 1, -1):
            for index in range(count):
                small[back, index] = small[back - 1, index] - small[back, index]
        for row in range(differences.shape[1]):
            differences[new, row] *= factor**new
        for index in range(new + 1, count):
            _add(differences[new], small[new, index], differences[index])
    work.control[H] *= factor
    work.control[HELD] = 0


@kernel
def _norm(error: Floats, weight: Floats) -> float:
    """Return a norm that is 1 where the largest error or the RMS error reaches its limit."""
    total = worst = 0.0
    for row in range(len(error)):
        square = (error[row] * weight[row]) ** 2
        total, worst = total + square, max(worst, square)
    return float(np.sqrt(max(total / len(error) / STRICTER**2, worst) + 0.0 * total))


@kernel
def _projection(direction: Floats, vector: Floats) -> float:
    return float(_dot(direction, vector) / (_dot(direction, direction) + 1e-300))


@summing_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for row in range(len(first)):
        total += first[row] * second[row]
    return total


@kernel
def _add(total: Floats, factor: float, term: Floats) -> None:
    for row in range(len(total)):
        total[row] += factor * term[row]
