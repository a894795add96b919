"""Which pairs of species meet often enough for their trials to be worth paying for."""

from itertools import compress

import numpy as np

from agent.exploration.ranking import Ranking
from agent.exploration.state import State
from agent.explorers.barriers import MeetingLimit, fastest_meeting
from network_store.journal.serialisation import JsonDict

# Both are multiples of the flux that makes a species relevant, which a named trace lowers.
_ABUNDANT = 1e4  # by default a tenth of the main reactant
_MUCH = 1e3  # by default epsilon

Pair = list[str]
"""Two names in order, and perhaps SLUGGISH."""
SLUGGISH = "sluggish"


def deferred_pairs(state: State) -> list[Pair]:
    return list(map(list, dict.fromkeys(map(pair_of, state.deferred.values()))))


def pair_of(trial: JsonDict) -> tuple[str, ...]:
    """Its sluggish trials wait apart from a pair's others."""
    return (*sorted(trial["species"]), *[SLUGGISH] * bool(trial.get("sluggish")))


def pairs_opened_by(new: list[str], old: list[str]) -> list[Pair]:
    pairs = [sorted([one, other]) for i, one in enumerate(new) for other in old + new[i:]]
    return pairs + [[*pair, SLUGGISH] for pair in pairs]


def meeting(pairs: list[Pair], found: Ranking, limit: MeetingLimit | None) -> list[Pair]:
    """A pair can move no more than its meetings allow, nor than forms of either species.

    Beside a reactant or something abundant, the least of that counts, since a trace may be its
    catalyst. Two traces must be able to move much. Or, if much passes through both, as much as
    there is of them: that is how a chain ends. In a sluggish trial only a reactant can be a
    catalyst, and it must be able to move much in most members.
    """
    pairs = [pair for pair in pairs if pair[0] in found.columns and pair[1] in found.columns]
    if not pairs:
        return []
    network, formation = found.network, found.formation
    present = network.starting_materials()
    c0 = np.array(
        [np.inf if s.fixed and s.c0 else present.get(n, 0.0) for n, s in network.species.items()]
    )
    columns = np.array([[found.columns[name] for name in pair[:2]] for pair in pairs])
    sluggish = np.array([len(pair) > 2 for pair in pairs])
    may_catalyse = sluggish[:, None] & (c0[columns] > 0)  # and so is never used up
    supply = np.where(may_catalyse, np.inf, (formation.amount + c0)[:, columns]).min(axis=2)
    peak = formation.solution.max(axis=1)[:, columns].max(axis=2)
    fastest = [
        fastest_meeting(network, pair[:2], limit, found.options.temperature) for pair in pairs
    ]
    most = np.minimum(fastest * found.exposure([pair[:2] for pair in pairs]), supply)
    much = _MUCH * found.threshold
    traces = (peak < _ABUNDANT * found.threshold) & ~c0[columns].any(axis=1)
    needed = np.where(traces, much, found.threshold)
    needed = np.where(supply > much, np.minimum(needed, peak), needed)
    due = np.where(sluggish, np.median(most, axis=0) > much, (most > needed).any(axis=0))
    return list(compress(pairs, due))
