"""kinscout's own exploration and refinement on a known network, without a journal."""

from typing import Any

import numpy as np

from agent.exploration.assessment import assess
from agent.exploration.requests import Assess, OpenStep, RunTrials, next_request
from agent.exploration.state import State
from agent.explorers.stored import StoredExplorer
from agent.runs.ledger import stamped
from agent.scenario.settings import stored_scenario
from network_store import Network
from network_store.network import Floats
from network_store.records import network_to_record, to_record
from simulators import simulate
from simulators.analysis.batches import run_here
from simulators.analysis.structures import Structure, all_structures, with_energies
from simulators.analysis.study import Study


def explore(full: Network, study: Study, **settings: Any) -> State:
    """`settings` are the keys of [exploration]."""
    table = {"kind": "table", "network": ""}
    scenario = stored_scenario({"t_max": study.t_max, "explorer": table, "exploration": settings})
    explorer, state = StoredExplorer(full), State()
    reactants = network_to_record(explorer.reactants())
    state.apply(stamped("started", scenario={}, fingerprint="", reactants=reactants))
    while True:
        match next_request(state, scenario, out_of_time=False):
            case OpenStep(species):
                trials = [
                    t._asdict() for t in explorer.trials(state.network, species, state.active)
                ]
                state.apply(stamped("step_opened", species=species, trials=trials))
            case RunTrials(waiting):
                for trial in waiting:
                    found = [[*map(to_record, each)] for each in explorer.run(trial, {})]
                    state.apply(
                        stamped(
                            "trial_finished", key=trial.key, species=found[0], reactions=found[1]
                        )
                    )
            case Assess():
                record = assess(state, scenario.exploration, study, full, run_here)
                state.apply(stamped("step_assessed", assessment=record))
            case _:
                return state


def averaged(network: Network, structures: list[Structure], source: Network) -> Network:
    """`network` with these energies set to their mean over the members of `source`."""
    size = len(network.members)
    return with_energies(network, {s: np.full(size, s.energy(source).mean()) for s in structures})


def solutions_in(full: Network, part: Network, study: Study) -> Floats:
    """[member, time, species of `full`]"""
    result = simulate(part, study.times)
    y = np.zeros((len(part.members), len(study.times), len(full.species)))
    column = {name: index for index, name in enumerate(full.species)}
    y[:, :, [column[name] for name in result.species]] = result.concentrations
    return y


def final_error(full: Network, part: Network, study: Study) -> float:
    """The ensemble mean of `part` against the paper's exact solution: `full`, all averaged."""
    exact = solutions_in(full, averaged(full, all_structures(full), full), study)[0]
    return float(study.distance(solutions_in(full, part, study).mean(axis=0), exact).max())
