"""Solving an ensemble: the fast way first, then more carefully where a member asks for it."""

from dataclasses import dataclass

import numpy as np

from network_store.network import Floats
from simulators.kinetics.conservation import find_laws, restore_laws
from simulators.kinetics.elimination import factorisation_cost
from simulators.kinetics.mass_action import plan_system
from simulators.kinetics.model import Indices, KineticModel
from simulators.kinetics.stepper import ROUND, SMALLEST_ATOL, advance
from simulators.kinetics.workspace import (
    ATOL,
    LAST_H,
    PROGRESS,
    REJECTIONS,
    RTOL,
    STEPS,
    TRACE,
    H,
    Members,
    Outcome,
    T,
    make_workspace,
)

DEFAULT_RTOL, TIGHTEST_RTOL = 5e-4, 1e-13
ATOL_SHARE, TRACE_SHARE = 1e-8, 0.02  # of the smallest starting concentration
_USUAL_STEPS = 3000  # at the default rtol; a member that needs more may be held up by rounding
_WORK_PER_CALL = 2e8  # multiplications between two chances for Ctrl-C


@dataclass(frozen=True)
class Accuracy:
    """Each step keeps its error in every species under `atol + rtol * concentration`.

    Without an rtol, the default holds for the main species and a wider one for falling traces,
    which would otherwise take a fifth of the steps.
    """

    rtol: float | None = None
    atol: float | None = None  # mol/L; None follows the starting concentrations
    max_steps: int = 100_000  # for one attempt at one member
    atol_share: float = ATOL_SHARE

    def tightened(self) -> "Accuracy":
        """For checking a solution; it takes about five times the steps."""
        rtol = max((self.rtol or DEFAULT_RTOL) / 500, TIGHTEST_RTOL)
        atol = self.atol and self.atol / 1e4
        return Accuracy(rtol, atol, 5 * self.max_steps, self.atol_share / 1e4)


@dataclass(frozen=True)
class Trajectories:
    concentrations: Floats  # [member, time, species]; NaN throughout for a failed member
    failures: dict[int, str]  # member: why
    steps: Indices  # [member]: tried in the attempt that counted
    step_ends: Floats  # [member, step], if asked for

    def named_failures(self, model: KineticModel) -> dict[str, str]:
        return {model.members[member]: why for member, why in self.failures.items()}


class Integrator:
    """Prepared once for a model's reactions; solves any sets of rate constants for them."""

    def __init__(self, model: KineticModel, accuracy: Accuracy):
        self.model = model
        self.accuracy = accuracy
        self._rtol = accuracy.rtol or DEFAULT_RTOL
        self._system = plan_system(model)
        self._laws = find_laws(model)

    def solve(self, constants: Floats, times: Floats, keep_steps: bool = False) -> Trajectories:
        """`constants` is [member, reaction, direction]; `times` ascend, for all or by member."""
        members = self._prepare(constants, np.atleast_2d(times), keep_steps)
        atol = members.progress[:, ATOL].copy()
        doubtful = np.arange(len(constants) if members.times[0, -1] > 0 else 0)
        for careful in (False, True):
            self._attempt(members, doubtful, careful)
            done = doubtful[members.outcome[doubtful] == Outcome.DONE.value]
            drift = restore_laws(
                self._laws, members.c0, members.output, done, self._rtol, atol[done]
            )
            members.outcome[done[drift > 1]] = Outcome.NEEDS_PRECISION.value
            doubtful = doubtful[members.outcome[doubtful] != Outcome.DONE.value]
            if not len(doubtful):
                break
        members.output[doubtful] = np.nan
        failures = {member: self._explain(members, member) for member in doubtful.tolist()}
        steps = members.progress[:, STEPS].astype(int)
        return Trajectories(members.output, failures, steps, members.step_ends)

    def _prepare(self, constants: Floats, times: Floats, keep_steps: bool) -> Members:
        count, c0 = len(constants), self.model.c0.copy()
        output = np.empty((count, times.shape[1], len(c0)))
        if times[0, -1] == 0:
            output[:] = c0
        smallest = self._smallest_source(constants, times[0, -1])
        progress = np.zeros((count, PROGRESS))
        progress[:, RTOL] = self._rtol
        atol = self.accuracy.atol or self.accuracy.atol_share * smallest
        progress[:, ATOL] = np.maximum(atol, SMALLEST_ATOL)
        progress[:, TRACE] = 0.0 if self.accuracy.rtol else TRACE_SHARE * smallest
        return Members(
            c0=c0,
            constants=np.array(constants, order="C").reshape(count, -1),
            times=np.array(times, dtype=float, order="C"),
            y=c0[None].repeat(count, axis=0),
            progress=progress,
            outcome=np.zeros(count, dtype=int),
            output=output,
            step_ends=np.zeros((count, self.accuracy.max_steps if keep_steps else 0)),
        )

    def _smallest_source(self, constants: Floats, t_end: float) -> Floats:
        """[member]: the least that is there at the start, or that an inflow can sustain."""
        c0 = self.model.c0
        smallest = np.full(len(constants), c0[c0 > 0].min(initial=np.inf))
        order = self.model.sides.lengths()
        if t_end > 0 and not order.all():
            flat = constants.reshape(len(constants), -1)
            lifetime = 1 / flat[:, order == 1].max(axis=1, initial=1 / t_end)
            inflow = np.where(flat[:, order == 0] > 0, flat[:, order == 0], np.inf)
            smallest = np.minimum(smallest, inflow.min(axis=1) * lifetime)
        return np.where(np.isfinite(smallest), smallest, 1.0)

    def _attempt(self, members: Members, queue: Indices, careful: bool) -> None:
        """Doubles as far as they carry, then double-doubles. `careful` restarts in those."""
        most, progress = self.accuracy.max_steps, members.progress
        if careful:
            members.y[queue] = members.c0
            progress[queue, T] = progress[queue, H] = progress[queue, LAST_H:] = 0.0
            progress[queue, ATOL] = np.maximum(1e-6 * progress[queue, ATOL], SMALLEST_ATOL)
        else:
            usual = int(_USUAL_STEPS * max(1.0, DEFAULT_RTOL / self._rtol) ** 0.2)
            self._advance(members, queue, min(usual, most), extended=False)
            outcome = members.outcome[queue]
            queue = queue[(outcome != Outcome.DONE.value) & (outcome != Outcome.BLOW_UP.value)]
            progress[queue, REJECTIONS] = 0.0
        self._advance(members, queue, most, extended=True)

    def _advance(self, members: Members, queue: Indices, max_steps: int, extended: bool) -> None:
        if not len(queue):
            return
        system = self._system
        work = make_workspace(system, queue, extended)
        step_cost = factorisation_cost(system.pattern) + 100 * len(system.directions) + 1000
        rounds = 1 + int(_WORK_PER_CALL / (ROUND * step_cost))
        while not advance(work.y, system, work, members, int(max_steps), rounds):
            pass

    def _explain(self, members: Members, member: int) -> str:
        outcome, y, t = members.outcome[member], members.y[member], members.progress[member, T]
        runaway = y.max() > 1e30 * max(self.model.c0.max(), 1.0)
        if outcome == Outcome.BLOW_UP or runaway:
            return f"blow-up: {self.model.species[y.argmax()]} grows without bound at t = {t:.6g} s"
        if outcome == Outcome.OUT_OF_STEPS:
            steps = self.accuracy.max_steps
            return f"{steps} steps reached only t = {t:.6g} s; raise max_steps or shorten the time"
        return (
            f"rounding errors exceed the tolerance by t = {t:.6g} s even with 31 digits; "
            "lower the largest rate constants or shorten the time"
        )
