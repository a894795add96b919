"""Solving an ensemble: the fast way first, then more carefully where a member asks for it."""

from dataclasses import dataclass

import numpy as np

from network_store.network import Floats
from simulators.kinetics.conservation import find_laws, restore_laws
from simulators.kinetics.elimination import factorisation_cost
from simulators.kinetics.mass_action import plan_system
from simulators.kinetics.model import Indices, KineticModel
from simulators.kinetics.stepper import (
    PROBE_EVERY,
    SMALLEST_ATOL,
    Members,
    Outcome,
    advance,
    make_workspace,
)

DEFAULT_RTOL = 5e-4
ATOL_SHARE, TRACE_SHARE = 1e-8, 0.02  # of the smallest starting concentration
DEFAULT_MAX_STEPS = 100_000
_USUAL_STEPS = 3000  # at the default rtol; a member that needs more may be held up by rounding
_GROWTH_RESTARTS = 4
_WORK_PER_CALL = 2e8  # multiplications between two chances for Ctrl-C
_GOES_ON_IN_DOUBLE_DOUBLES = np.isin(
    list(Outcome), (Outcome.NEEDS_PRECISION, Outcome.STALLED, Outcome.OUT_OF_STEPS)
)


@dataclass(frozen=True)
class Accuracy:
    """Each step keeps its error in every species under `atol + rtol * concentration`.

    Without an rtol, the default holds for the main species and a wider one for falling traces,
    which would otherwise take a fifth of the steps.
    """

    rtol: float | None = None
    atol: float | None = None  # mol/L; None follows the starting concentrations
    max_steps: int = DEFAULT_MAX_STEPS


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
        """`constants` is [member, reaction, direction]. `times` ascend: [time] or [member, time]."""
        members = self._prepare(constants, np.atleast_2d(times), keep_steps)
        wanted_atol = members.atol.copy()
        doubtful = np.arange(len(constants) if members.times[0, -1] > 0 else 0)
        for careful in (False, True):
            if careful:
                self._restart(members, doubtful, members.atol[doubtful] * 1e-6)
            self._attempt(members, doubtful, careful)
            done = doubtful[members.outcome[doubtful] == Outcome.DONE]
            atol = float(wanted_atol[done].max(initial=0.0))
            drift = restore_laws(self._laws, self.model.c0, members.output, done, self._rtol, atol)
            members.outcome[done[drift > 1]] = Outcome.NEEDS_PRECISION
            doubtful = doubtful[members.outcome[doubtful] != Outcome.DONE]
            if not len(doubtful):
                break
        members.output[doubtful] = np.nan
        failures = {int(member): self._explain(members, member) for member in doubtful}
        return Trajectories(members.output, failures, members.steps, members.step_ends)

    def _prepare(self, constants: Floats, times: Floats, keep_steps: bool) -> Members:
        count, c0 = len(constants), self.model.c0
        output = np.empty((count, times.shape[1], len(c0)))
        output[np.broadcast_to(times == 0, output.shape[:2])] = c0
        smallest = self._smallest_source(constants, times[0, -1])
        atol = self.accuracy.atol or ATOL_SHARE * smallest
        return Members(
            constants=np.array(constants, order="C").reshape(count, -1),
            times=np.array(times, dtype=float, order="C"),
            rtol=np.full(count, self._rtol, dtype=float),
            atol=np.maximum(np.full(count, atol), SMALLEST_ATOL),
            trace=smallest * (0.0 if self.accuracy.rtol else TRACE_SHARE),
            y=np.tile(c0, (count, 1)),
            t=np.zeros(count),
            h=np.zeros(count),
            steps=np.zeros(count, dtype=int),
            outcome=np.zeros(count, dtype=int),
            seed=np.zeros(count),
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
        """Doubles as far as they carry, then double-doubles; again if a seed was missed."""
        most = self.accuracy.max_steps
        usual = int(_USUAL_STEPS * max(1.0, DEFAULT_RTOL / self._rtol) ** 0.2)
        for restart in range(_GROWTH_RESTARTS + 1):
            hard = queue
            if not careful:
                self._advance(members, queue, min(usual, most), extended=False)
                hard = queue[_GOES_ON_IN_DOUBLE_DOUBLES[members.outcome[queue]]]
            self._advance(members, hard, most, extended=True)
            queue = queue[members.outcome[queue] == Outcome.HIDDEN_GROWTH]
            if not len(queue):
                return
            # With a margin, since the seed was smaller still before it was noticed.
            margin = 1e-3 if restart < _GROWTH_RESTARTS - 1 else 0.0
            self._restart(members, queue, margin * self._rtol * members.seed[queue])

    def _advance(self, members: Members, queue: Indices, max_steps: int, extended: bool) -> None:
        if not len(queue):
            return
        system = self._system
        work = make_workspace(system, extended)
        step_cost = factorisation_cost(system.pattern) + 100 * len(system.directions) + 1000
        rounds = 1 + int(_WORK_PER_CALL / (PROBE_EVERY * step_cost))
        while not advance(work.y, system, work, members, queue, max_steps, rounds):
            pass

    def _restart(self, members: Members, queue: Indices, atol: Floats) -> None:
        members.atol[queue] = np.maximum(atol, SMALLEST_ATOL)
        members.y[queue] = self.model.c0
        for values in (members.t, members.h, members.steps, members.step_ends):
            values[queue] = 0

    def _explain(self, members: Members, member: int) -> str:
        outcome, y, t = members.outcome[member], members.y[member], members.t[member]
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
