"""Rodas5P for a whole ensemble: in doubles first, and in double-doubles where those fail."""

from functools import partial

import numpy as np

from simulators.kinetics.conservation import ConservationLaws, restore_laws
from simulators.kinetics.linalg.symbolic_lu import FactorisationTooCostly
from simulators.kinetics.members import DEFAULT_RTOL, SMALLEST_ATOL, Members, SolverStatus
from simulators.kinetics.model import Indices, KineticModel
from simulators.kinetics.progress import ATOL, LAST_H, REJECTIONS, H, T
from simulators.kinetics.solvers.approximate_jacobian import advance_approximately
from simulators.kinetics.solvers.mass_action import plan_system
from simulators.kinetics.solvers.stepper import advance_all

_USUAL_STEPS = 3000  # at the default rtol; a member that needs more may be held up by rounding


class RosenbrockSolver:
    """Approximates the Jacobian if an exact factorisation takes over `most` multiplications."""

    def __init__(self, model: KineticModel, laws: ConservationLaws, max_steps: int, most: float):
        self._laws, self._max_steps = laws, max_steps
        try:
            self._advance = partial(advance_all, plan_system(model, most))
        except FactorisationTooCostly:
            self._advance = partial(advance_approximately, model)

    def solve(self, members: Members, queue: Indices, rtol: float) -> None:
        progress, atol = members.progress, members.progress[:, ATOL].copy()
        usual = int(_USUAL_STEPS * max(1.0, DEFAULT_RTOL / rtol) ** 0.2)
        self._advance(members, queue, min(usual, self._max_steps), extended=False)
        # Members that doubles did not bring to the end go on in double-doubles.
        status = members.status[queue]
        rest = queue[(status != SolverStatus.DONE.value) & (status != SolverStatus.BLOW_UP.value)]
        progress[rest, REJECTIONS] = 0.0
        self._advance(members, rest, self._max_steps, extended=True)
        if len(queue := restore_laws(self._laws, members, queue, rtol, atol)):
            # Members that failed or drifted start again in double-doubles, with a smaller atol.
            members.y[queue] = members.start[queue]
            progress[queue, T] = progress[queue, H] = progress[queue, LAST_H:] = 0.0
            progress[queue, ATOL] = np.maximum(1e-6 * progress[queue, ATOL], SMALLEST_ATOL)
            self._advance(members, queue, self._max_steps, extended=True)
            restore_laws(self._laws, members, queue, rtol, atol)
