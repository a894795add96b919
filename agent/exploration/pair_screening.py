"""Which pairs of species meet often enough for their trials to be worth their cost."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.exploration.ranking import Ranking
from agent.exploration.state import State
from agent.exploration.values import SpeciesPair
from agent.explorers.interface import Trial
from network_store.energies.encounter import EncounterLimit
from network_store.model.network import Floats
from network_store.model.rates import log_constants, order

# Both are multiples of the amount that makes a species relevant, which a named trace lowers.
_ABUNDANT = 1e4  # By default this is a tenth of the main reactant.
_LARGE = 1e3  # By default this is the tolerance.
_LEAST_CHANCE = 0.1  # to matter, provided that the pair reacts at all


def pair_of(trial: Trial) -> SpeciesPair:
    return SpeciesPair(min(trial.species), max(trial.species), trial.sluggish)


def waits_for_a_meeting(trial: Trial) -> bool:
    """Tell whether it is a pair's trial of the next iteration. The frontier has the others."""
    return len(trial.species) == 2 and trial.barrier is None and not trial.is_follow_up


def candidate_pairs(state: State, new: list[str]) -> list[SpeciesPair]:
    """List the deferred pairs, and those that exploring the `new` species would open."""
    names = [sorted([one, other]) for i, one in enumerate(new) for other in state.active + new[i:]]
    opened = [SpeciesPair(a, b, sluggish) for sluggish in (False, True) for a, b in names]
    return [
        *dict.fromkeys(map(pair_of, filter(waits_for_a_meeting, state.deferred.values()))),
        *opened,
    ]


class Reach(NamedTuple):
    """What a reaction of each group of species could do. The arrays are [member, group]."""

    exposure: Floats  # the amount that it converts, per unit of its rate constant
    supply: Floats  # the most that it could ever convert, in mol/L
    needed: Floats  # the amount from which it matters
    ends_a_chain: NDArray[np.bool_]  # Both are traces, through which a large amount passes.


def reach_of(
    groups: Sequence[tuple[Sequence[str], bool]], ranking: Ranking, relevant: float
) -> Reach:
    """Each group holds the names of some species, and whether their reaction is sluggish.

    If one partner is a reactant or is abundant, any `relevant` amount counts, because the other may
    be its catalyst. Two traces must be able to convert a large amount. If a large amount passes
    through both, their own concentration is enough, because that is how a radical chain ends.
    A sluggish reaction needs a large amount, and only a reactant can catalyse it.
    """
    species, formation = ranking.network.species, ranking.formation
    present, large = ranking.network.starting_materials(), _LARGE * relevant
    c0 = np.array([np.inf if s.fixed and s.c0 else present.get(n, 0.0) for n, s in species.items()])
    # A single species stands beside itself, which changes no minimum or maximum.
    columns = np.array([[ranking.columns[names[i]] for i in (0, -1)] for names, _ in groups])
    sluggish = np.array([each for _, each in groups])
    may_catalyse = sluggish[:, None] & (c0[columns] > 0)  # A catalyst is never used up.
    supply = np.where(may_catalyse, np.inf, (formation.amount + c0)[:, columns]).min(axis=2)
    peak = formation.solution.max(axis=1)[:, columns].max(axis=2)
    is_pair = np.array([len(names) > 1 for names, _ in groups])
    traces = is_pair & (peak < _ABUNDANT * relevant) & ~c0[columns].any(axis=1)
    needed = np.where(traces, large, relevant)
    needed = np.where(is_pair & (supply > large), np.minimum(needed, peak), needed)
    exposure = ranking.exposure([names for names, _ in groups])
    return Reach(exposure, supply, np.where(sluggish, large, needed), traces & (supply > large))


def due_pairs(
    pairs: list[SpeciesPair], ranking: Ranking, limit: EncounterLimit
) -> list[SpeciesPair]:
    """Keep the pairs that have a chance to matter.

    A pair is due if, at the encounter limit, it could convert a large amount or end a chain in one
    member. For a lesser amount, the rate constant that it needs must not be rare among those found.
    A sluggish pair must be able to convert its amount in most members.
    """
    pairs = [p for p in pairs if p.first in ranking.columns and p.second in ranking.columns]
    if not pairs:
        return []
    species = ranking.network.species
    reach = reach_of([(p.names, p.sluggish) for p in pairs], ranking, ranking.threshold)
    fastest = [limit.rate_constant(species[name] for name in pair.names) for pair in pairs]
    most = np.minimum(fastest * reach.exposure, reach.supply)
    is_possible = most > reach.needed
    is_grave = is_possible & (reach.ends_a_chain | (most > _LARGE * ranking.threshold))
    chances = (is_possible * _share_as_fast(reach, ranking)).mean(axis=0)
    due = is_grave.any(axis=0) | (chances >= _LEAST_CHANCE)
    sluggish = [pair.sluggish for pair in pairs]
    return list(compress(pairs, np.where(sluggish, np.median(most - reach.needed, 0) > 0, due)))


def _share_as_fast(reach: Reach, ranking: Ranking) -> Floats:
    """Return the share of the known bimolecular reactions that would be fast enough to matter.

    One reaction at the encounter limit is added, so that no pair waits while few are known.
    """
    network, temperature = ranking.network, ranking.options.temperature
    known = [
        log_constants(network, reaction, temperature)[way, 0]
        for reaction in network.reactions.values()
        for way, side in enumerate((reaction.reactants, reaction.products))
        if order(side) == 2 and (reaction.reversible or not way)
    ]
    with np.errstate(divide="ignore", invalid="ignore"):
        slower = np.searchsorted(np.sort(known), np.log(reach.needed / reach.exposure))
    return np.asarray(1 - slower / (len(known) + 1))
