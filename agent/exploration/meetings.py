"""Which pairs of species meet often enough for their trials to be worth paying for."""

import numpy as np

from agent.exploration.candidates import Candidates
from agent.exploration.state import State
from agent.explorers.barriers import MeetingLimit, fastest_meeting

# Both are multiples of the flux that makes a species relevant, which a named trace lowers.
_ABUNDANT = 1e4  # by default a tenth of the main reactant
_MUCH = 1e3  # by default epsilon

Pair = list[str]


def deferred_pairs(state: State) -> list[Pair]:
    pairs = dict.fromkeys(tuple(sorted(trial["species"])) for trial in state.deferred.values())
    return list(map(list, pairs))


def pairs_opened_by(new: list[str], old: list[str]) -> list[Pair]:
    return [sorted([one, other]) for index, one in enumerate(new) for other in old + new[index:]]


def meeting(pairs: list[Pair], found: Candidates, limit: MeetingLimit | None) -> list[Pair]:
    """A pair can move no more than its meetings allow, nor than forms of either species.

    Beside a reactant or something abundant, the least of that counts, since a trace may be its
    catalyst. Two traces must be able to move much. Or, if much passes through both, as much as
    there is of them: that is how a chain ends.
    """
    if not pairs:
        return []
    network, formation = found.network, found.formation
    c0 = np.array([np.inf if s.fixed and s.c0 else s.c0 for s in network.species.values()])
    columns = np.array([[found.columns[name] for name in pair] for pair in pairs])
    supply = (formation.amount + c0)[:, columns].min(axis=2)
    peak = formation.course.max(axis=1)[:, columns].max(axis=2)
    fastest = [fastest_meeting(network, pair, limit, found.temperature) for pair in pairs]
    most = np.minimum(fastest * found.exposure(pairs), supply)
    much = _MUCH * found.threshold
    traces = (peak < _ABUNDANT * found.threshold) & ~c0[columns].any(axis=1)
    needed = np.where(traces, much, found.threshold)
    needed = np.where(supply > much, np.minimum(needed, peak), needed)
    return [pair for pair, due in zip(pairs, (most > needed).any(axis=0), strict=True) if due]
