"""The checks of a Rodas time step: truncation error, rounding error and hidden growth.

A *seed* is a trace of an autocatalyst that is too dilute for the error control. An implicit time
step damps its growth, and no error shows. A negative pivot of shift * I - J reveals it, since it
means that a mode grows faster than the shift. A *probe* is a factorisation for this test alone.
"""

from numba.extending import register_jitable

from simulators.kinetics.compiled.compilation import kernel
from simulators.kinetics.compiled.lanes import if_less, lane_count, like, magnitude, view
from simulators.kinetics.linalg.sparse_lu import diagonal_place, solve
from simulators.kinetics.members import SMALLEST_ATOL
from simulators.kinetics.progress import ATOL, RTOL, TRACE, H
from simulators.kinetics.solvers.mass_action import OdeSystem
from simulators.kinetics.solvers.rodas import STAGES
from simulators.kinetics.solvers.workspace import ERROR, LARGEST, ROUNDING, SEED, Workspace

NEGLIGIBLE = 1e-140  # mol/L
TRACE_LEEWAY = 16.0  # how much wider rtol is for a falling species far below control[TRACE]
ROUNDING_SHARE = 0.1  # the share of the tolerance that rounding may take in one time step
PROBE_GROWTH = 2.0  # a probe sees modes whose growth rate times the elapsed time exceeds this
SEED_RTOL = 1e-4  # errors add up over the many doublings of a seed
SEED_MARGIN = 1e-3  # a seed was smaller still before it was noticed


@register_jitable
def seed_tolerances(seed: float, rtol: float) -> tuple[float, float]:
    """Return the rtol and atol that resolve a seed of this concentration."""
    atol = SEED_MARGIN * rtol * seed
    return SEED_RTOL if rtol > SEED_RTOL else rtol, atol if atol > SMALLEST_ATOL else SMALLEST_ATOL


@kernel
def measure_truncation(system: OdeSystem, work: Workspace) -> None:
    """Set ERROR to the worst error over its tolerance, and LARGEST to the top concentration."""
    size, control, y, end = system.pattern.size, view(work.control), view(work.y), view(work.end)
    estimate = view(work.stages) + (STAGES - 1) * size
    rtol, atol, trace = control[RTOL], control[ATOL], control[TRACE]
    error = largest = total = like(control, 0.0)
    for row in range(size):
        before, after = magnitude(y[row]), magnitude(end[row])
        leeway = (TRACE_LEEWAY - 1.0) * before
        level = if_less(after, before, before + if_less(leeway, trace, leeway, trace), after)
        miss = magnitude(estimate[row])
        # A negative concentration is an error of at least its own size.
        miss = if_less(end[row], 0.0 - miss, after, miss) / (atol + rtol * level)
        error = if_less(error, miss, miss, error)
        largest = if_less(largest, after, after, largest)
        total += miss
    control[ERROR] = error + 0.0 * total  # keeps a NaN, which the comparisons drop
    control[LARGEST] = largest


@kernel
def measure_rounding(system: OdeSystem, work: Workspace, precision: float) -> None:
    """Set ROUNDING to the worst rounding error over its tolerance.

    The matrix is known to `precision` only. Solving for that perturbation gives the error that
    it causes, which is large where a slow change runs through a fast equilibrium.
    """
    size, control, diagonal = system.pattern.size, view(work.control), view(work.diagonal)
    y, end, noise = view(work.y), view(work.end), view(work.noise)
    rtol, atol = control[RTOL], control[ATOL]
    fastest = like(control, 0.0)
    for row in range(size):
        fastest = if_less(fastest, diagonal[row], diagonal[row], fastest)
    control[ROUNDING] = if_less(fastest * control[H] * precision, 1e-3 * rtol, 0.0, 1.0)
    suspect = False
    for lane in range(lane_count(control)):
        suspect |= control[ROUNDING, lane] > 0.0
    if not suspect:
        return
    # Rounding can also freeze a slow change, so a share of the concentration counts as moved.
    for row in range(size):
        noise[row] = precision * diagonal[row] * (magnitude(end[row] - y[row]) + rtol * y[row])
    solve(system.pattern, view(work.factors), noise)
    rounding = like(control, 0.0)
    for row in range(size):
        moved = magnitude(end[row] - y[row])
        allowed = rtol * magnitude(y[row]) + if_less(moved, atol, moved, atol)
        miss = magnitude(noise[row]) / (ROUNDING_SHARE * allowed + NEGLIGIBLE)
        rounding = if_less(rounding, miss, miss, rounding)
    control[ROUNDING] *= rounding


@kernel
def find_hidden_growth(system: OdeSystem, work: Workspace, precision: float) -> None:
    """Raise SEED to the concentration of the largest seed that has a negative pivot."""
    y, control, factors = view(work.y), view(work.control), view(work.factors)
    diagonal, end, pattern = view(work.diagonal), view(work.end), system.pattern
    atol, seed = control[ATOL], control[SEED]
    resolved = atol / control[RTOL]
    for row in range(pattern.size):
        reciprocal = factors[diagonal_place(pattern, row)]
        # The time step may leave a seed negative, so only an exact zero is no seed.
        appearing = if_less(0.0, magnitude(end[row]), atol, 0.0)
        present = if_less(0.0, y[row], magnitude(y[row]), appearing)
        dilute = if_less(present, resolved, present, 0.0)
        # A pivot within rounding of zero has no sign.
        signed = if_less(magnitude(reciprocal) * diagonal[row], 0.02 / precision, dilute, 0.0)
        growing = if_less(reciprocal, 0.0, signed, 0.0)
        seed = if_less(seed, growing, growing, seed)
    control[SEED] = seed
