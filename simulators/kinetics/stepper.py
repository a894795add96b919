"""The integration loop: every lane has its own member, time and step size.

A lane whose member ends takes the next one. Each decision looks at one lane only, so a member's
result does not depend on its lane or on the other members.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from network_store.network import Floats
from simulators.kinetics.compilation import entry_point, kernel
from simulators.kinetics.elimination import value_count
from simulators.kinetics.lanes import WIDTH, LaneArray, allocate, if_less, magnitude, splat, view
from simulators.kinetics.lu import diagonal_place, factorise, solve
from simulators.kinetics.mass_action import System, assemble
from simulators.kinetics.model import Indices
from simulators.kinetics.references import by_reference
from simulators.kinetics.rodas import (
    DENSE_TERMS,
    ERROR_ORDER,
    GAMMA,
    STAGES,
    fit_interpolant,
    interpolate,
    take_step,
)

SAFETY, MOST_SHRINK, MOST_GROWTH = 0.9, 0.2, 6.0
TRACE_LEEWAY = 16.0
FIRST_STEP = 0.02  # of the fastest lifetime
MOST_REJECTIONS = 60  # in a row
NEGLIGIBLE = 1e-140  # flushed to zero, since subnormal numbers are slow
SMALLEST_ATOL = 1e-120
UNBOUNDED = 1e100
ROUNDING_SHARE = 0.1  # of the tolerance, that rounding may take in one step
PROBE_EVERY = 8  # steps between two looks for a growing mode
PROBE_GROWTH = 2.0  # growth rate times elapsed time from which the probe sees a mode


class Outcome(IntEnum):
    RUNNING = 0
    DONE = 1
    NEEDS_PRECISION = 2  # rounding errors near the tolerance; can go on from where it stands
    HIDDEN_GROWTH = 3  # a species below the tolerance grows exponentially; must start again
    BLOW_UP = 4
    STALLED = 5
    OUT_OF_STEPS = 6


class Members(NamedTuple):
    """Where each member stands. `advance` goes on from there and writes back where it ended."""

    constants: Floats  # [member, 2 * reaction + direction]
    times: Floats  # [member or 1, output]
    rtol: Floats
    atol: Floats
    trace: Floats  # concentration below which rtol widens for a falling species, up to TRACE_LEEWAY times
    y: Floats  # [member, species]
    t: Floats
    h: Floats  # 0 before the first step
    steps: Indices  # tried, including the rejected ones
    outcome: Indices
    seed: Floats  # after HIDDEN_GROWTH: the concentration of the growing species
    output: Floats  # [member, output, species]
    step_ends: Floats  # [member, steps or 0]: the time after each step that was tried


class Workspace(NamedTuple):
    y: Floats
    end: Floats
    stages: Floats
    factors: Floats
    noise: Floats
    k: Floats
    diagonal: Floats
    terms: Floats
    control: Floats  # rows named below
    counters: Indices  # rows named below
    entered: Indices  # [1]: how many of the queue have been given a lane
    polynomial: Floats  # [start, end and dense terms, species] of one lane


_T, _H, _RTOL, _ATOL, _TRACE, _LAST_H, _LAST_ERROR = range(7)
_ERROR, _ROUNDING, _SEED, _LARGEST, _ACCEPTED, _FITTED = range(7, 13)  # of the current step
_MEMBER, _NEXT_OUTPUT, _REJECTIONS = range(3)


def make_workspace(system: System, extended: bool) -> Workspace:
    size = system.pattern.size
    control = allocate(_FITTED + 1)
    control[:_LAST_H] = 1.0  # idle lanes take harmless steps
    return Workspace(
        y=allocate(size, extended),
        end=allocate(size, extended),
        stages=allocate(STAGES * size, extended),
        factors=allocate(value_count(system.pattern), extended),
        noise=allocate(size, extended),
        k=allocate(len(system.directions)),
        diagonal=allocate(size),
        terms=allocate(DENSE_TERMS * size),
        control=control,
        counters=np.full((_REJECTIONS + 1, WIDTH), -1),
        entered=np.zeros(1, dtype=int),
        polynomial=np.zeros((2 + DENSE_TERMS, size)),
    )


@entry_point
def advance(
    y_buffer: Floats,
    whole_system: System,
    workspace: Workspace,
    all_members: Members,
    queue: Indices,
    max_steps: int,
    rounds: int,
) -> bool:
    """Work on the members in `queue` for some rounds. Call again until it returns True.

    Returning now and then lets Python handle signals. `y_buffer` is `work.y`.
    """
    system, work = by_reference(whole_system), by_reference(workspace)
    members = by_reference(all_members)
    precision = 1e-31 if y_buffer.ndim == 3 else 1.1e-16
    y, k, control = view(y_buffer), view(work.k), view(work.control)
    factors, stages, end = view(work.factors), view(work.stages), view(work.end)
    for _ in range(rounds):
        busy = 0
        # Members enter only here, so that each is probed after the same steps in any batch.
        for lane in range(WIDTH):
            if work.counters[_MEMBER, lane] < 0 and work.entered[0] < len(queue):
                _fill_lane(system, work, members, lane, queue[work.entered[0]])
                work.entered[0] += 1
            busy += work.counters[_MEMBER, lane] >= 0
        if busy == 0:
            return True
        _probe(system, work, members, precision)
        for _ in range(PROBE_EVERY):
            _factorise_shifted(system, work, 1.0 / (GAMMA * control[_H]))
            take_step(system, k, y, control[_H], factors, stages, end)
            _find_hidden_growth(system, work, precision)
            _measure_errors(system, work, precision)
            for lane in range(WIDTH):
                if work.counters[_MEMBER, lane] >= 0:
                    _judge_step(system, work, members, lane, max_steps)
            busy -= _commit_step(system, work, members)
            if busy == 0:
                break
    return False


@kernel
def _empty_lane(system: System, work: Workspace, lane: int) -> None:
    y, k, control = view(work.y), view(work.k), view(work.control)
    for row in range(system.pattern.size):
        y[row, lane] = 0.0
    for index in range(len(system.directions)):
        k[index, lane] = 0.0
    control[_T, lane] = control[_H, lane] = 1.0
    work.counters[_MEMBER, lane] = -1


@kernel
def _fill_lane(system: System, work: Workspace, members: Members, lane: int, member: int) -> None:
    y, k, control = view(work.y), view(work.k), view(work.control)
    for species in range(system.pattern.size):
        y[system.rows[species], lane] = members.y[member, species]
        view(work.end)[species, lane] = 0.0
    for index in range(len(system.directions)):
        k[index, lane] = members.constants[member, system.directions[index]]
    control[_T, lane], control[_H, lane] = members.t[member], members.h[member]
    control[_RTOL, lane], control[_ATOL, lane] = members.rtol[member], members.atol[member]
    control[_TRACE, lane] = members.trace[member]
    control[_SEED, lane] = control[_LAST_H, lane] = 0.0
    times = members.times[member % len(members.times)]
    output = 0
    while output < len(times) and times[output] <= members.t[member]:
        output += 1
    work.counters[_MEMBER, lane], work.counters[_NEXT_OUTPUT, lane] = member, output
    work.counters[_REJECTIONS, lane] = 0


@kernel
def _factorise_shifted(system: System, work: Workspace, shift: LaneArray) -> None:
    factors, diagonal = view(work.factors), view(work.diagonal)
    assemble(system, view(work.k), view(work.y), shift, factors)
    for row in range(system.pattern.size):
        diagonal[row] = magnitude(factors[diagonal_place(system.pattern, row)])
    factorise(system.pattern, factors)


@kernel
def _probe(system: System, work: Workspace, members: Members, precision: float) -> None:
    """Look for modes that grow too slowly for a step's own matrix to show; choose first steps."""
    control, diagonal = view(work.control), view(work.diagonal)
    t = control[_T]
    _factorise_shifted(system, work, if_less(0.0, t, PROBE_GROWTH / t, 0.0))
    earlier = control[_SEED]
    _find_hidden_growth(system, work, precision)
    control[_SEED] = if_less(0.0, t, control[_SEED], earlier)
    for lane in range(WIDTH):
        member = work.counters[_MEMBER, lane]
        if control[_H, lane] == 0.0:
            fastest = 1.0 / members.times[member % len(members.times), -1]
            for row in range(system.pattern.size):
                if diagonal[row, lane] > fastest:
                    fastest = diagonal[row, lane]
            control[_H, lane] = FIRST_STEP / fastest


@kernel
def _find_hidden_growth(system: System, work: Workspace, precision: float) -> None:
    """Note a species that is too dilute for error control and grows faster than the shift.

    An implicit step damps such a mode without any error showing. A negative pivot gives it away.
    """
    y, control, factors = view(work.y), view(work.control), view(work.factors)
    diagonal, end = view(work.diagonal), view(work.end)
    atol, seed = control[_ATOL], control[_SEED]
    resolved = atol / control[_RTOL]
    for row in range(system.pattern.size):
        reciprocal = factors[diagonal_place(system.pattern, row)]
        # Such a step can leave the seed negative, and so clipped. Only an exact zero is no seed.
        appearing = if_less(magnitude(end[row]), atol, magnitude(end[row]), atol)
        present = if_less(0.0, y[row], magnitude(y[row]), appearing)
        dilute = if_less(present, resolved, present, 0.0)
        # A pivot within rounding of zero has no sign.
        signed = if_less(magnitude(reciprocal) * diagonal[row], 0.02 / precision, dilute, 0.0)
        growing = if_less(reciprocal, 0.0, signed, 0.0)
        seed = if_less(seed, growing, growing, seed)
    control[_SEED] = seed


@kernel
def _measure_errors(system: System, work: Workspace, precision: float) -> None:
    """The step's truncation and rounding errors, each as a multiple of what is allowed."""
    size, control, diagonal = system.pattern.size, view(work.control), view(work.diagonal)
    y, end, noise = view(work.y), view(work.end), view(work.noise)
    estimate = view(work.stages) + (STAGES - 1) * size
    rtol, atol, trace = control[_RTOL], control[_ATOL], control[_TRACE]
    error = largest = total = fastest = splat(0.0)
    for row in range(size):
        before, after = magnitude(y[row]), magnitude(end[row])
        level = if_less(before, after, after, before)
        leeway = if_less(after, before, (TRACE_LEEWAY - 1.0) * level, 0.0)
        allowed = atol + rtol * (level + if_less(leeway, trace, leeway, trace))
        miss = magnitude(estimate[row])
        # A negative concentration is an error of at least its own size.
        miss = if_less(end[row], 0.0 - miss, after, miss) / allowed
        error = if_less(error, miss, miss, error)
        largest = if_less(largest, after, after, largest)
        fastest = if_less(fastest, diagonal[row], diagonal[row], fastest)
        total += miss
    control[_ERROR] = error + 0.0 * total  # keeps a NaN, which the comparisons drop
    control[_LARGEST] = largest

    # The matrix is known to `precision` only. Solving for that perturbation gives the error it
    # causes: large where a slow change runs through a fast equilibrium.
    control[_ROUNDING] = if_less(fastest * control[_H] * precision, 1e-3 * rtol, 0.0, 1.0)
    suspect = False
    for lane in range(WIDTH):
        suspect |= control[_ROUNDING, lane] > 0.0
    if not suspect:
        return
    for row in range(size):
        noise[row] = precision * diagonal[row] * (magnitude(end[row] - y[row]) + rtol * y[row])
    solve(system.pattern, view(work.factors), noise)
    rounding = splat(0.0)
    for row in range(size):
        moved = magnitude(end[row] - y[row])
        allowed = atol + rtol * magnitude(y[row])
        allowed = if_less(moved + rtol * y[row], allowed, moved + rtol * magnitude(y[row]), allowed)
        miss = magnitude(noise[row]) / (ROUNDING_SHARE * allowed + NEGLIGIBLE)
        rounding = if_less(rounding, miss, miss, rounding)
    control[_ROUNDING] *= rounding


@kernel
def _judge_step(
    system: System, work: Workspace, members: Members, lane: int, max_steps: int
) -> None:
    """Accept or reject the step in one lane, write its outputs and decide what comes next."""
    control, member = view(work.control), work.counters[_MEMBER, lane]
    times = members.times[member % len(members.times)]
    t, h, accurate = control[_T, lane], control[_H, lane], control[_ERROR, lane] <= 1.0
    outcome = Outcome.RUNNING
    control[_ACCEPTED, lane] = 0.0
    if control[_SEED, lane] > 0.0 and control[_ATOL, lane] > SMALLEST_ATOL:
        outcome = Outcome.HIDDEN_GROWTH
    elif accurate and control[_ROUNDING, lane] > 1.0:
        outcome = Outcome.NEEDS_PRECISION
    elif accurate:
        # An ignition late in a run may take steps too small to change t. They still count.
        reached = times[-1] if h >= times[-1] - t else t + h
        if times[work.counters[_NEXT_OUTPUT, lane]] <= reached:
            _write_outputs(system, work, members, lane, reached)
        control[_T, lane], control[_ACCEPTED, lane] = reached, 1.0
        if reached == times[-1]:
            outcome = Outcome.DONE
        elif control[_LARGEST, lane] > UNBOUNDED:
            outcome = Outcome.BLOW_UP
    if members.steps[member] < members.step_ends.shape[1]:
        members.step_ends[member, members.steps[member]] = control[_T, lane]
    members.steps[member] += 1
    if outcome == Outcome.RUNNING:
        _choose_step(work, lane, times[-1] - control[_T, lane])
        if work.counters[_REJECTIONS, lane] > MOST_REJECTIONS:
            outcome = Outcome.STALLED
        elif members.steps[member] >= max_steps:
            outcome = Outcome.OUT_OF_STEPS
    members.outcome[member] = outcome.value


@kernel
def _commit_step(system: System, work: Workspace, members: Members) -> int:
    """Move the accepted lanes on and release those that ended. Returns how many did."""
    size, y, end, control = system.pattern.size, view(work.y), view(work.end), view(work.control)
    for row in range(size):
        # Left negative, even within the tolerance, a species that reacts with itself runs away.
        clipped = if_less(NEGLIGIBLE, end[row], end[row], 0.0)
        y[row] = if_less(0.0, control[_ACCEPTED], clipped, y[row])
    control[_FITTED] = 0.0
    ended = 0
    for lane in range(WIDTH):
        member = work.counters[_MEMBER, lane]
        if member >= 0 and members.outcome[member] != Outcome.RUNNING.value:
            for species in range(size):
                members.y[member, species] = y[system.rows[species], lane]
            members.t[member], members.h[member] = control[_T, lane], control[_H, lane]
            members.seed[member] = control[_SEED, lane]
            _empty_lane(system, work, lane)
            ended += 1
    return ended


@kernel
def _choose_step(work: Workspace, lane: int, remaining: float) -> None:
    control = view(work.control)
    h, error = control[_H, lane], control[_ERROR, lane]
    if not error <= 1.0:
        factor = SAFETY * error ** (-1.0 / ERROR_ORDER)
        work.counters[_REJECTIONS, lane] += 1
        control[_H, lane] = h * (factor if factor > MOST_SHRINK else MOST_SHRINK)
        return
    error = error if error > 1e-10 else 1e-10
    factor = SAFETY * error ** (-1.0 / ERROR_ORDER)
    if control[_LAST_H, lane] > 0.0:
        # Gustafsson's rule follows a rising error down before steps get rejected.
        trend = (
            h / control[_LAST_H, lane] * (control[_LAST_ERROR, lane] / error) ** (1.0 / ERROR_ORDER)
        )
        factor *= trend if trend < 1.0 else 1.0
    most = 1.0 if work.counters[_REJECTIONS, lane] else MOST_GROWTH
    factor = most if factor > most else MOST_SHRINK if factor < MOST_SHRINK else factor
    control[_LAST_H, lane], control[_LAST_ERROR, lane] = h, error if error > 1e-2 else 1e-2
    control[_H, lane] = h * factor if h * factor < remaining else remaining
    work.counters[_REJECTIONS, lane] = 0


@kernel
def _write_outputs(
    system: System, work: Workspace, members: Members, lane: int, reached: float
) -> None:
    size, control, polynomial = system.pattern.size, view(work.control), work.polynomial
    y, end, terms = view(work.y), view(work.end), view(work.terms)
    if control[_FITTED, lane] == 0.0:
        fit_interpolant(size, view(work.stages), terms)
        control[_FITTED] = 1.0
    for species in range(size):
        row = system.rows[species]
        polynomial[0, species], polynomial[1, species] = y[row, lane], end[row, lane]
        for term in range(DENSE_TERMS):
            polynomial[2 + term, species] = terms[term * size + row, lane]
    member, output = work.counters[_MEMBER, lane], work.counters[_NEXT_OUTPUT, lane]
    times = members.times[member % len(members.times)]
    start, finish, a, b, c = (
        polynomial[0],
        polynomial[1],
        polynomial[2],
        polynomial[3],
        polynomial[4],
    )
    while output < len(times) and times[output] <= reached:
        theta = (times[output] - control[_T, lane]) / (reached - control[_T, lane])
        target = members.output[member, output]
        for s in range(size):
            value = interpolate(theta, start[s], finish[s], a[s], b[s], c[s])
            target[s] = value if value > 0.0 else 0.0
        output += 1
    work.counters[_NEXT_OUTPUT, lane] = output
