"""The net amount that passes through each reaction."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from network_store import Network
from network_store.model.graph import count_matrices
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs, cut
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.core import LIVE_PART_FROM
from simulators.kinetics.compiled.lanes import WIDTH
from simulators.kinetics.extents import Extents, ExtentSolver
from simulators.kinetics.members import DEFAULT_RTOL

_TIGHTER = 1e-2  # short steps, since each step is one flux quantum


@dataclass(frozen=True)
class Flux:
    """The flux quanta of the members that could be solved, summed by direction."""

    amount: Floats  # [member, reaction, forward and backward], mol/L
    log_time: Floats  # the same, with each quantum weighted by the logarithm of its time
    failures: dict[str, str]

    @property
    def edge_flux(self) -> Floats:
        """F_l in mol/L, [member, reaction]."""
        return np.asarray(self.amount.sum(axis=2))


def vertex_flux(network: Network, flux: Flux) -> Floats:
    """G_n in mol/L, [member, species]."""
    left, right = count_matrices(network)
    return np.asarray(flux.edge_flux @ (left + right))


def measure_flux(
    network: Network, members: list[int], options: AnalysisOptions, run_jobs: RunJobs
) -> Flux:
    batches = [[members[index] for index in batch] for batch in cut(len(members), WIDTH)]
    solved = run_jobs([partial(_measure, network, batch, options) for batch in batches])
    results = dict(zip(members, (result for part in solved for result in part), strict=True))
    sums = [result for result in results.values() if not isinstance(result, str)]
    stacked = np.array(sums).reshape(len(sums), 2, len(network.reactions), 2)
    failures = {network.members[m]: why for m, why in results.items() if isinstance(why, str)}
    return Flux(stacked[:, 0], stacked[:, 1], failures)


def _measure(network: Network, members: list[int], options: AnalysisOptions) -> list[Floats | str]:
    if not network.reactions:
        return [np.zeros((2, 0, 2)) for _ in members]
    # Each time step takes a factorisation in double-doubles, which fills in for a large network.
    factor = _TIGHTER if len(network.reactions) <= LIVE_PART_FROM else 1.0
    rtol = max((options.accuracy.rtol or DEFAULT_RTOL) * factor, 1e-10)
    accuracy = replace(options.accuracy, rtol=rtol)
    solver = ExtentSolver(network, options.temperature, options.t_max, accuracy)
    results = solver.solve(members)
    return [result if isinstance(result, str) else _sum_quanta(result) for result in results]


def _sum_quanta(result: Extents) -> Floats:
    log_time = np.log(result.edges[1:] + result.edges[:-1])[:, None] - np.log(2)
    sums = []
    for sign in (1, -1):
        quanta = np.maximum(sign * result.extents, 0.0)
        sums.append([quanta.sum(axis=0), (quanta * log_time).sum(axis=0)])
    return np.stack(sums, axis=-1)
