"""The gross rates at which species form during an integration."""

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point
from simulators.kinetics.model import IndexLists, Indices, KineticModel


def formation_rates(
    model: KineticModel,
    solutions: Floats,
    members: list[int],
    wanted: list[int],
    durations: Floats,
    times: Floats | None = None,
) -> Floats:
    """Return the peak formation rate of the `wanted` species and its integral over time.

    `solutions` is [member, time, species], and the result [member, peak or integral, wanted
    species]. `times` is needed only with a recipe.
    """
    slot = np.full(len(model.species), -1)
    slot[wanted] = np.arange(len(wanted))
    slots, directions = slot[model.sides.values], model.sides.owners() ^ 1
    sources = IndexLists.grouped(slots[slots >= 0], directions[slots >= 0], len(wanted))
    summary = np.zeros((len(members), 2, len(wanted)))
    scratch = np.empty((2, len(durations)))
    for row, member in zip(summary, members, strict=True):
        y, constants = solutions[member].T.copy(), model.constants[member].reshape(1, -1)
        if model.schedule and times is not None:
            constants = model.schedule.constants_at(constants[0], times)
            constants *= model.schedule.volume_shares(times)[:, None]
        _formation(y, constants.T.copy(), *sources, *model.sides, durations.copy(), scratch, row)
    return summary


@entry_point
def _formation(
    y: Floats,
    constants: Floats,
    source_start: Indices,
    sources: Indices,
    term_start: Indices,
    terms: Indices,
    durations: Floats,
    scratch: Floats,
    summary: Floats,
) -> None:
    """`y` is [species, time], `constants` [direction, time or 1]. Fills `summary`."""
    rate, total = scratch[0], scratch[1]
    for candidate in range(len(source_start) - 1):
        for time in range(len(total)):
            total[time] = 0.0
        for direction in sources[source_start[candidate] : source_start[candidate + 1]]:
            constant = constants[direction, 0]
            for time in range(len(total)):
                rate[time] = constant
            for time in range(1, constants.shape[1]):
                rate[time] = constants[direction, time]
            for species in terms[term_start[direction] : term_start[direction + 1]]:
                concentration = y[species]
                for time in range(len(total)):
                    rate[time] *= concentration[time]
            for time in range(len(total)):
                total[time] += rate[time]
        peak = amount = 0.0
        for time in range(len(total)):
            peak = total[time] if total[time] > peak else peak
            amount += total[time] * durations[time]
        summary[0, candidate], summary[1, candidate] = peak, amount
