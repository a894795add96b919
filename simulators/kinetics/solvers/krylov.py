"""The BDF solver for large networks whose LU factors fill in, with its Jacobian and its checks.

The preconditioner is an incomplete LU factorisation that is kept for many time steps. The solver
works in doubles only, so it leaves any member whose result is in doubt to Rodas5P.
"""

import functools
import math
from contextlib import suppress

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.linalg.incomplete_lu import IncompleteLU, TooMuchFillIn, with_corrections
from simulators.kinetics.members import SMALLEST_ATOL, TIGHTEST_RTOL, Members, SolverStatus
from simulators.kinetics.model import IndexLists, KineticModel, Mask
from simulators.kinetics.progress import ATOL, RTOL, STEPS
from simulators.kinetics.solvers import bdf
from simulators.kinetics.solvers.guards import PROBE_GROWTH, seed_tolerances
from simulators.kinetics.solvers.scalar_mass_action import Directions, plan_directions, set_jacobian

STIFFNESS_LIMIT = 1e-2 / 1.1e-16  # doubles suffice while the fastest rate * t < this * rtol
_MOST_STEPS = 100_000
_MOST_LAWS = 100  # with more conservation laws, enforcing them in each iteration costs too much
_PROBES = 4.0  # the ratio of the times of two probes for hidden growth
_NEGATIVE = 100  # an interpolated concentration may fall this many atol below zero


def solve_by_bdf(
    directions: Directions, laws: Floats, members: Members, member: int, max_steps: int
) -> None:
    """Solve one member. If that fails, the member keeps the status RUNNING."""
    progress, laws = members.progress[member], laws if len(laws) <= _MOST_LAWS else laws[:0]
    if progress[RTOL] * bdf.STRICTER < TIGHTEST_RTOL or members.times[member, -1] < 1e-100:
        return
    with suppress(TooMuchFillIn):
        while seed := _BdfAttempt(directions, laws, members, member).run(max_steps):
            if progress[ATOL] <= SMALLEST_ATOL:
                return
            progress[RTOL], progress[ATOL] = seed_tolerances(seed, progress[RTOL])


class _BdfAttempt:
    def __init__(self, directions: Directions, laws: Floats, members: Members, member: int):
        self._directions, self._laws = directions, laws
        self._members, self._member = members, member
        self._rtol, self._atol = members.progress[member, [RTOL, ATOL]].tolist()
        self._times, start = members.times[member], members.start[member]
        constants = members.constants[member, directions.numbers]
        self._work = bdf.make_workspace(start, constants, members.step_ends[member])
        self._for_jacobian = np.empty(len(directions.reactants.values)), 0 * start, directions
        self._jacobian = np.empty(len(directions.entries.values))
        self._lu, self._probe = IncompleteLU(directions.entries), IncompleteLU(directions.entries)

    def run(self, max_steps: int) -> float:
        """Integrate. Return the concentration of a hidden seed (see `guards`), or else 0."""
        members, member, times, work = self._members, self._member, self._times, self._work
        control, y, output = work.control, work.differences[0], members.output[member]
        probes, max_steps = self._begin(), int(min(max_steps, _MOST_STEPS))
        terms = np.ascontiguousarray(members.log_k_terms[member][:, self._directions.numbers])
        laws = with_corrections(self._laws[:0], y)
        for t in np.union1d(times, probes).tolist():
            while status := bdf.advance_to(
                terms, t, max_steps, work, self._directions, laws, self._lu.factors
            ):
                self._set_jacobian(now := control[bdf.T], y)
                if status == bdf.GIVEN_UP or self._fastest() * now > STIFFNESS_LIMIT * self._rtol:
                    return 0.0
                self._lu.factorise(self._jacobian, control[bdf.GAMMA])
                if seed := self._largest_dilute(y, self._lu.factors.reciprocals < 0):
                    return seed
                laws = with_corrections(self._laws, np.abs(y) + self._atol)
            reached = bdf.interpolate(work, t)
            output[times.searchsorted(t) : times.searchsorted(t, "right")] = reached
            if t in probes and (seed := self._hidden_seed(t, reached)):
                return seed
        if output.min() > -_NEGATIVE * self._atol:
            np.maximum(output, 0.0, out=output)
            members.status[member] = SolverStatus.DONE.value
            members.progress[member, STEPS] = control[bdf.STEPS]
        return 0.0

    def _begin(self) -> list[float]:
        """Set the first step size, and return the times of the probes for hidden growth."""
        control, y, end = self._work.control, self._work.differences[0], float(self._times[-1])
        self._set_jacobian(0.0, y)
        fastest = max(self._fastest(), 1 / end)
        first = np.sqrt(bdf.STRICTER * self._atol / max(y.max(), self._atol)) / fastest
        settings = [bdf.H, bdf.RTOL, bdf.ATOL, bdf.END]
        control[settings] = first, self._rtol, self._atol, end
        return [end / _PROBES**n for n in range(int(math.log(end * fastest, _PROBES) + 0.9) + 1)]

    def _set_jacobian(self, t: float, y: Floats) -> None:
        k = self._work.constants[0]
        if self._members.log_k_terms.shape[1]:
            k = self._members.constants_at(self._member, t)[self._directions.numbers]
        set_jacobian(self._jacobian, np.maximum(y, 0.0), k, *self._for_jacobian)

    def _fastest(self) -> float:
        return float(np.abs(self._jacobian[self._directions.entries.start[:-1]]).max())

    def _hidden_seed(self, t: float, y: Floats) -> float:
        dilute = self._dilute(y)
        if not dilute.any():
            return 0.0
        self._set_jacobian(t, y)
        growing = self._probe.growing(self._jacobian, t / PROBE_GROWTH, dilute)
        return self._largest_dilute(y, growing)

    def _largest_dilute(self, y: Floats, among: Mask) -> float:
        return float(np.abs(y[among & self._dilute(y)]).max(initial=0.0))

    def _dilute(self, y: Floats) -> Mask:
        return np.asarray((y != 0) & (np.abs(y) < self._atol / self._rtol))


@functools.cache
def load_bdf() -> None:
    """Load these kernels early, so that a growing network need not wait for them again."""
    none, side = np.zeros(0, dtype=int), np.zeros(1, dtype=int)
    sides, changed = IndexLists.of(np.array([1, 0]), side), IndexLists.of(side, none)
    constants, one = np.zeros((1, 1, 2)), np.ones(1)
    model = KineticModel(("",), ("",), one, sides, changed, np.zeros(0), side > 0, constants)
    members = Members.at_start(one, constants[0], one[None], np.array([0.1, 1, 1]))
    solve_by_bdf(plan_directions(model), np.zeros((0, 1)), members, 0, 100)
