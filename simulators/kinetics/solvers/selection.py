"""Choosing the method for one span of time. It depends on the reactions and on a member's own
rate constants, and never on the other members."""

from functools import cached_property

import numpy as np

from simulators.kinetics.compiled.warm_up import is_hurried
from simulators.kinetics.conservation import Laws, conserved, find_laws
from simulators.kinetics.linalg.symbolic_lu import TooCostly, plan_elimination
from simulators.kinetics.members import ATOL, Members, Outcome, constants_at
from simulators.kinetics.model import KineticModel
from simulators.kinetics.solvers.approximate_jacobian import Thinning
from simulators.kinetics.solvers.dense_rodas import is_small, solve_plainly
from simulators.kinetics.solvers.krylov import MILD, Krylov, load_kernels
from simulators.kinetics.solvers.rosenbrock import Rosenbrock
from simulators.kinetics.solvers.scalar_mass_action import plan_directions

# Multiplications in an exact factorisation, from which each of the other two methods is faster.
KRYLOV_FROM, THINNING_FROM = 5e5, 5e6


class Solver:
    """Prepared once for a model's reactions. It knows nothing of a recipe."""

    def __init__(self, model: KineticModel, rtol: float, max_steps: int):
        self._model, self._rtol, self._max_steps = model, rtol, max_steps

    def solve(self, members: Members) -> None:
        """Fills in their output and their outcome."""
        queue = np.flatnonzero(members.outcome == Outcome.RUNNING.value)
        if is_hurried() and is_small(self._model) and not members.trend.shape[1]:
            solve_plainly(self._model, members, queue, self._max_steps)
            queue = np.flatnonzero(members.outcome == Outcome.RUNNING.value)
        if len(self._model.species) ** 3 / 3 > KRYLOV_FROM:
            for member in queue.tolist():
                if self._is_mild(members, member) and self._krylov:
                    self._try_krylov(self._krylov, members, member)
            queue = np.flatnonzero(members.outcome == Outcome.RUNNING.value)
        if len(queue):
            self._rosenbrock.solve(members, queue, self._rtol)
            load_kernels()

    def _is_mild(self, members: Members, member: int) -> bool:
        end = float(members.times[member % len(members.times), -1])
        constants = np.maximum(members.constants[member], constants_at(members, member, end))
        partners = np.clip(self._model.sides.lengths() - 1, 0, 3)
        rates = constants * (members.start[member].max() ** np.arange(4))[partners]
        return bool(rates.max(initial=0.0) * end < MILD * self._rtol)

    def _try_krylov(self, krylov: Krylov, members: Members, member: int) -> None:
        atol, before = members.progress[:, ATOL].copy(), members.progress[member].copy()
        krylov.solve(members, member)
        if len(conserved(self._laws, members, np.array([member]), self._rtol, atol)):
            members.outcome[member], members.progress[member] = Outcome.RUNNING.value, before

    @cached_property
    def _rosenbrock(self) -> Rosenbrock:
        try:
            return Rosenbrock(self._model, self._max_steps, THINNING_FROM)
        except TooCostly:
            return Thinning(self._model, self._max_steps)

    @cached_property
    def _krylov(self) -> Krylov | None:
        directions = plan_directions(self._model)
        entries = directions.entries.owners(), directions.entries.values.astype(np.int64)
        try:
            plan_elimination(len(self._model.species), *entries, KRYLOV_FROM)
        except TooCostly:
            return Krylov(directions, self._laws.weights, self._max_steps)
        return None

    @cached_property
    def _laws(self) -> Laws:
        return find_laws(self._model)
