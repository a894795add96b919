"""The integration loop of Rodas5P, in which every lane has its own member, time and step size.

Each decision looks at one lane only, so a member's result depends neither on its lane nor on the
other members.
"""

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point, inline_kernel, kernel
from simulators.kinetics.compiled.lanes import Lanes, if_less, lane_count, like, magnitude, view
from simulators.kinetics.compiled.references import by_reference
from simulators.kinetics.linalg.sparse_lu import diagonal_place, factorise
from simulators.kinetics.linalg.symbolic_lu import factorisation_cost
from simulators.kinetics.members import SMALLEST_ATOL, Members, SolverStatus
from simulators.kinetics.model import Indices
from simulators.kinetics.progress import (
    ATOL,
    LAST_ERROR,
    LAST_H,
    NEXT_OUTPUT,
    PROGRESS,
    REJECTIONS,
    RTOL,
    STEPS,
    H,
    T,
)
from simulators.kinetics.solvers import guards, rodas, workspace
from simulators.kinetics.solvers.mass_action import OdeSystem, assemble
from simulators.kinetics.solvers.varying_constants import set_constants
from simulators.kinetics.solvers.workspace import ACCEPTED, ERROR, FITTED, SEED, Workspace

ERROR_ORDER = 5  # the power of the step size in the local error estimate
SAFETY, MOST_SHRINK, MOST_GROWTH = 0.9, 0.2, 6.0  # factors on the step size
FIRST_STEP = 0.02  # as a share of the shortest lifetime
MOST_REJECTIONS = 60  # in a row
UNBOUNDED = 1e100  # mol/L
ROUND = 8  # time steps after which hidden growth is probed and the lanes are reassigned
_WORK_PER_CALL = 2e8  # multiplications, after which Python gets a chance to handle Ctrl-C


def advance_all(
    system: OdeSystem,
    members: Members,
    queue: Indices,
    max_steps: int,
    extended: bool,
    one_lane: bool = False,
) -> None:
    """Integrate the queued members until each ends or fails, in double-doubles if `extended`."""
    if len(queue):
        work = workspace.make_workspace(system, members, queue, extended, one_lane)
        step_cost = factorisation_cost(system.pattern) + 100 * len(system.directions) + 1000
        rounds = 1 + int(_WORK_PER_CALL / (ROUND * step_cost))
        while not advance(work.y, system, work, members, int(max_steps), rounds):
            pass


@entry_point
def advance(
    y_buffer: Floats,
    whole_system: OdeSystem,
    whole_work: Workspace,
    all_members: Members,
    max_steps: int,
    rounds: int,
) -> bool:
    """Integrate for some rounds, and return True once all have ended. `y_buffer` is `work.y`."""
    system, work = by_reference(whole_system), by_reference(whole_work)
    members, extended = by_reference(all_members), y_buffer.ndim > 2
    precision = 1e-31 if extended else 1.1e-16
    control, factors = view(work.control), view(work.factors)
    for _ in range(rounds):
        if not _begin_round(system, work, members):
            return True
        for _ in range(ROUND):
            _assemble(system, work, 1.0 / (rodas.GAMMA * control[H]))
            factorise(system.pattern, factors)
            rodas.take_step(system, work, control[T], control[H])
            guards.measure_truncation(system, work)
            guards.measure_rounding(system, work, precision)
            guards.find_hidden_growth(system, work, precision)
            control[ACCEPTED] = control[FITTED] = 0.0
            for lane in range(lane_count(control)):
                if _is_running(work, members, lane):
                    _judge_step(system, work, members, lane, max_steps)
            if not _commit_step(system, work, members):
                break
        # The probe's smaller shift reveals modes that grow too slowly to show in a time step. It
        # covers members that are done too, since their last time step may have passed an ignition.
        t = control[T]
        _assemble(system, work, guards.PROBE_GROWTH / if_less(t, control[H], control[H], t))
        factorise(system.pattern, factors)
        guards.find_hidden_growth(system, work, precision)
        # A member gives its lane to one that lags, so that all end together and no lane idles.
        # Double-doubles keep their lanes, since their low parts are not written back.
        waiting, vacated = 0 if extended else work.ring[1], 0
        for lane in range(lane_count(control)):
            if work.occupant[lane] >= 0 and (
                _restarts(system, work, members, lane)
                or not _is_running(work, members, lane)
                or (vacated < waiting and _is_ahead(work, members, lane, vacated))
            ):
                workspace.release_lane(system, work, members, lane)
            vacated += work.occupant[lane] < 0
    return False


@inline_kernel
def _is_ahead(work: Workspace, members: Members, lane: int, place: int) -> bool:
    """Whether the lane's member has come as far as the one at this place in the queue."""
    other = work.queue[(work.ring[0] + place) % len(work.queue)]
    return bool(view(work.control)[T, lane] >= members.progress[other, T])


@inline_kernel
def _is_running(work: Workspace, members: Members, lane: int) -> bool:
    member = work.occupant[lane]
    return bool(member >= 0 and members.status[member] == SolverStatus.RUNNING.value)


@kernel
def _assemble(system: OdeSystem, work: Workspace, shift: Lanes) -> None:
    factors, diagonal, pattern = view(work.factors), view(work.diagonal), system.pattern
    if work.is_varying:
        t = view(work.control)[T]
        set_constants(len(system.directions), view(work.log_k_terms), t, view(work.k))
    assemble(system, view(work.k), view(work.y), shift, factors)
    for row in range(pattern.size):
        diagonal[row] = magnitude(factors[diagonal_place(pattern, row)])


@kernel
def _begin_round(system: OdeSystem, work: Workspace, members: Members) -> bool:
    """Fill the free lanes and choose first step sizes. Return False if no member is left."""
    control, diagonal = view(work.control), view(work.diagonal)
    busy = fresh = False
    for lane in range(lane_count(control)):
        if work.occupant[lane] < 0 and work.ring[1] > 0:
            workspace.fill_lane(system, work, members, lane)
        busy |= work.occupant[lane] >= 0
        fresh |= control[H, lane] == 0.0
    if fresh:
        _assemble(system, work, like(control, 0.0))
    for lane in range(lane_count(control)):
        if control[H, lane] == 0.0:
            fastest = 1.0 / members.times[work.occupant[lane], -1]
            for row in range(system.pattern.size):
                if diagonal[row, lane] > fastest:
                    fastest = diagonal[row, lane]
            control[H, lane] = FIRST_STEP / fastest
    return busy


@kernel
def _restarts(system: OdeSystem, work: Workspace, members: Members, lane: int) -> bool:
    """If a hidden seed was found, go back to t = 0 with a tolerance that resolves it."""
    y, control = view(work.y), view(work.control)
    if control[SEED, lane] == 0.0 or control[ATOL, lane] <= SMALLEST_ATOL:
        return False
    rtol, atol = guards.seed_tolerances(control[SEED, lane], control[RTOL, lane])
    control[RTOL, lane], control[ATOL, lane] = rtol, atol
    control[T, lane] = control[H, lane] = 0.0
    for row in range(LAST_H, PROGRESS):
        control[row, lane] = 0.0
    for species in range(len(system.rows)):
        y[system.rows[species], lane] = members.start[work.occupant[lane], species]
    members.status[work.occupant[lane]] = SolverStatus.RUNNING.value
    return True


@kernel
def _judge_step(
    system: OdeSystem, work: Workspace, members: Members, lane: int, max_steps: int
) -> None:
    """Accept or reject the time step in one lane, write its outputs and set the member's status."""
    control, member = view(work.control), work.occupant[lane]
    times = members.times[member]
    t, h, accurate = control[T, lane], control[H, lane], control[ERROR, lane] <= 1.0
    status = SolverStatus.RUNNING
    if accurate and control[workspace.ROUNDING, lane] > 1.0:
        status = SolverStatus.NEEDS_PRECISION
    elif accurate:
        # An ignition late in a run may take steps too small to change t. They still count.
        reached = times[-1] if h >= times[-1] - t else t + h
        if times[int(control[NEXT_OUTPUT, lane])] <= reached:
            _write_outputs(system, work, members, lane, reached)
        control[T, lane], control[ACCEPTED, lane] = reached, 1.0
        if reached == times[-1]:
            status = SolverStatus.DONE
            control[H, lane] *= 1e-12  # harmless steps until the round ends
        elif control[workspace.LARGEST, lane] > UNBOUNDED:
            status = SolverStatus.BLOW_UP
    if control[STEPS, lane] < members.step_ends.shape[1]:
        members.step_ends[member, int(control[STEPS, lane])] = control[T, lane]
    control[STEPS, lane] += 1.0
    if status == SolverStatus.RUNNING:
        _choose_step(work, lane, times[-1] - control[T, lane])
        if control[REJECTIONS, lane] > MOST_REJECTIONS or control[H, lane] == 0.0:
            status = SolverStatus.STALLED
        elif control[STEPS, lane] >= max_steps:
            status = SolverStatus.OUT_OF_STEPS
    members.status[member] = status.value


@kernel
def _commit_step(system: OdeSystem, work: Workspace, members: Members) -> bool:
    """Move the accepted lanes on, release failed or restarted ones, and say whether any runs."""
    y, end, control = view(work.y), view(work.end), view(work.control)
    for row in range(system.pattern.size):
        # A species that reacts with itself runs away if it is left negative, even within the
        # tolerance. Tiny values are set to zero too, since subnormal numbers are slow.
        clipped = if_less(guards.NEGLIGIBLE, end[row], end[row], 0.0)
        y[row] = if_less(0.0, control[ACCEPTED], clipped, y[row])
    running = False
    for lane in range(lane_count(control)):
        member = work.occupant[lane]
        if member < 0 or members.status[member] == SolverStatus.DONE.value:
            continue
        if _restarts(system, work, members, lane) or not _is_running(work, members, lane):
            workspace.release_lane(system, work, members, lane)
        else:
            running = True
    return running


@kernel
def _choose_step(work: Workspace, lane: int, remaining: float) -> None:
    """Choose the next step size. LAST_ERROR holds the root of the last accepted error."""
    control = view(work.control)
    h, error = control[H, lane], control[ERROR, lane]
    root = (1e-10 if error < 1e-10 else error) ** (1.0 / ERROR_ORDER)
    factor = SAFETY / root
    if not error <= 1.0:
        control[REJECTIONS, lane] += 1.0
        control[H, lane] = h * (factor if factor > MOST_SHRINK else MOST_SHRINK)
        return
    if control[LAST_H, lane] > 0.0 and control[REJECTIONS, lane] < 2.0:
        # Gustafsson's predictive controller shrinks the step size as the error rises, before a time
        # step is rejected. After a series of rejections there is no trend to follow.
        trend = h / control[LAST_H, lane] * control[LAST_ERROR, lane] / root
        factor *= trend if trend < 1.0 else 1.0
    most = 1.0 if control[REJECTIONS, lane] else MOST_GROWTH
    factor = most if factor > most else MOST_SHRINK if factor < MOST_SHRINK else factor
    control[LAST_H, lane], control[LAST_ERROR, lane] = h, root if root > 0.4 else 0.4
    control[H, lane] = h * factor if h * factor < remaining else remaining
    control[REJECTIONS, lane] = 0.0


@kernel
def _write_outputs(
    system: OdeSystem, work: Workspace, members: Members, lane: int, reached: float
) -> None:
    size, control, polynomial = system.pattern.size, view(work.control), work.polynomial
    y, end, terms, rows = view(work.y), view(work.end), view(work.terms), system.rows
    if control[FITTED, lane] == 0.0:
        rodas.fit_interpolant(size, view(work.stages), terms)
        control[FITTED] = 1.0
    for species in range(size):
        row = rows[species]
        polynomial[0, species], polynomial[1, species] = y[row, lane], end[row, lane]
        for term in range(rodas.DENSE_TERMS):
            polynomial[2 + term, species] = terms[term * size + row, lane]
    member, output, t = work.occupant[lane], int(control[NEXT_OUTPUT, lane]), control[T, lane]
    times, outputs = members.times[member], members.output[member]
    start, finish = polynomial[0], polynomial[1]
    a, b, c = polynomial[2], polynomial[3], polynomial[4]
    while output < len(times) and times[output] <= reached:
        theta = (times[output] - t) / (reached - t) if times[output] > t else 0.0
        target = outputs[output]
        for s in range(size):
            value = rodas.interpolate(theta, start[s], finish[s], a[s], b[s], c[s])
            target[s] = value if value > 0.0 else 0.0
        output += 1
    control[NEXT_OUTPUT, lane] = output
