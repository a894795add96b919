"""The integration loop: every lane has its own member, time and step size.

Each decision looks at one lane only, so a member's result does not depend on its lane or on the
other members.
"""

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point, inline_kernel, kernel
from simulators.kinetics.compiled.lanes import WIDTH, Lanes, if_less, magnitude, splat, view
from simulators.kinetics.compiled.references import by_reference
from simulators.kinetics.linalg.sparse_lu import diagonal_place, factorise
from simulators.kinetics.members import (
    ATOL,
    LAST_ERROR,
    LAST_H,
    NEXT_OUTPUT,
    PROBE_GROWTH,
    PROGRESS,
    REJECTIONS,
    RTOL,
    SEED_MARGIN,
    SEED_RTOL,
    SMALLEST_ATOL,
    STEPS,
    H,
    Members,
    Outcome,
    T,
)
from simulators.kinetics.solvers.guards import (
    NEGLIGIBLE,
    find_hidden_growth,
    measure_rounding,
    measure_truncation,
)
from simulators.kinetics.solvers.mass_action import System, assemble
from simulators.kinetics.solvers.rodas import (
    DENSE_TERMS,
    ERROR_ORDER,
    GAMMA,
    fit_interpolant,
    interpolate,
    take_step,
)
from simulators.kinetics.solvers.varying_constants import set_constants
from simulators.kinetics.solvers.workspace import (
    ACCEPTED,
    ERROR,
    FITTED,
    LARGEST,
    ROUNDING,
    SEED,
    Workspace,
    fill_lane,
    release_lane,
)

SAFETY, MOST_SHRINK, MOST_GROWTH = 0.9, 0.2, 6.0
FIRST_STEP = 0.02  # of the shortest lifetime
MOST_REJECTIONS = 60  # in a row
UNBOUNDED = 1e100  # mol/L
ROUND = 8  # steps between two looks for a growing mode, and two changes of lanes


@entry_point
def advance(
    y_buffer: Floats,
    whole_system: System,
    workspace: Workspace,
    all_members: Members,
    max_steps: int,
    rounds: int,
) -> bool:
    """Work on the queued members for some rounds. Call again until it returns True.

    Returning now and then lets Python handle signals. `y_buffer` is `workspace.y`.
    """
    system, work = by_reference(whole_system), by_reference(workspace)
    members, extended = by_reference(all_members), y_buffer.ndim == 3
    precision = 1e-31 if extended else 1.1e-16
    control, factors = view(work.control), view(work.factors)
    for _ in range(rounds):
        if not _begin_round(system, work, members):
            return True
        for _ in range(ROUND):
            _assemble(system, work, 1.0 / (GAMMA * control[H]))
            factorise(system.pattern, factors)
            take_step(system, work, control[T], control[H])
            measure_truncation(system, work)
            measure_rounding(system, work, precision)
            find_hidden_growth(system, work, precision)
            control[ACCEPTED] = control[FITTED] = 0.0
            for lane in range(WIDTH):
                if _is_running(work, members, lane):
                    _judge_step(system, work, members, lane, max_steps)
            if not _commit_step(system, work, members):
                break
        # A smaller shift shows modes that grow too slowly for a step's own matrix. Members that
        # are done are looked at too, since their last step may have passed an ignition.
        t = control[T]
        _assemble(system, work, PROBE_GROWTH / if_less(t, control[H], control[H], t))
        factorise(system.pattern, factors)
        find_hidden_growth(system, work, precision)
        # A member gives way to one that lags, so that all end together and no lane idles. Not with
        # double-doubles, whose low parts are not written back.
        waiting, vacated = 0 if extended else work.ring[1], 0
        for lane in range(WIDTH):
            if work.occupant[lane] >= 0 and (
                _restarts(system, work, members, lane)
                or not _is_running(work, members, lane)
                or (vacated < waiting and _is_ahead(work, members, lane, vacated))
            ):
                release_lane(system, work, members, lane)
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
    return bool(member >= 0 and members.outcome[member] == Outcome.RUNNING.value)


@kernel
def _assemble(system: System, work: Workspace, shift: Lanes) -> None:
    factors, diagonal, pattern = view(work.factors), view(work.diagonal), system.pattern
    if work.is_varying:
        set_constants(len(system.directions), view(work.trend), view(work.control)[T], view(work.k))
    assemble(system, view(work.k), view(work.y), shift, factors)
    for row in range(pattern.size):
        diagonal[row] = magnitude(factors[diagonal_place(pattern, row)])


@kernel
def _begin_round(system: System, work: Workspace, members: Members) -> bool:
    """Fill the free lanes and choose first steps. False if no member is left."""
    control, diagonal = view(work.control), view(work.diagonal)
    busy = fresh = False
    for lane in range(WIDTH):
        if work.occupant[lane] < 0 and work.ring[1] > 0:
            fill_lane(system, work, members, lane)
        busy |= work.occupant[lane] >= 0
        fresh |= control[H, lane] == 0.0
    if fresh:
        _assemble(system, work, splat(0.0))
    for lane in range(WIDTH):
        if control[H, lane] == 0.0:
            fastest = 1.0 / members.times[work.occupant[lane] % len(members.times), -1]
            for row in range(system.pattern.size):
                if diagonal[row, lane] > fastest:
                    fastest = diagonal[row, lane]
            control[H, lane] = FIRST_STEP / fastest
    return busy


@kernel
def _restarts(system: System, work: Workspace, members: Members, lane: int) -> bool:
    """If a hidden seed was found, go back to t = 0 with a tolerance that resolves it."""
    y, control = view(work.y), view(work.control)
    if control[SEED, lane] == 0.0 or control[ATOL, lane] <= SMALLEST_ATOL:
        return False
    atol = SEED_MARGIN * control[RTOL, lane] * control[SEED, lane]
    control[ATOL, lane] = atol if atol > SMALLEST_ATOL else SMALLEST_ATOL
    if control[RTOL, lane] > SEED_RTOL:
        control[RTOL, lane] = SEED_RTOL
    control[T, lane] = control[H, lane] = 0.0
    for row in range(LAST_H, PROGRESS):
        control[row, lane] = 0.0
    for species in range(len(system.rows)):
        y[system.rows[species], lane] = members.start[work.occupant[lane], species]
    members.outcome[work.occupant[lane]] = Outcome.RUNNING.value
    return True


@kernel
def _judge_step(
    system: System, work: Workspace, members: Members, lane: int, max_steps: int
) -> None:
    """Accept or reject the step in one lane, write its outputs and decide what comes next."""
    control, member = view(work.control), work.occupant[lane]
    times = members.times[member % len(members.times)]
    t, h, accurate = control[T, lane], control[H, lane], control[ERROR, lane] <= 1.0
    outcome = Outcome.RUNNING
    if accurate and control[ROUNDING, lane] > 1.0:
        outcome = Outcome.NEEDS_PRECISION
    elif accurate:
        # An ignition late in a run may take steps too small to change t. They still count.
        reached = times[-1] if h >= times[-1] - t else t + h
        if times[int(control[NEXT_OUTPUT, lane])] <= reached:
            _write_outputs(system, work, members, lane, reached)
        control[T, lane], control[ACCEPTED, lane] = reached, 1.0
        if reached == times[-1]:
            outcome = Outcome.DONE
            control[H, lane] *= 1e-12  # harmless steps until the round ends
        elif control[LARGEST, lane] > UNBOUNDED:
            outcome = Outcome.BLOW_UP
    if control[STEPS, lane] < members.step_ends.shape[1]:
        members.step_ends[member, int(control[STEPS, lane])] = control[T, lane]
    control[STEPS, lane] += 1.0
    if outcome == Outcome.RUNNING:
        _choose_step(work, lane, times[-1] - control[T, lane])
        if control[REJECTIONS, lane] > MOST_REJECTIONS or control[H, lane] == 0.0:
            outcome = Outcome.STALLED
        elif control[STEPS, lane] >= max_steps:
            outcome = Outcome.OUT_OF_STEPS
    members.outcome[member] = outcome.value


@kernel
def _commit_step(system: System, work: Workspace, members: Members) -> bool:
    """Move the accepted lanes on, and release those that give up or restart. True if any runs."""
    y, end, control = view(work.y), view(work.end), view(work.control)
    for row in range(system.pattern.size):
        # Left negative, even within the tolerance, a species that reacts with itself runs away.
        # The flush is a little above zero, since subnormal numbers are slow.
        clipped = if_less(NEGLIGIBLE, end[row], end[row], 0.0)
        y[row] = if_less(0.0, control[ACCEPTED], clipped, y[row])
    running = False
    for lane in range(WIDTH):
        member = work.occupant[lane]
        if member < 0 or members.outcome[member] == Outcome.DONE.value:
            continue
        if _restarts(system, work, members, lane) or not _is_running(work, members, lane):
            release_lane(system, work, members, lane)
        else:
            running = True
    return running


@kernel
def _choose_step(work: Workspace, lane: int, remaining: float) -> None:
    """LAST_ERROR holds the root of the last accepted error."""
    control = view(work.control)
    h, error = control[H, lane], control[ERROR, lane]
    root = (1e-10 if error < 1e-10 else error) ** (1.0 / ERROR_ORDER)
    factor = SAFETY / root
    if not error <= 1.0:
        control[REJECTIONS, lane] += 1.0
        control[H, lane] = h * (factor if factor > MOST_SHRINK else MOST_SHRINK)
        return
    if control[LAST_H, lane] > 0.0 and control[REJECTIONS, lane] < 2.0:
        # Gustafsson's rule follows a rising error down before steps get rejected. After a series
        # of rejections there is no trend left to follow.
        trend = h / control[LAST_H, lane] * control[LAST_ERROR, lane] / root
        factor *= trend if trend < 1.0 else 1.0
    most = 1.0 if control[REJECTIONS, lane] else MOST_GROWTH
    factor = most if factor > most else MOST_SHRINK if factor < MOST_SHRINK else factor
    control[LAST_H, lane], control[LAST_ERROR, lane] = h, root if root > 0.4 else 0.4
    control[H, lane] = h * factor if h * factor < remaining else remaining
    control[REJECTIONS, lane] = 0.0


@kernel
def _write_outputs(
    system: System, work: Workspace, members: Members, lane: int, reached: float
) -> None:
    size, control, polynomial = system.pattern.size, view(work.control), work.polynomial
    y, end, terms, rows = view(work.y), view(work.end), view(work.terms), system.rows
    if control[FITTED, lane] == 0.0:
        fit_interpolant(size, view(work.stages), terms)
        control[FITTED] = 1.0
    for species in range(size):
        row = rows[species]
        polynomial[0, species], polynomial[1, species] = y[row, lane], end[row, lane]
        for term in range(DENSE_TERMS):
            polynomial[2 + term, species] = terms[term * size + row, lane]
    member, output, t = work.occupant[lane], int(control[NEXT_OUTPUT, lane]), control[T, lane]
    times, outputs = members.times[member % len(members.times)], members.output[member]
    start, finish = polynomial[0], polynomial[1]
    a, b, c = polynomial[2], polynomial[3], polynomial[4]
    while output < len(times) and times[output] <= reached:
        theta = (times[output] - t) / (reached - t) if times[output] > t else 0.0
        target = outputs[output]
        for s in range(size):
            value = interpolate(theta, start[s], finish[s], a[s], b[s], c[s])
            target[s] = value if value > 0.0 else 0.0
        output += 1
    control[NEXT_OUTPUT, lane] = output
