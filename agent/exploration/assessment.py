"""Judging whether the exploration has converged, and choosing what to explore if it has not."""

from dataclasses import replace
from itertools import islice

import numpy as np

from agent.exploration.frontier import due_trials
from agent.exploration.pair_screening import candidate_pairs, due_pairs
from agent.exploration.ranking import Ranker, Ranking
from agent.exploration.state import State
from agent.exploration.values import Assessment
from network_store import Network
from network_store.model.network import Floats
from simulators.analysis.propagation.comparison import compare

_SETTLED = (
    "the last step changed less than the tolerance, "
    "and next to nothing flows into the unexplored species"
)


def rank_iteration(state: State, network: Network, rank: Ranker, whole: bool = False) -> Ranking:
    """Rank the species of `network`, and measure how much the last iteration has changed it."""
    earlier = network.subnetwork(islice(network.reactions, state.earlier_reactions))
    return rank.whole(network, earlier) if whole else rank(network, earlier)


def assess(state: State, network: Network, ranking: Ranking, rank: Ranker) -> Assessment:
    """`network` has the best energies that there are, and `rank_iteration` gave its `ranking`."""
    assessment = _assessment(state, network, ranking, rank)
    # A trace that was left out may be a catalyst, so a part of the network never ends a run.
    if assessment.converged and ranking.network is not network:
        return _assessment(state, network, rank_iteration(state, network, rank, whole=True), rank)
    return assessment


def reassess(state: State, refined: Network, rank: Ranker) -> Assessment | None:
    """Return the last assessment, reopened, if the refined energies bring more to explore."""
    if rank.settings.stopping != "flux" or state.assessment is None:
        return None
    reopened = continuation(state, rank.whole(refined), rank)
    if reopened.converged:
        return None
    keys = ("next", "pairs", "trials", "frontier", "amounts", "threshold", "relevant")
    chosen = {key: getattr(reopened, key) for key in keys}
    return replace(state.assessment, converged="", **chosen)


def continuation(
    state: State, ranking: Ranking, rank: Ranker, species: list[str] | None = None
) -> Assessment:
    """Choose the first of these `species`, or of the relevant ones, and the pairs and trials due.

    The result has only that choice and, if nothing was chosen, `converged`.
    """
    relevant = ranking.relevant(state.active)
    species = relevant if species is None else species
    chosen, pairs = species[: rank.settings.species_per_step], None
    if rank.explorer.costly_trials:
        pairs = due_pairs(candidate_pairs(state, chosen), ranking, state.config.encounter_limit())
    trials, frontier = due_trials(state, ranking) if state.deferred else ([], None)
    converged = "" if chosen or pairs or trials else _SETTLED
    return Assessment(
        next=chosen,
        pairs=pairs,
        trials=trials,
        frontier=frontier,
        converged=converged,
        amounts={name: ranking.amounts[name] for name in chosen},
        threshold=float(ranking.threshold),
        relevant=len(relevant),
    )


def _assessment(state: State, network: Network, ranking: Ranking, rank: Ranker) -> Assessment:
    options = ranking.options
    assert ranking.change is not None
    distance: Floats = ranking.change.max(axis=0)
    unexplored, relevant = ranking.unexplored(state.active), ranking.relevant(state.active)
    if rank.settings.stopping == "full-network":
        full_network = rank.explorer.full_network()
        assert full_network is not None
        whole, part = (options.model(each) for each in (full_network, state.network))
        distance = options.upper_quantile(compare(whole, part, options, rank.run_jobs))
        candidates, settled = unexplored, "it matches the full network within the tolerance"
    else:
        candidates, settled = relevant or unexplored, "" if relevant else _SETTLED
    converged = settled if distance.max() < options.tolerance else ""
    if not candidates:
        converged = "every species that forms is explored"
    chosen = continuation(state, ranking, rank, relevant)
    if chosen.pairs or chosen.trials:
        converged = ""
    elif (species := [] if converged else candidates) != relevant:
        chosen = continuation(state, ranking, rank, species)
    if converged and (unreached := " and ".join(map(repr, ranking.unreached))):
        converged = f"{unreached} cannot be reached, though {converged}"
    delta, averaged = (float(value) if np.isfinite(value) else None for value in distance[:2])
    return replace(
        chosen,
        step=state.iterations,
        species=len(network.species),
        reactions=len(network.reactions),
        unexplored_species=len(network.species) - len(state.active),
        delta=delta,
        Delta=averaged,
        unexplored_flux=max((ranking.amounts[name] for name in unexplored), default=0.0),
        eta=ranking.scores[candidates[0]] if candidates else 0.0,
        converged=converged,
        unreached=ranking.unreached,
        unsolved_members=ranking.formation.failures,
    )
