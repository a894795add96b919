"""Rodas5P with an approximate Jacobian, for large networks that are too stiff for BDF.

Most fill-in comes from reactions between two nearly absent species. They are too slow to need an
implicit treatment, so their derivatives are left out of the Jacobian, while their rates are kept.
Which terms those are changes with time, so each member has its own pattern, which is renewed.
It therefore runs in a single lane, since idle lanes would fill the processor's cache.
"""

import numpy as np

from simulators.kinetics.members import Members, SolverStatus
from simulators.kinetics.model import Indices, KineticModel, Mask
from simulators.kinetics.progress import ATOL, RTOL, STEPS, H, T
from simulators.kinetics.solvers.mass_action import plan_system
from simulators.kinetics.solvers.stepper import ROUND, advance_all

_STRETCH = 2 * ROUND + 1  # time steps between two checks of the pattern; ends after a growth probe
# A derivative is kept if its product with the elapsed time exceeds _UNSTABLE. If its reaction also
# converts more than atol in that time, the threshold is _INACCURATE.
_UNSTABLE, _INACCURATE = 0.5, 1e-4
# A reaction that changes some species by so many tolerances keeps all its derivatives. Without
# them, the method has a low order for that species, which a small atol pays for in time steps.
_DECISIVE = 100.0
_TIME_AHEAD, _LEVELS_AHEAD = 1e3, 1e3  # a new pattern allows for this growth of t and y


def advance_approximately(
    model: KineticModel, members: Members, queue: Indices, max_steps: int, extended: bool
) -> None:
    for member in queue.tolist():
        y, progress = members.y[member], members.progress[member]
        kept, system = _needed_terms(model, members, member, ahead=True), None
        while True:
            system, before = system or plan_system(model, kept=kept), (y.copy(), progress.copy())
            limit = min(int(progress[STEPS]) + _STRETCH, max_steps)
            advance_all(system, members, np.array([member]), limit, extended, one_lane=True)
            wanted = _needed_terms(model, members, member, ahead=True)
            if (_needed_terms(model, members, member, ahead=False) & ~kept).any():
                kept, system, (y[:], progress[:]) = kept | wanted, None, before
            elif members.status[member] != SolverStatus.OUT_OF_STEPS or limit == max_steps:
                break
            elif (wanted != kept).sum() > len(kept) / 200:
                kept, system = wanted, None


def _needed_terms(model: KineticModel, members: Members, member: int, ahead: bool) -> Mask:
    """Say for each reactant of each direction whether the Jacobian needs the derivative by it."""
    progress, owners = members.progress[member], model.sides.owners()
    time = min(max(progress[T], progress[H], 1e-14) * _TIME_AHEAD**ahead, members.times[member, -1])
    logs = np.log(np.maximum(members.y[member], 1e-150) * _LEVELS_AHEAD**ahead)[model.sides.values]
    with np.errstate(divide="ignore"):
        amounts = np.log(members.constants_at(member, progress[T]) * time)
    amounts = (amounts + np.bincount(owners, logs, len(amounts)))[owners]
    least = np.where(amounts > np.log(progress[ATOL]), np.log(_INACCURATE), np.log(_UNSTABLE))
    scarcest = np.full(model.reactions, np.inf)
    np.minimum.at(scarcest, model.changed.owners(), members.y[member][model.changed.values])
    decisive = np.log(_DECISIVE * (progress[ATOL] + progress[RTOL] * scarcest))
    return np.asarray((amounts - logs > least) | (amounts > decisive[owners // 2]))
