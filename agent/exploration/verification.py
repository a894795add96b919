"""Which steps the better level must look at before the exploration trusts them."""

from collections.abc import Collection

import numpy as np

from agent.exploration.levels import lacking
from agent.exploration.ranking import Ranking
from network_store import Reaction
from network_store.model.rates import log_constants, log_prefactor
from network_store.model.stationary_points import StationaryPoint

_HIDDEN_BY = 3.0  # standard deviations of its barrier
_RIVAL_FROM = 100  # times the flux that makes a species relevant: by default, epsilon / 10


def steps_in_doubt(
    found: Ranking, known: Collection[StationaryPoint], with_rivals: bool
) -> list[Reaction]:
    """The unverified ones that carry flux in some member, the most first. Then the rivals: those
    that would carry much of it if their barrier were as far too high as it could be."""
    network, temperature = found.network, found.options.temperature
    steps = [each for each in network.reactions.values() if lacking(each, known)]
    sides = [
        [name for name, count in side for _ in range(count)]
        for step in steps
        for side in (step.reactants, step.products)
    ]
    exposure = found.exposure(sides).T.reshape(len(steps), 2, -1)  # [step, direction, member]
    logs = np.array([log_constants(network, step, temperature) for step in steps])
    fastest = log_prefactor(temperature)
    flux = (exposure * np.exp(logs[..., found.formation.solved].clip(max=700))).max(axis=1)
    hoped = np.minimum(logs.mean(axis=2) + _HIDDEN_BY * logs.std(axis=2), fastest)
    hidden = (np.median(exposure, axis=2) * np.exp(hoped)).max(axis=1)
    carries = flux.max(axis=1) > found.threshold
    rivals = with_rivals & (hidden > _RIVAL_FROM * found.threshold)
    # In a fast equilibrium the gross flux is huge, and says no more than that the step matters.
    urgency = np.minimum(flux, found.formation.turnover.max()).mean(axis=1)
    # Of steps alike within a factor of ten, the one found first may be what feeds the others.
    decades = np.round(np.log10(np.where(carries, urgency, hidden) + 1e-300))
    order = np.lexsort((-decades, ~carries))
    return [steps[index] for index in order if carries[index] or rivals[index]]
