"""The interface to the solvers: it sets the tolerances, follows a recipe and explains failures."""

from dataclasses import dataclass

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.members import (
    DEFAULT_RTOL,
    SMALLEST_ATOL,
    TIGHTEST_RTOL,
    Members,
    SolverStatus,
)
from simulators.kinetics.model import Indices, KineticModel
from simulators.kinetics.progress import ATOL, STEPS, TOLERANCES, T
from simulators.kinetics.schedule import Schedule
from simulators.kinetics.solvers.selection import AutomaticSolver

ATOL_SHARE, TRACE_SHARE = 1e-8, 0.02  # the default atol and trace level, over the smallest c0
_MOST_PASSES = 4  # a recipe is repeated if a later segment needs a smaller atol


@dataclass(frozen=True)
class Accuracy:
    """Each time step keeps its error in every species under `atol + rtol * concentration`.

    If `rtol` is None, the default holds for the main species. Trace species that are falling get a
    wider tolerance, since they would otherwise cost a fifth of the time steps.
    """

    rtol: float | None = None
    atol: float | None = None  # mol/L; None follows the starting concentrations
    max_steps: int = 100_000  # for one attempt at one member
    atol_share: float = ATOL_SHARE

    def tightened(self) -> "Accuracy":
        """Return the tolerances for checking a solution, which costs about five times as much."""
        rtol = max((self.rtol or DEFAULT_RTOL) / 500, TIGHTEST_RTOL)
        atol = self.atol and self.atol / 1e4
        return Accuracy(rtol, atol, 5 * self.max_steps, self.atol_share / 1e4)


@dataclass(frozen=True)
class Trajectories:
    concentrations: Floats  # [member, time, species]; NaN throughout for a failed member
    as_batch: Floats  # the same, unless there is a recipe: see `Schedule.as_batch`
    failures: dict[int, str]  # the reason, by member
    steps: Indices  # [member]: time steps of the last attempt, the rejected ones included
    step_ends: list[Floats]  # [member][time step]: the time reached, only with `keep_steps`

    def named_failures(self, model: KineticModel) -> dict[str, str]:
        return {model.members[member]: why for member, why in self.failures.items()}


class Integrator:
    """Prepared once for a model's reactions; solves any sets of rate constants for them."""

    def __init__(self, model: KineticModel, accuracy: Accuracy):
        self.model = model
        self.accuracy = accuracy
        self._rtol = accuracy.rtol or DEFAULT_RTOL
        self._solvers: dict[tuple[int, ...], AutomaticSolver] = {}

    def solve(self, constants: Floats, times: Floats, keep_steps: bool = False) -> Trajectories:
        """`constants` is [member, reaction, 2]. `times` ascend, as [time] or [member, time]."""
        flat = constants.reshape(len(constants), 2 * self.model.reactions)
        times, kept = np.atleast_2d(times), self.accuracy.max_steps * keep_steps
        tolerances = self._tolerances(flat, times[:, -1])
        if self.model.schedule:
            return self._follow_recipe(self.model.schedule, flat, times, tolerances, kept)
        members = Members.at_start(self.model.c0, flat, times, tolerances, kept)
        failures = self._integrate(members, (), 0.0)
        steps = members.progress[:, STEPS].astype(int)
        ends = [own[:count] for own, count in zip(members.step_ends, steps, strict=True) if kept]
        return Trajectories(members.output, members.output, failures, steps, ends)

    def _integrate(self, members: Members, fed: tuple[int, ...], start: float) -> dict[int, str]:
        if fed not in self._solvers:
            model = self.model.with_sources(fed)
            self._solvers[fed] = AutomaticSolver(model, self._rtol, self.accuracy.max_steps)
        self._solvers[fed].solve(members)
        failed = np.flatnonzero(members.status != SolverStatus.DONE.value)
        members.output[failed] = np.nan
        return {member: self._explain(members, member, start) for member in failed.tolist()}

    def _follow_recipe(
        self, schedule: Schedule, constants: Floats, times: Floats, tolerances: Floats, kept: int
    ) -> Trajectories:
        """Integrate through the segments of a recipe, one after another."""
        count, shape = len(constants), (len(constants), times.shape[1])
        amounts, steps = np.empty((*shape, len(schedule.start))), np.zeros(count, dtype=int)
        failures, ends = dict[int, str](), [np.empty(0)] * count
        queue, own_times = np.arange(count), np.broadcast_to(times, shape)
        for _ in range(_MOST_PASSES):
            y, finest = np.tile(schedule.start, (count, 1)), tolerances.copy()
            steps[queue], again = 0, np.zeros(count, dtype=bool)
            ends = [each[:0] if member in queue else each for member, each in enumerate(ends)]
            for segment in schedule.segments(float(times[:, -1].max())):
                start, end = segment.start, segment.end
                queue = queue[own_times[queue, -1] >= start]
                if not len(queue):
                    break
                inside = (own_times[queue] >= start) & (own_times[queue] <= end)
                columns = np.append(np.flatnonzero(inside.any(axis=0)), shape[1] - 1)
                local = own_times[queue[:, None], columns].clip(start, end) - start
                fed, own_constants, terms = schedule.constants_in(segment, constants[queue])
                given = y[queue] + segment.added, own_constants, local, finest[queue], kept
                members = Members.at_start(*given, terms)
                failed = self._integrate(members, fed, start)
                rows, places = inside[:, columns].nonzero()
                amounts[queue[rows], columns[places]] = members.output[rows, places]
                y[queue], taken = members.output[:, -1], members.progress[:, STEPS].astype(int)
                steps[queue] += taken
                for index, member in enumerate(queue if kept else ()):
                    own = start + members.step_ends[index, : taken[index]]
                    ends[member] = np.concatenate([ends[member], np.minimum(own, end)])
                # An autocatalytic seed that grows now may have formed earlier, under a wider atol.
                again[queue] |= (members.progress[:, ATOL] < finest[queue, 1]) & (start > 0)
                finest[queue] = members.progress[:, TOLERANCES]
                failures |= {int(queue[index]): why for index, why in failed.items()}
                queue = np.delete(queue, list(failed))
            again[list(failures)] = False
            queue, tolerances = np.flatnonzero(again), finest
            if not len(queue):
                break
        amounts[list(failures)] = np.nan
        concentrations = amounts / schedule.volumes(times)
        batch = concentrations if schedule.t_max is None else schedule.as_batch(times, amounts)
        return Trajectories(concentrations, batch, failures, steps, ends if kept else [])

    def _tolerances(self, constants: Floats, ends: Floats) -> Floats:
        """Return rtol, atol and the trace level for each member."""
        smallest, tolerances = self._smallest_source(constants, ends), np.empty((len(constants), 3))
        atol = self.accuracy.atol or self.accuracy.atol_share * smallest
        tolerances[:, 0], tolerances[:, 1] = self._rtol, np.maximum(atol, SMALLEST_ATOL)
        tolerances[:, 2] = 0.0 if self.accuracy.rtol else TRACE_SHARE * smallest
        return tolerances

    def _smallest_source(self, constants: Floats, ends: Floats) -> Floats:
        """Find each member's least amount that starts, is added, or is sustained by an inflow."""
        c0, schedule = self.model.c0, self.model.schedule
        if schedule:
            c0 = np.append(schedule.start, list(schedule.recipe.amounts.values()))
        smallest = np.full(len(constants), c0[c0 > 0].min(initial=np.inf))
        order = self.model.sides.lengths()
        if not order.all():
            fastest = constants[:, order == 1].max(axis=1, initial=0.0)
            lifetime = 1 / np.maximum(fastest, 1 / np.maximum(ends, 1e-300))
            inflow = np.where(constants[:, order == 0] > 0, constants[:, order == 0], np.inf)
            smallest = np.minimum(smallest, inflow.min(axis=1) * lifetime)
        return np.where(np.isfinite(smallest), smallest, 1.0)

    def _explain(self, members: Members, member: int, start: float) -> str:
        status, y = members.status[member], members.y[member]
        t = start + members.progress[member, T]
        runaway = y.max() > 1e30 * max(self.model.c0.max(), 1.0)
        if status == SolverStatus.BLOW_UP or runaway:
            return f"blow-up: {self.model.species[y.argmax()]} grows without bound at t = {t:.6g} s"
        if status == SolverStatus.OUT_OF_STEPS:
            steps = self.accuracy.max_steps
            return f"{steps} steps reached only t = {t:.6g} s; raise max_steps or shorten the time"
        return (
            f"rounding errors exceed the tolerance by t = {t:.6g} s even with 31 digits; "
            "lower the largest rate constants or shorten the time"
        )
