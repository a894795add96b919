"""kinscout's own exploration and refinement on a known network, without a journal."""

from typing import Any

import numpy as np

from agent.exploration.state import State
from agent.explorers.stored import StoredExplorer
from benchmarks.replay import Replay
from network_store import Network
from network_store.network import Floats
from simulators import simulate
from simulators.analysis.structures import Structure, all_structures, with_energies
from simulators.analysis.study import Study


def explore(full: Network, study: Study, **settings: Any) -> State:
    """`settings` are the keys of [exploration]."""
    return Replay(StoredExplorer(full), study, **settings).run().state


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
    return float(study.gauge(()).deltas(solutions_in(full, part, study).mean(axis=0), exact).max())
