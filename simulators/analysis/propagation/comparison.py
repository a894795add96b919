"""How far a network's solutions move when it is cut down or changed, member by member."""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs, batch_size, cut, member_batches
from simulators.analysis.options import AnalysisOptions
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import Indices, KineticModel


def compare(
    whole: KineticModel, part: KineticModel, options: AnalysisOptions, run_jobs: RunJobs
) -> Floats:
    """[member, distance of the metric]; infinite where either could not be solved."""
    batches = member_batches(whole, options.time_points)
    jobs = [partial(_compare, whole.select(b), part.select(b), options) for b in batches]
    return np.concatenate(run_jobs(jobs))


def _compare(whole: KineticModel, part: KineticModel, options: AnalysisOptions) -> Floats:
    solved = Integrator(whole, options.accuracy).solve(whole.constants, options.times)
    return distances_to_part(whole, solved.as_batch, part, options)


def distances_to_part(
    whole: KineticModel, solutions: Floats, part: KineticModel, options: AnalysisOptions
) -> Floats:
    """As `compare`, given the solutions of `whole`. Species that `part` lacks count as zero."""
    column = {name: index for index, name in enumerate(whole.species)}
    columns = [column[name] for name in part.species]
    solved = Integrator(part, options.accuracy).solve(part.constants, options.times)
    padded = np.zeros(solutions.shape)
    padded[:, :, columns] = solved.as_batch
    distances = options.error_metric(whole.species).between(solutions, padded)
    return np.where(np.isnan(distances), np.inf, distances)


class Change(NamedTuple):
    directions: Indices  # 2 * reaction + direction
    factors: Floats  # [member, direction] on their rate constants


def one_at_a_time(
    model: KineticModel, changes: list[Change], options: AnalysisOptions, run_jobs: RunJobs
) -> Floats:
    """[member, change, distance of the metric]; infinite where a case could not be solved."""
    members, lanes = len(model.members), len(changes) + 1  # one is for the unchanged member
    size = batch_size(lanes * members, model, options.time_points)
    blocks = list(product(cut(members, max(size // lanes, 1)), cut(len(changes), size - 1)))
    jobs = []
    for some, own in blocks:
        theirs = [Change(changes[i].directions, changes[i].factors[some]) for i in own]
        jobs.append(partial(_vary, model.select(some), theirs, options))
    distances = np.empty((members, len(changes), 2 + len(options.targets)))
    for block, result in zip(blocks, run_jobs(jobs), strict=True):
        distances[np.ix_(*block)] = result
    return np.where(np.isnan(distances), np.inf, distances)


def _vary(model: KineticModel, changes: list[Change], options: AnalysisOptions) -> Floats:
    members, metric = len(model.members), options.error_metric(model.species)
    constants = np.repeat(model.constants.reshape(members, 1, -1), len(changes) + 1, axis=1)
    for case, (directions, factors) in enumerate(changes, 1):
        constants[:, case, directions] *= factors
    cases = constants.reshape(-1, model.reactions, 2)
    solved = Integrator(model, options.accuracy).solve(cases, options.times).as_batch
    return np.array([metric.between(y[:1], y[1:]) for y in np.split(solved, members)])
