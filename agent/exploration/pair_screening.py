"""Which pairs of species meet often enough for their trials to be worth their cost."""

from itertools import compress

import numpy as np

from agent.exploration.ranking import Ranking
from agent.exploration.state import State
from agent.exploration.values import SpeciesPair
from agent.explorers.interface import Trial
from network_store.energies.encounter import EncounterLimit

# Both are multiples of the amount that makes a species relevant, which a named trace lowers.
_ABUNDANT = 1e4  # By default this is a tenth of the main reactant.
_LARGE = 1e3  # By default this is the tolerance.


def pair_of(trial: Trial) -> SpeciesPair:
    return SpeciesPair(min(trial.species), max(trial.species), trial.sluggish)


def candidate_pairs(state: State, new: list[str]) -> list[SpeciesPair]:
    """List the deferred pairs, and those that exploring the `new` species would open."""
    names = [sorted([one, other]) for i, one in enumerate(new) for other in state.active + new[i:]]
    opened = [SpeciesPair(a, b, sluggish) for sluggish in (False, True) for a, b in names]
    return [*dict.fromkeys(map(pair_of, state.deferred.values())), *opened]


def due_pairs(
    pairs: list[SpeciesPair], ranking: Ranking, limit: EncounterLimit
) -> list[SpeciesPair]:
    """Keep the pairs whose reaction could convert a relevant amount in some member.

    That amount is bounded by the encounters of the two, and by the supply of either species.
    If one partner is a reactant or is abundant, any relevant amount counts, because the other may
    be its catalyst. Two traces must be able to convert a large amount. If a large amount passes
    through both, their own concentration is enough, because that is how a radical chain ends.
    A sluggish trial needs a large amount in most members, and only a reactant can catalyse it.
    """
    pairs = [p for p in pairs if p.first in ranking.columns and p.second in ranking.columns]
    if not pairs:
        return []
    species, formation, relevant = ranking.network.species, ranking.formation, ranking.threshold
    present = ranking.network.starting_materials()
    c0 = np.array([np.inf if s.fixed and s.c0 else present.get(n, 0.0) for n, s in species.items()])
    columns = np.array([[ranking.columns[name] for name in pair.names] for pair in pairs])
    sluggish = np.array([pair.sluggish for pair in pairs])
    may_catalyse = sluggish[:, None] & (c0[columns] > 0)  # A catalyst is never used up.
    supply = np.where(may_catalyse, np.inf, (formation.amount + c0)[:, columns]).min(axis=2)
    peak = formation.solution.max(axis=1)[:, columns].max(axis=2)
    fastest = [limit.rate_constant(species[name] for name in pair.names) for pair in pairs]
    most = np.minimum(fastest * ranking.exposure([pair.names for pair in pairs]), supply)
    large = _LARGE * relevant
    traces = (peak < _ABUNDANT * relevant) & ~c0[columns].any(axis=1)
    needed = np.where(traces, large, relevant)
    needed = np.where(supply > large, np.minimum(needed, peak), needed)
    due = np.where(sluggish, np.median(most, axis=0) > large, (most > needed).any(axis=0))
    return list(compress(pairs, due))
