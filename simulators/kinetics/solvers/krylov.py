"""For networks whose factors fill in: BDF with a Krylov iteration, one member at a time.

Its preconditioner is an incomplete factorisation of a Jacobian that is kept for many steps. It has
only doubles, so a member about which there is any doubt is left to the lanes.
"""

import functools
import math
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from network_store.model.network import Floats
from simulators.kinetics.linalg.incomplete_lu import IncompleteLU, TooFull, with_shares
from simulators.kinetics.members import (
    ATOL,
    PROBE_GROWTH,
    RTOL,
    SEED_MARGIN,
    SEED_RTOL,
    SMALLEST_ATOL,
    STEPS,
    TIGHTEST_RTOL,
    Members,
    Outcome,
    constants_at,
    make_members,
)
from simulators.kinetics.model import KineticModel, Lists
from simulators.kinetics.solvers import bdf
from simulators.kinetics.solvers.scalar_mass_action import Directions, plan_directions, set_jacobian

MILD = 1e-2 / 1.1e-16  # times rtol: the fastest rate times the time, up to which doubles do
_MOST_STEPS = 100_000
_MOST_LAWS = 100  # that are worth keeping in each iteration
_PROBES = 4.0  # a factor in time between two looks for a growing mode
_NEGATIVE = 100  # times atol, between two steps


class Krylov:
    def __init__(self, directions: Directions, laws: Floats, max_steps: int):
        self._directions, self._max_steps = directions, int(min(max_steps, _MOST_STEPS))
        self._laws = laws[: len(laws) * (len(laws) <= _MOST_LAWS)]

    def solve(self, members: Members, member: int) -> None:
        """Its outcome is DONE afterwards, or still RUNNING."""
        progress, end = members.progress[member], members.times[member % len(members.times), -1]
        if progress[RTOL] * bdf.STRICTER < TIGHTEST_RTOL or end < 1e-100:
            return
        with suppress(TooFull):
            given = self._directions, self._laws, members, member
            while (seed := _Attempt(*given).run(self._max_steps)) and progress[
                ATOL
            ] > SMALLEST_ATOL:
                progress[ATOL] = max(SEED_MARGIN * progress[RTOL] * seed, SMALLEST_ATOL)
                progress[RTOL] = min(progress[RTOL], SEED_RTOL)


class _Attempt:
    def __init__(self, directions: Directions, laws: Floats, members: Members, member: int):
        self._directions, self._laws, self._members, self._member = (
            directions,
            laws,
            members,
            member,
        )
        self._rtol, self._atol = members.progress[member, [RTOL, ATOL]].tolist()
        self._times, start = members.times[member % len(members.times)], members.start[member]
        constants = members.constants[member, directions.ways]
        self._work = bdf.make_work(start, constants, members.step_ends[member])
        self._for_jacobian = np.empty(len(directions.reactants.values)), 0 * start, directions
        self._jacobian = np.empty(len(directions.entries.values))
        self._lu, self._probe = IncompleteLU(directions.entries), IncompleteLU(directions.entries)

    def run(self, max_steps: int) -> float:
        """Returns a seed that was too dilute for error control and grows, or else 0."""
        members, member, times, work = self._members, self._member, self._times, self._work
        control, y, output = work.control, work.differences[0], members.output[member]
        probes = self._begin()
        trend = np.ascontiguousarray(members.trend[member][:, self._directions.ways])
        laws = with_shares(self._laws[:0], y)
        for t in np.union1d(times, probes).tolist():
            while status := bdf.advance_to(
                trend, t, max_steps, work, self._directions, laws, self._lu.factors
            ):
                self._set_jacobian(now := control[bdf.T], y)
                if status == bdf.GIVEN_UP or self._fastest() * now > MILD * self._rtol:
                    return 0.0
                self._lu.factorise(self._jacobian, control[bdf.GAMMA])
                if seed := self._largest_dilute(y, self._lu.factors.reciprocals < 0):
                    return seed
                laws = with_shares(self._laws, np.abs(y) + self._atol)
            reached = bdf.interpolate(work, t)
            output[times.searchsorted(t) : times.searchsorted(t, "right")] = reached
            if t in probes and (seed := self._hidden_seed(t, reached)):
                return seed
        if output.min() > -_NEGATIVE * self._atol:
            np.maximum(output, 0.0, out=output)
            members.outcome[member] = Outcome.DONE.value
            members.progress[member, STEPS] = control[bdf.STEPS]
        return 0.0

    def _begin(self) -> list[float]:
        """Sets the first step, and returns the times at which to look for a growing mode."""
        control, y, end = self._work.control, self._work.differences[0], float(self._times[-1])
        self._set_jacobian(0.0, y)
        fastest = max(self._fastest(), 1 / end)
        first = np.sqrt(bdf.STRICTER * self._atol / max(y.max(), self._atol)) / fastest
        settings = [bdf.H, bdf.RTOL, bdf.ATOL, bdf.END]
        control[settings] = first, self._rtol, self._atol, end
        return [end / _PROBES**n for n in range(int(math.log(end * fastest, _PROBES) + 0.9) + 1)]

    def _set_jacobian(self, t: float, y: Floats) -> None:
        k = self._work.constants[0]
        if self._members.trend.shape[1]:
            k = constants_at(self._members, self._member, t)[self._directions.ways]
        set_jacobian(self._jacobian, np.maximum(y, 0.0), k, *self._for_jacobian)

    def _fastest(self) -> float:
        return float(np.abs(self._jacobian[self._directions.entries.start[:-1]]).max())

    def _hidden_seed(self, t: float, y: Floats) -> float:
        """An implicit step damps a growing mode unseen."""
        dilute = self._dilute(y)
        if not dilute.any():
            return 0.0
        self._set_jacobian(t, y)
        growing = self._probe.growing(self._jacobian, t / PROBE_GROWTH, dilute)
        return self._largest_dilute(y, growing)

    def _largest_dilute(self, y: Floats, among: NDArray[np.bool_]) -> float:
        return float(np.abs(y[among & self._dilute(y)]).max(initial=0.0))

    def _dilute(self, y: Floats) -> NDArray[np.bool_]:
        return np.asarray((y != 0) & (np.abs(y) < self._atol / self._rtol))


@functools.cache
def load_kernels() -> None:
    """With those of the lanes, so that a network that grows is not held up a second time."""
    none, side = np.zeros(0, dtype=int), np.zeros(1, dtype=int)
    sides, changed = Lists.of(np.array([1, 0]), side), Lists.of(side, none)
    constants, one = np.zeros((1, 1, 2)), np.ones(1)
    model = KineticModel(("",), ("",), one, sides, changed, np.zeros(0), side > 0, constants)
    members = make_members(one, constants[0], one[None], np.array([0.1, 1, 1]), 0)
    Krylov(plan_directions(model), np.zeros((0, 1)), 100).solve(members, 0)
