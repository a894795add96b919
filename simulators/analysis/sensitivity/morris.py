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
from simulators.kinetics.model import Indices, KineticModel

SINGLY_UP_TO, LEADERS = 300, 100  # reactions
_BLOCKS = 60
_SPLIT_FROM = 0.5  # of the tolerance: a block with such an effect may hold a critical reaction


def screen(
    network: Network,
    path: list[int],
    options: AnalysisOptions,
    run_jobs: RunJobs,
    flux: Floats | None = None,
) -> list[Sensitivity]:
    """Walk from member to member along `path`, one reaction at a time. Largest effect first.

    Given each reaction's `flux`, all but the leaders of a large network are first walked in
    blocks. The reactions of a block with little effect share that effect equally.
    """
    model, count = options.model(network), len(network.reactions)
    turns, singly = np.arange(count), np.ones(count, dtype=bool)
    sizes = np.ones(count, dtype=int)
    effects = np.zeros((len(path) - 1, count, 2 + len(options.targets)))
    if flux is not None and count > SINGLY_UP_TO:
        # Rivals have like fluxes and effects that may cancel, so they go into different blocks.
        places = np.argsort(-flux, kind="stable").argsort()
        blocks = np.where(places < LEADERS, 0, 1 + places % _BLOCKS)
        turns = np.lexsort((places, blocks)).argsort()
        effects = _effects(model, path, blocks, np.arange(1 + _BLOCKS), options, run_jobs)[
            :, blocks
        ]
        singly = (blocks == 0) | ~(effects.max(axis=(0, 2)) < _SPLIT_FROM * options.tolerance)
        sizes = np.where(singly, 1, np.bincount(blocks)[blocks])
    chosen = np.flatnonzero(singly)[np.argsort(turns[singly])]
    effects[:, chosen] = _effects(model, path, turns, turns[chosen], options, run_jobs)
    unsolved = np.isnan(effects).any(axis=2).sum(axis=0)
    known = np.nan_to_num(effects)
    mean = known.sum(axis=0) / np.maximum(len(effects) - unsolved, 1)[:, None] / sizes[:, None]
    critical = (options.upper_quantile(known).max(axis=1) > options.tolerance) | (unsolved > 0)
    ranking = [
        Sensitivity(
            id, final, averaged, bool(critical[i]), int(unsolved[i]), tuple(on), int(sizes[i])
        )
        for i, (id, (final, averaged, *on)) in enumerate(
            zip(network.reactions, mean.tolist(), strict=True)
        )
    ]
    return sorted(ranking, key=lambda entry: -entry.size)


def _effects(
    model: KineticModel,
    path: list[int],
    turns: Indices,
    wanted: Indices,
    options: AnalysisOptions,
    run_jobs: RunJobs,
) -> Floats:
    """Return [sample, wanted turn, distance]. Each reaction switches at its entry of `turns`."""
    size = batch_size(len(path) * len(wanted), model, options.time_points)
    jobs, places = [], []
    for sample, pair in enumerate(pairwise(path)):
        legs = model.select(list(pair))
        changing = turns[(legs.constants[0] != legs.constants[1]).any(axis=1)]
        differing = np.flatnonzero(np.isin(wanted, changing))
        for batch in cut(len(differing), max(size - 1, 1)):
            jobs.append(partial(_walk, legs, turns, wanted[differing[batch]], options))
            places.append((sample, differing[batch]))
    effects = np.zeros((len(path) - 1, len(wanted), 2 + len(options.targets)))
    for place, result in zip(places, run_jobs(jobs), strict=True):
        effects[place] = result
    return effects


def _walk(legs: KineticModel, turns: Indices, wanted: Indices, options: AnalysisOptions) -> Floats:
    """Return the effect of each wanted turn, all before it having been taken."""
    changing = np.unique(turns[(legs.constants[0] != legs.constants[1]).any(axis=1)])
    before = np.append(-1, changing)[changing.searchsorted(wanted)]
    points = np.union1d(before, wanted)
    switched = turns <= points[:, None]
    constants = np.where(switched[:, :, None], legs.constants[1], legs.constants[0])
    y = Integrator(legs, options.accuracy).solve(constants, options.times).as_batch
    metric = options.error_metric(legs.species)
    return metric.between(y[:-1], y[1:])[points.searchsorted(before)]
