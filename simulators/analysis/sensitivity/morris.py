"""Extended Morris screening: which reactions' uncertainties move the concentrations."""

from functools import partial
from itertools import pairwise

import numpy as np

from network_store import Network
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs, batch_size, cut
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.results.mechanism import Sensitivity
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import KineticModel


def screen(
    network: Network, path: list[int], options: AnalysisOptions, run_jobs: RunJobs
) -> list[Sensitivity]:
    """Walk from member to member along `path`, one reaction at a time. Largest effect first."""
    model = options.model(network)
    size = batch_size(len(path) * model.reactions, model, options.time_points)
    jobs, places = [], []
    for sample, pair in enumerate(pairwise(path)):
        legs = model.select(list(pair))
        differing = np.flatnonzero((legs.constants[0] != legs.constants[1]).any(axis=1))
        for batch in cut(len(differing), max(size - 1, 1)):
            jobs.append(partial(_walk, legs, differing[batch].tolist(), options))
            places.append((sample, differing[batch]))
    effects = np.zeros((len(path) - 1, model.reactions, 2 + len(options.targets)))
    for place, result in zip(places, run_jobs(jobs), strict=True):
        effects[place] = result
    unsolved = np.isnan(effects).any(axis=2).sum(axis=0)
    known = np.nan_to_num(effects)
    mean = known.sum(axis=0) / np.maximum(len(effects) - unsolved, 1)[:, None]
    critical = (options.upper_quantile(known).max(axis=1) > options.tolerance) | (unsolved > 0)
    ranking = [
        Sensitivity(id, own[0], own[1], bool(critical[i]), int(unsolved[i]), tuple(own[2:]))
        for i, (id, own) in enumerate(zip(network.reactions, mean.tolist(), strict=True))
    ]
    return sorted(ranking, key=lambda entry: -entry.size)


def _walk(legs: KineticModel, reactions: list[int], options: AnalysisOptions) -> Floats:
    """The effect of switching each of `reactions`, all before it having been switched."""
    switched_up_to = np.array([reactions[0] - 1, *reactions])
    switched = np.arange(legs.reactions) <= switched_up_to[:, None]
    constants = np.where(switched[:, :, None], legs.constants[1], legs.constants[0])
    y = Integrator(legs, options.accuracy).solve(constants, options.times).as_batch
    return options.error_metric(legs.species).between(y[:-1], y[1:])
