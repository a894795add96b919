"""Ranking the unexplored species, and judging whether the exploration has converged."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from agent.exploration.state import State
from agent.scenario.settings import ExplorationSettings
from network_store import Network
from network_store.network import Floats
from network_store.records import Record
from simulators.analysis.batches import RunJobs
from simulators.analysis.comparison import compare
from simulators.analysis.formation import Formation, assess_formation, eta
from simulators.analysis.study import Study
from simulators.analysis.uncertainty import NominalFailure
from simulators.kinetics.model import build_model

_SETTLED = (
    "the last step changed less than the tolerance, "
    "and next to nothing flows into the unexplored species"
)


class Candidates(NamedTuple):
    """The unexplored species that form at all, the most urgent first."""

    names: list[str]
    relevant: list[str]  # those that keep the flux rule from stopping
    scores: dict[str, float]  # eta
    margins: dict[str, float]  # what forms of each, over the amount that makes it relevant
    formation: Formation


def assess(
    state: State,
    settings: ExplorationSettings,
    study: Study,
    full_network: Network | None,
    run_jobs: RunJobs,
) -> Record:
    """A step's figures, and either why it converged or the species to go on with."""
    network = state.network
    earlier = network.subnetwork(islice(network.reactions, state.earlier_reactions))
    found = rank_candidates(network, state.active, earlier, settings, study, run_jobs)
    assert found.formation.change is not None
    distance: Floats = found.formation.change.max(axis=0)
    if settings.stopping == "full-network":
        assert full_network is not None
        whole, part = (build_model(each, study.temperature) for each in (full_network, network))
        distance = study.upper_quantile(compare(whole, part, study, run_jobs))
        ranking, settled = found.names, "it matches the full network within the tolerance"
    else:
        ranking = found.relevant or found.names
        settled = "" if found.relevant else _SETTLED
    converged = settled if distance.max() < study.tolerance else ""
    if not ranking:
        converged = "every species that forms is explored"
    delta, averaged = (float(value) if np.isfinite(value) else None for value in distance)
    return {
        "step": state.steps,
        "species": len(network.species),
        "reactions": len(network.reactions),
        "unexplored_species": len(network.species) - len(state.active),
        "delta": delta,
        "Delta": averaged,
        "unexplored_flux": float(found.formation.amount.max(initial=0.0)),
        "eta": found.scores[ranking[0]] if ranking else 0.0,
        "next": [] if converged else ranking[: settings.species_per_step],
        "converged": converged,
        "unsolved_members": found.formation.failures,
    }


def reassess(
    state: State, refined: Network, settings: ExplorationSettings, study: Study, run_jobs: RunJobs
) -> Record | None:
    """The last assessment, reopened; None unless refined energies make more species relevant."""
    if settings.stopping != "flux" or state.assessment is None:
        return None
    relevant = rank_candidates(refined, state.active, None, settings, study, run_jobs).relevant
    reopened = {"converged": "", "next": relevant[: settings.species_per_step]}
    return state.assessment | reopened if relevant else None


def rank_candidates(
    network: Network,
    active: list[str],
    earlier: Network | None,
    settings: ExplorationSettings,
    study: Study,
    run_jobs: RunJobs,
) -> Candidates:
    explored = set(active)
    columns = {name: i for i, name in enumerate(network.species) if name not in explored}
    model = build_model(network, study.temperature)
    before = build_model(earlier, study.temperature) if earlier else None
    formation = assess_formation(model, list(columns.values()), before, study, run_jobs)
    if not len(formation.amount):
        raise NominalFailure(f"no member was solved: {formation.failures[network.members[0]]}")
    score = eta(formation.amount if settings.ranking == "flux" else formation.peak_rate)
    # While next to nothing has reacted, a trace is the main product and may be a seed.
    scale = min(study.tolerance, formation.turnover.max())
    most, threshold = formation.amount.max(axis=0), settings.flux_share * scale
    leaks = most > threshold
    order = [i for i in np.argsort(-score, kind="stable") if most[i] > 0]
    names = list(columns)
    return Candidates(
        names=[names[i] for i in order],
        relevant=[names[i] for i in order if leaks[i]],
        scores=dict(zip(names, score.tolist(), strict=True)),
        margins=dict(zip(names, (most / max(threshold, 1e-200)).tolist(), strict=True)),
        formation=formation,
    )
