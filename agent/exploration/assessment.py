"""Ranking the unexplored species, and judging whether the exploration has converged."""

from itertools import islice

import numpy as np

from agent.exploration.state import State
from agent.scenario import ExplorationSettings
from network_store import Network
from network_store.records import Record
from simulators.analysis.batches import RunJobs
from simulators.analysis.comparison import compare
from simulators.analysis.formation import Formation, assess_formation, eta
from simulators.analysis.study import Study
from simulators.analysis.uncertainty import NominalFailure
from simulators.kinetics.model import build_model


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
    names, formation = unexplored_formation(network, state.active, earlier, study, run_jobs)
    assert formation.change is not None
    score, amount = eta(formation.peak_rate), formation.amount.max(axis=0)
    ranking = [index for index in np.argsort(-score, kind="stable") if score[index] > 0]
    distance = formation.change.max(axis=0)
    if settings.stopping == "full-network":
        assert full_network is not None
        models = (build_model(each, study.temperature) for each in (full_network, network))
        distance = study.upper_quantile(compare(next(models), next(models), study, run_jobs))
        settled = "it matches the full network within the tolerance"
    else:
        # While next to nothing has reacted, a trace is the main product and may be a seed.
        threshold = settings.flux_share * min(study.tolerance, formation.turnover.max())
        leaking = [index for index in ranking if amount[index] > threshold]
        ranking = leaking or ranking
        settled = (
            ""
            if leaking
            else (
                f"the last step changed less than the tolerance, and no unexplored species "
                f"receives {threshold:.2g} mol/L"
            )
        )
    converged = settled if distance.max() < study.tolerance else ""
    if not ranking:
        converged = "every species that forms is explored"
    chosen = [] if converged else ranking[: settings.species_per_step]
    delta, averaged = (float(value) if np.isfinite(value) else None for value in distance)
    return {
        "step": state.steps,
        "species": len(network.species),
        "reactions": len(network.reactions),
        "unexplored_species": len(names),
        "delta": delta,
        "Delta": averaged,
        "unexplored_flux": float(amount.max(initial=0.0)),
        "eta": float(score[ranking[0]]) if ranking else 0.0,
        "next": [names[index] for index in chosen],
        "converged": converged,
        "unsolved_members": formation.failures,
    }


def unexplored_formation(
    network: Network, active: list[str], earlier: Network | None, study: Study, run_jobs: RunJobs
) -> tuple[list[str], Formation]:
    explored = set(active)
    candidates = {name: i for i, name in enumerate(network.species) if name not in explored}
    model = build_model(network, study.temperature)
    before = build_model(earlier, study.temperature) if earlier else None
    formation = assess_formation(model, list(candidates.values()), before, study, run_jobs)
    if not len(formation.amount):
        raise NominalFailure(f"no member was solved: {formation.failures[network.members[0]]}")
    return list(candidates), formation
