"""For networks that fill in and are too stiff for Krylov's method: a Jacobian with fewer terms.

The fill comes from steps between two species that are next to absent. Such a step stays in the
rates, so nothing is neglected, and is too slow to need an implicit treatment. Which terms those are
changes as a member goes on, so each has a pattern of its own for some steps at a time.
"""

import numpy as np
from numpy.typing import NDArray

from network_store.model.network import Floats
from simulators.kinetics.conservation import find_laws
from simulators.kinetics.members import ATOL, STEPS, H, Members, Outcome, T, constants_at
from simulators.kinetics.model import Indices, KineticModel
from simulators.kinetics.solvers.mass_action import plan_system
from simulators.kinetics.solvers.rosenbrock import Rosenbrock, advance_all
from simulators.kinetics.solvers.stepper import ROUND

_STRETCH = 2 * ROUND + 1  # steps; the last look for a growing mode comes just before its end
# A term counts if it turns its species over this often in the time so far, or less often in a
# step that moves as much as atol.
_UNSTABLE, _INACCURATE = 0.5, 1e-4
_TIME_AHEAD, _LEVELS_AHEAD = 1e3, 1e3


class Thinning(Rosenbrock):
    def __init__(self, model: KineticModel, max_steps: int):
        self._model, self._max_steps, self._laws = model, max_steps, find_laws(model)
        self._terms, self._owners = model.sides.values.astype(np.int64), model.sides.owners()

    def _advance(self, members: Members, queue: Indices, max_steps: int, extended: bool) -> None:
        for member in queue.tolist():
            self._advance_one(members, member, max_steps, extended)

    def _advance_one(self, members: Members, member: int, max_steps: int, extended: bool) -> None:
        y, progress = members.y[member], members.progress[member]
        kept, system = self._needed(members, member, ahead=True), None
        while True:
            system, before = (
                system or plan_system(self._model, kept=kept),
                (y.copy(), progress.copy()),
            )
            limit = min(int(progress[STEPS]) + _STRETCH, max_steps)
            advance_all(system, members, np.array([member]), limit, extended)
            wanted = self._needed(members, member, ahead=True)
            if (self._needed(members, member, ahead=False) & ~kept).any():
                kept, system, (y[:], progress[:]) = kept | wanted, None, before
            elif members.outcome[member] != Outcome.OUT_OF_STEPS or limit == max_steps:
                return
            elif (wanted != kept).sum() > len(kept) / 200:
                kept, system = wanted, None

    def _needed(self, members: Members, member: int, ahead: bool) -> NDArray[np.bool_]:
        """For each reactant of each direction, whether the rate's slope in it counts."""
        progress, end = members.progress[member], members.times[member % len(members.times), -1]
        time = min(max(progress[T], progress[H], 1e-14) * _TIME_AHEAD**ahead, end)
        logs: Floats = np.log(np.maximum(members.y[member], 1e-150) * _LEVELS_AHEAD**ahead)[
            self._terms
        ]
        with np.errstate(divide="ignore"):
            amounts = np.log(constants_at(members, member, progress[T]) * time)
        amounts = (amounts + np.bincount(self._owners, logs, len(amounts)))[self._owners]
        least = np.where(amounts > np.log(progress[ATOL]), np.log(_INACCURATE), np.log(_UNSTABLE))
        return np.asarray(amounts - logs > least)
