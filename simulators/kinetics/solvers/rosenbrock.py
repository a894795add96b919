"""Members in lanes: the fast way first, then more carefully where one asks for it."""

import numpy as np

from simulators.kinetics.conservation import conserved, find_laws
from simulators.kinetics.linalg.symbolic_lu import factorisation_cost
from simulators.kinetics.members import (
    ATOL,
    DEFAULT_RTOL,
    LAST_H,
    REJECTIONS,
    SMALLEST_ATOL,
    H,
    Members,
    Outcome,
    T,
)
from simulators.kinetics.model import Indices, KineticModel
from simulators.kinetics.solvers.mass_action import System, plan_system
from simulators.kinetics.solvers.stepper import ROUND, advance
from simulators.kinetics.solvers.workspace import make_workspace

_USUAL_STEPS = 3000  # at the default rtol; a member that needs more may be held up by rounding
_WORK_PER_CALL = 2e8  # multiplications between two chances for Ctrl-C


class Rosenbrock:
    """Raises TooCostly if a factorisation takes more than the `most` multiplications."""

    def __init__(self, model: KineticModel, max_steps: int, most: float = np.inf):
        self._max_steps = max_steps
        self._system = plan_system(model, most)
        self._laws = find_laws(model)

    def solve(self, members: Members, queue: Indices, rtol: float) -> None:
        atol = members.progress[:, ATOL].copy()
        for careful in (False, True):
            if len(queue):
                self._attempt(members, queue, careful, rtol)
                queue = conserved(self._laws, members, queue, rtol, atol)

    def _attempt(self, members: Members, queue: Indices, careful: bool, rtol: float) -> None:
        """Doubles as far as they carry, then double-doubles. `careful` restarts in those."""
        most, progress = self._max_steps, members.progress
        if careful:
            members.y[queue] = members.start[queue]
            progress[queue, T] = progress[queue, H] = progress[queue, LAST_H:] = 0.0
            progress[queue, ATOL] = np.maximum(1e-6 * progress[queue, ATOL], SMALLEST_ATOL)
        else:
            usual = int(_USUAL_STEPS * max(1.0, DEFAULT_RTOL / rtol) ** 0.2)
            self._advance(members, queue, min(usual, most), extended=False)
            outcome = members.outcome[queue]
            queue = queue[(outcome != Outcome.DONE.value) & (outcome != Outcome.BLOW_UP.value)]
            progress[queue, REJECTIONS] = 0.0
        self._advance(members, queue, most, extended=True)

    def _advance(self, members: Members, queue: Indices, max_steps: int, extended: bool) -> None:
        if len(queue):
            advance_all(self._system, members, queue, max_steps, extended)


def advance_all(
    system: System, members: Members, queue: Indices, max_steps: int, extended: bool
) -> None:
    work = make_workspace(system, members, queue, extended)
    step_cost = factorisation_cost(system.pattern) + 100 * len(system.directions) + 1000
    rounds = 1 + int(_WORK_PER_CALL / (ROUND * step_cost))
    while not advance(work.y, system, work, members, int(max_steps), rounds):
        pass
