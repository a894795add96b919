"""What a step got wrong: by truncation, by rounding, or by damping a mode that should grow."""

from simulators.kinetics.compiled.compilation import kernel
from simulators.kinetics.compiled.lanes import WIDTH, if_less, magnitude, splat, view
from simulators.kinetics.linalg.sparse_lu import diagonal_place, solve
from simulators.kinetics.members import ATOL, RTOL, TRACE, H
from simulators.kinetics.solvers.mass_action import System
from simulators.kinetics.solvers.rodas import STAGES
from simulators.kinetics.solvers.workspace import ERROR, LARGEST, ROUNDING, SEED, Workspace

NEGLIGIBLE = 1e-140  # mol/L
TRACE_LEEWAY = 16.0  # how much wider rtol is for a falling species far below control[TRACE]
ROUNDING_SHARE = 0.1  # of the tolerance, that rounding may take in one step


@kernel
def measure_truncation(system: System, work: Workspace) -> None:
    """Sets ERROR, as a multiple of what is allowed in the worst species, and LARGEST."""
    size, control, y, end = system.pattern.size, view(work.control), view(work.y), view(work.end)
    estimate = view(work.stages) + (STAGES - 1) * size
    rtol, atol, trace = control[RTOL], control[ATOL], control[TRACE]
    error = largest = total = splat(0.0)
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
def measure_rounding(system: System, work: Workspace, precision: float) -> None:
    """Sets ROUNDING, as a multiple of what is allowed.

    The matrix is known to `precision` only. Solving for that perturbation gives the error that
    it causes, which is large where a slow change runs through a fast equilibrium.
    """
    size, control, diagonal = system.pattern.size, view(work.control), view(work.diagonal)
    y, end, noise = view(work.y), view(work.end), view(work.noise)
    rtol, atol = control[RTOL], control[ATOL]
    fastest = splat(0.0)
    for row in range(size):
        fastest = if_less(fastest, diagonal[row], diagonal[row], fastest)
    control[ROUNDING] = if_less(fastest * control[H] * precision, 1e-3 * rtol, 0.0, 1.0)
    suspect = False
    for lane in range(WIDTH):
        suspect |= control[ROUNDING, lane] > 0.0
    if not suspect:
        return
    # Rounding can also freeze a slow change, so a share of the concentration counts as moved.
    for row in range(size):
        noise[row] = precision * diagonal[row] * (magnitude(end[row] - y[row]) + rtol * y[row])
    solve(system.pattern, view(work.factors), noise)
    rounding = splat(0.0)
    for row in range(size):
        moved = magnitude(end[row] - y[row])
        allowed = rtol * magnitude(y[row]) + if_less(moved, atol, moved, atol)
        miss = magnitude(noise[row]) / (ROUNDING_SHARE * allowed + NEGLIGIBLE)
        rounding = if_less(rounding, miss, miss, rounding)
    control[ROUNDING] *= rounding


@kernel
def find_hidden_growth(system: System, work: Workspace, precision: float) -> None:
    """Raises SEED to a species that is too dilute for error control and outgrows the shift.

    An implicit step damps such a mode without any error showing. A negative pivot gives it away.
    """
    y, control, factors = view(work.y), view(work.control), view(work.factors)
    diagonal, end, pattern = view(work.diagonal), view(work.end), system.pattern
    atol, seed = control[ATOL], control[SEED]
    resolved = atol / control[RTOL]
    for row in range(pattern.size):
        reciprocal = factors[diagonal_place(pattern, row)]
        # Such a step can leave the seed negative, and so clipped. Only an exact zero is no seed.
        appearing = if_less(0.0, magnitude(end[row]), atol, 0.0)
        present = if_less(0.0, y[row], magnitude(y[row]), appearing)
        dilute = if_less(present, resolved, present, 0.0)
        # A pivot within rounding of zero has no sign.
        signed = if_less(magnitude(reciprocal) * diagonal[row], 0.02 / precision, dilute, 0.0)
        growing = if_less(reciprocal, 0.0, signed, 0.0)
        seed = if_less(seed, growing, growing, seed)
    control[SEED] = seed
