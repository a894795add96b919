"""Judging whether the exploration has converged, and else what it goes on with."""

from itertools import islice

import numpy as np

from agent.exploration.pair_screening import deferred_pairs, meeting, pairs_opened_by
from agent.exploration.ranking import Ranker, Ranking
from agent.exploration.state import State
from network_store import Network
from network_store.journal.serialisation import JsonDict
from network_store.model.network import Floats
from simulators.analysis.propagation.comparison import compare

_SETTLED = (
    "the last step changed less than the tolerance, "
    "and next to nothing flows into the unexplored species"
)


def assess(state: State, network: Network, rank: Ranker) -> JsonDict:
    """A step's figures, and either why it converged or the species and pairs to go on with.

    `network` is the state's own, with the best energies that there are.
    """
    earlier = network.subnetwork(islice(network.reactions, state.earlier_reactions))
    found = rank(network, earlier)
    assessment = _assessment(state, network, found, rank)
    # A trace that was left out may be a catalyst, so a part alone never ends a run.
    if assessment["converged"] and found.network is not network:
        return _assessment(state, network, rank.whole(network, earlier), rank)
    return assessment


def _assessment(state: State, network: Network, found: Ranking, rank: Ranker) -> JsonDict:
    options = found.options
    assert found.formation.change is not None
    distance: Floats = found.formation.change.max(axis=0)
    unexplored, relevant = found.unexplored(state.active), found.relevant(state.active)
    if rank.settings.stopping == "full-network":
        full_network = rank.explorer.full_network()
        assert full_network is not None
        whole, part = (options.model(each) for each in (full_network, state.network))
        distance = options.upper_quantile(compare(whole, part, options, rank.run_jobs))
        ranking, settled = unexplored, "it matches the full network within the tolerance"
    else:
        ranking, settled = relevant or unexplored, "" if relevant else _SETTLED
    converged = settled if distance.max() < options.tolerance else ""
    if not ranking:
        converged = "every species that forms is explored"
    onward = going_on(state, found, relevant, rank)
    if onward.get("pairs"):
        converged = ""
    else:
        onward = going_on(state, found, [] if converged else ranking, rank)
    unreached = found.unreached
    if converged and unreached:
        converged = f"{' and '.join(map(repr, unreached))} cannot be reached, though {converged}"
    delta, averaged = (float(value) if np.isfinite(value) else None for value in distance[:2])
    return {
        "step": state.steps,
        "species": len(network.species),
        "reactions": len(network.reactions),
        "unexplored_species": len(network.species) - len(state.active),
        "delta": delta,
        "Delta": averaged,
        "unexplored_flux": max((found.amounts[name] for name in unexplored), default=0.0),
        "eta": found.scores[ranking[0]] if ranking else 0.0,
        **onward,
        "converged": converged,
        "unreached": unreached,
        "unsolved_members": found.formation.failures,
    }


def reassess(state: State, refined: Network, rank: Ranker) -> JsonDict | None:
    """The last assessment, reopened; None unless refined energies bring more to explore."""
    if rank.settings.stopping != "flux" or state.assessment is None:
        return None
    found = rank.whole(refined)
    onward = going_on(state, found, found.relevant(state.active), rank)
    return state.assessment | onward | {"converged": ""} if any(onward.values()) else None


def going_on(state: State, found: Ranking, ranking: list[str], rank: Ranker) -> JsonDict:
    """The `next` species. Where trials are costly, also the `pairs` that have become due."""
    chosen = ranking[: rank.settings.species_per_step]
    if not rank.explorer.costly_trials:
        return {"next": chosen}
    pairs = deferred_pairs(state) + pairs_opened_by(chosen, state.active)
    return {"next": chosen, "pairs": meeting(pairs, found, rank.explorer.meeting_limit)}
