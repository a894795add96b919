"""Choosing the numerical method for each member.

The choice depends on the reactions and on the member's own constants, never on other members.
"""

from functools import cached_property

import numpy as np

from simulators.kinetics.compiled.warm_up import uses_fallback
from simulators.kinetics.conservation import ConservationLaws, find_laws, restore_laws
from simulators.kinetics.linalg.symbolic_lu import FactorisationTooCostly, plan_elimination
from simulators.kinetics.members import Members, SolverStatus
from simulators.kinetics.model import KineticModel
from simulators.kinetics.progress import ATOL
from simulators.kinetics.solvers.dense_rodas import is_small, solve_densely
from simulators.kinetics.solvers.krylov import STIFFNESS_LIMIT, load_bdf, solve_by_bdf
from simulators.kinetics.solvers.rosenbrock import RosenbrockSolver
from simulators.kinetics.solvers.scalar_mass_action import Directions, plan_directions

# Each method is faster than Rodas5P once an exact factorisation takes this many multiplications.
KRYLOV_FROM, APPROXIMATE_JACOBIAN_FROM = 5e5, 5e6


class AutomaticSolver:
    """Prepared once for a model's reactions; solves a batch reactor or a segment of a recipe."""

    def __init__(self, model: KineticModel, rtol: float, max_steps: int):
        self._model, self._rtol, self._max_steps = model, rtol, max_steps

    def solve(self, members: Members) -> None:
        """Fill in the output and the status of the members."""
        if uses_fallback() and is_small(self._model) and not members.log_k_terms.shape[1]:
            solve_densely(self._model, members, members.running(), self._max_steps)
        if len(self._model.species) ** 3 / 3 > KRYLOV_FROM:
            for member in members.running().tolist():
                if self._suits_doubles(members, member) and self._bdf_directions:
                    self._try_bdf(self._bdf_directions, members, member)
        if len(queue := members.running()):
            self._rosenbrock.solve(members, queue, self._rtol)
            if not is_small(self._model):
                load_bdf()

    def _suits_doubles(self, members: Members, member: int) -> bool:
        end = float(members.times[member, -1])
        constants = np.maximum(members.constants[member], members.constants_at(member, end))
        partners = np.clip(self._model.sides.lengths() - 1, 0, 3)
        rates = constants * (members.start[member].max() ** np.arange(4))[partners]
        return bool(rates.max(initial=0.0) * end < STIFFNESS_LIMIT * self._rtol)

    def _try_bdf(self, directions: Directions, members: Members, member: int) -> None:
        atol, before = members.progress[:, ATOL].copy(), members.progress[member].copy()
        solve_by_bdf(directions, self._laws.weights, members, member, self._max_steps)
        if len(restore_laws(self._laws, members, np.array([member]), self._rtol, atol)):
            members.status[member], members.progress[member] = SolverStatus.RUNNING.value, before

    @cached_property
    def _rosenbrock(self) -> RosenbrockSolver:
        return RosenbrockSolver(self._model, self._laws, self._max_steps, APPROXIMATE_JACOBIAN_FROM)

    @cached_property
    def _bdf_directions(self) -> Directions | None:
        """None if an exact factorisation is cheap, so that BDF would not pay."""
        directions = plan_directions(self._model)
        entries = directions.entries.owners(), directions.entries.values.astype(np.int64)
        try:
            plan_elimination(len(self._model.species), *entries, KRYLOV_FROM)
        except FactorisationTooCostly:
            return directions
        return None

    @cached_property
    def _laws(self) -> ConservationLaws:
        return find_laws(self._model)
