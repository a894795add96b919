"""kinscout's own exploration and refinement on a known network, without a journal."""

from typing import Any

import numpy as np

from agent.exploration.state import State
from agent.explorers.stored import StoredExplorer
from benchmarks.runs.replay import SimulatedRun
from network_store import Network
from network_store.model.network import Floats
from network_store.model.stationary_points import StationaryPoint, all_points, with_energies
from simulators import simulate
from simulators.analysis.options import AnalysisOptions


def explore(full: Network, options: AnalysisOptions, **settings: Any) -> State:
    """`settings` are the keys of [exploration]."""
    return SimulatedRun(StoredExplorer(full), options, **settings).run().state


def averaged(network: Network, structures: list[StationaryPoint], source: Network) -> Network:
    """`network` with these energies set to their mean over the members of `source`."""
    size = len(network.members)
    return with_energies(network, {s: np.full(size, s.energy(source).mean()) for s in structures})


def solutions_in(full: Network, part: Network, options: AnalysisOptions) -> Floats:
    """[member, time, species of `full`]"""
    result = simulate(part, options.times)
    y = np.zeros((len(part.members), len(options.times), len(full.species)))
    column = {name: index for index, name in enumerate(full.species)}
    y[:, :, [column[name] for name in result.species]] = result.concentrations
    return y


def final_error(full: Network, part: Network, options: AnalysisOptions) -> float:
    """The ensemble mean of `part` against the paper's exact solution: `full`, all averaged."""
    exact = solutions_in(full, averaged(full, all_points(full), full), options)[0]
    return float(
        options.error_metric(())
        .deltas(solutions_in(full, part, options).mean(axis=0), exact[None])
        .max()
    )
