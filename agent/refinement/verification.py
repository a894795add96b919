"""Verification: level 1 recomputes a reaction before the exploration relies on it."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from agent.exploration.assessment import assess, rank_iteration
from agent.exploration.ranking import Ranker, Ranking
from agent.exploration.state import State
from agent.exploration.values import Assessment
from agent.refinement.energies import RefinedEnergies, RefinementRound
from network_store import Reaction
from network_store.model.rates import log_constants, log_prefactor
from network_store.model.stationary_points import StationaryPoint, points_of
from simulators.analysis.sensitivity.selection import Groups

VERIFICATION = 1  # its level
_HIDDEN_BY = 3.0  # standard deviations of a barrier
_RIVAL_FROM = 100  # times the amount that makes a species relevant: by default, the tolerance / 10
_EXPLORATION_SHARE = 1 / 2  # of a budget of refinements; the rest is kept for the analysis


def verifies(state: State, rank: Ranker) -> bool:
    return rank.explorer.verifies and state.config.scenario.analysis.refine


def verify_and_assess(state: State, rank: Ranker, may_refine: bool) -> RefinementRound | Assessment:
    """Ask for the verifications that are due. If there are none, assess the iteration."""
    scenario, explorer = state.config.scenario, rank.explorer
    budget = scenario.budget.refinements
    budget = budget and math.floor(budget * _EXPLORATION_SHARE)
    energies = RefinedEnergies(state, explorer.only_averages, budget)
    ranking = rank_iteration(state, energies.network, rank)
    groups = (
        energies.affordable(groups_to_verify(energies, ranking)) if verifies(state, rank) else []
    )
    if groups and may_refine:
        return RefinementRound("verifying", energies.keys_of(groups, VERIFICATION), [])
    assessment = assess(state, energies.network, ranking, rank)
    # The verifications for which no time is left might have changed the verdict.
    return replace(assessment, converged="") if groups else assessment


def groups_to_verify(energies: RefinedEnergies, ranking: Ranking) -> Groups:
    """Return the points to verify in the next round, as one group for each reaction."""
    tried, groups = {key.point for key in energies.tried}, []
    for reaction in doubtful_reactions(ranking, tried, with_rivals=True):
        group = points_of(reaction, but=tried)
        species = [point for point in group if point.kind == "species"]
        # The species set the rate of a barrierless reaction, and may show that it does not matter.
        is_barrierless = energies.state.found.searched[StationaryPoint.of(reaction)].barrierless
        groups.append(species if species and is_barrierless else group)
    # Under a budget, the results for the first reactions may make the later ones unnecessary.
    return energies.affordable(groups, share=0.5) or groups[:1]


def doubtful_reactions(
    ranking: Ranking, known: Collection[StationaryPoint], with_rivals: bool
) -> list[Reaction]:
    """List the reactions with a point that is not `known` which carry flux, the most flux first.

    Their rivals follow. Those would carry much flux if their barrier were lower by `_HIDDEN_BY`.
    """
    network, temperature = ranking.network, ranking.options.temperature
    reactions = [each for each in network.reactions.values() if points_of(each, but=known)]
    if not reactions:
        return []
    sides = [
        [name for name, count in side for _ in range(count)]
        for each in reactions
        for side in (each.reactants, each.products)
    ]
    exposure = ranking.exposure(sides).T.reshape(len(reactions), 2, -1)  # [.., direction, member]
    logs = np.array([log_constants(network, each, temperature) for each in reactions])
    flux = (exposure * np.exp(logs[..., ranking.formation.solved].clip(max=700))).max(axis=1)
    highest = logs.mean(axis=2) + _HIDDEN_BY * logs.std(axis=2)
    highest = np.minimum(highest, log_prefactor(temperature))
    hidden = (np.median(exposure, axis=2) * np.exp(highest)).max(axis=1)
    carries = flux.max(axis=1) > ranking.threshold
    rivals = with_rivals & (hidden > _RIVAL_FROM * ranking.threshold)
    # The gross flux of a fast equilibrium is huge, and says only that the reaction matters.
    urgency = np.minimum(flux, ranking.formation.turnover.max()).mean(axis=1)
    # Among reactions within a factor of ten, the one that was found first may feed the others.
    decades = np.round(np.log10(np.where(carries, urgency, hidden) + 1e-300))
    order = np.lexsort((-decades, ~carries))
    return [reactions[index] for index in order if carries[index] or rivals[index]]
