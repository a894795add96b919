"""As many members as the reported intervals need, where their distribution is known."""

import numpy as np

from network_store import InputError, Network
from network_store.energies.uncertainty import redraw_together, with_members
from network_store.intervals import interval
from network_store.model.network import Floats
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.solution import EnsembleSolution

_FIRST, _MOST = 512, 2048  # samples; a Sobol sequence is even at powers of two
_LEAST, _FOR_A_SCAN = 32, 256
_MOST_WORK = 60_000  # samples times reactions
_OF_THE_WIDTH = 0.02  # what a limit may be off by, where that is more than the tolerance


def first_draw(network: Network, options: AnalysisOptions) -> Network | None:
    """None if the network's own members are all there is, or all that can be afforded."""
    samples = _FIRST
    while samples * len(network.reactions) > _MOST_WORK:
        samples //= 2
    if network.distribution is None or samples < _LEAST:
        return None
    return network.distribution.redraw(network, samples, options.seed)


def draw_alike(
    networks: list[Network], members: int | None, seed: int, correlation: float = 0.0
) -> list[Network]:
    """With members that correspond, for a scan."""
    samples = members - 1 if members else _FOR_A_SCAN
    while (
        not members and samples > _LEAST and samples * len(networks[0].reactions) > _MOST_WORK / 4
    ):
        samples //= 2
    uncertain = [each for each in networks if len(each.members) > 1]
    drawn = (
        redraw_together(uncertain, samples, seed, correlation) if uncertain else None
    ) or uncertain
    if len({each.members for each in drawn}) > 1:
        raise InputError("the variants have different members, so they cannot be compared")
    names, others = (drawn or networks)[0].members, iter(drawn)
    return [
        next(others)
        if len(each.members) > 1
        else with_members(each, np.zeros(len(names), int), names)
        for each in networks
    ]


def further_draw(
    network: Network, solution: EnsembleSolution, options: AnalysisOptions
) -> Network | None:
    """Twice the members of `solution`, unless its limits have settled or that is too much."""
    samples = 2 * (len(solution.model.members) - 1)
    if samples > _MOST or samples * len(network.reactions) > _MOST_WORK or not network.distribution:
        return None
    scaled = solution.scaled_targets(options)
    low, high = interval(scaled, options.interval)
    allowed = np.maximum(options.tolerance, _OF_THE_WIDTH * (high - low))
    if (2 * drawn_limit_error(scaled, options.interval) <= allowed).all():
        return None
    return network.distribution.redraw(network, samples, options.seed)


def drawn_limit_error(values: Floats, probability: float) -> Floats:
    """The error of the less certain end of the interval, from how its four quarters differ.

    Each quarter of the sequence is as even as the whole, which resampling would not be.
    """
    quarters = np.array_split(values[1:], 4)
    ends = [interval(np.concatenate([values[:1], each]), probability) for each in quarters]
    return np.asarray(np.std(ends, axis=0, ddof=1).max(axis=0) / 2)
