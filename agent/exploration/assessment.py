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
from simulators.analysis.study import TOLERANCE_SHARE, Study
from simulators.analysis.targets import LEAST_AMOUNT
from simulators.analysis.uncertainty import NominalFailure
from simulators.kinetics.model import build_model

_SETTLED = (
    "the last step changed less than the tolerance, "
    "and next to nothing flows into the unexplored species"
)
_SCARCE = 3  # times less than the main reactant, from where a reactant lowers the threshold
_TRACE_SHARE = 10  # times flux_share, of what a named trace may be wrong by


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
    unreached = _unreached(found.formation, study)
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
        "unexplored_flux": float(found.formation.amount.max(initial=0.0)),
        "eta": found.scores[ranking[0]] if ranking else 0.0,
        "next": [] if converged else ranking[: settings.species_per_step],
        "converged": converged,
        "unreached": unreached,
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
    most, threshold = formation.amount.max(axis=0), _threshold(formation, settings, study)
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


def _threshold(formation: Formation, settings: ExplorationSettings, study: Study) -> float:
    """The mol/L that must enter a species for it to be explored."""
    # While next to nothing has reacted, a trace is the main product and may be a seed.
    scale = min(study.tolerance, formation.turnover.max())
    if "tolerance" not in study.given:  # it may be the limiting reactant, or a catalyst
        scale = min(scale, _SCARCE * TOLERANCE_SHARE * formation.scarcest.min())
    tolerances = [target.tolerance for target in study.targets for _ in target.species]
    allowed = np.median(formation.named, axis=0) * tolerances
    # What a trace gains or loses by unseen steps is at most what enters the unexplored species.
    share = min(settings.flux_share * _TRACE_SHARE, 1.0)
    for_traces = max(share * allowed.min(initial=np.inf), LEAST_AMOUNT) if share else 0.0
    return float(min(settings.flux_share * scale, for_traces))


def _unreached(formation: Formation, study: Study) -> list[str]:
    names = [name for target in study.targets for name in target.species]
    lacking = formation.named.max(axis=0) < LEAST_AMOUNT
    return list(dict.fromkeys(name for name, lacks in zip(names, lacking, strict=True) if lacks))
