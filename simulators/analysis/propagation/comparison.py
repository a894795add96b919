"""How far a network's solutions move when it is cut down or changed, member by member."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs, batch_size, cut, member_batches
from simulators.analysis.options import AnalysisOptions
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import Indices, KineticModel

_MOST_HELD = 4e7  # values of the solutions of a `Reference`


def compare(
    whole: KineticModel, part: KineticModel, options: AnalysisOptions, run_jobs: RunJobs
) -> Floats:
    """[member, distance of the metric]; infinite where either could not be solved."""
    batches = member_batches(whole, options.time_points)
    jobs = [partial(_compare, whole.select(b), part.select(b), options) for b in batches]
    return np.concatenate(run_jobs(jobs))


class Reference:
    """Compares many parts with one network, which is solved once if its solutions can be held."""

    def __init__(self, whole: KineticModel, options: AnalysisOptions, run_jobs: RunJobs):
        self._whole, self._options, self._run_jobs = whole, options, run_jobs
        self._batches = member_batches(whole, options.time_points)

    def distances(self, part: KineticModel) -> Floats:
        """As `compare`."""
        whole, options = self._whole, self._options
        if len(whole.members) * len(options.times) * len(whole.species) > _MOST_HELD:
            return compare(whole, part, options, self._run_jobs)
        jobs = [
            partial(_distances_to_part, whole.species, solutions, part.select(batch), options)
            for batch, solutions in zip(self._batches, self._solutions, strict=True)
        ]
        return np.concatenate(self._run_jobs(jobs))

    @cached_property
    def _solutions(self) -> list[Floats]:
        models = map(self._whole.select, self._batches)
        return self._run_jobs([partial(_solve, model, self._options) for model in models])


def _compare(whole: KineticModel, part: KineticModel, options: AnalysisOptions) -> Floats:
    return _distances_to_part(whole.species, _solve(whole, options), part, options)


def _solve(model: KineticModel, options: AnalysisOptions) -> Floats:
    return Integrator(model, options.accuracy).solve(model.constants, options.times).as_batch


def _distances_to_part(
    species: Sequence[str], solutions: Floats, part: KineticModel, options: AnalysisOptions
) -> Floats:
    """As `compare`, given the whole network's solutions. Species that `part` lacks count as 0."""
    column = {name: index for index, name in enumerate(species)}
    columns = np.array([column[name] for name in part.species], dtype=int)
    metric, padded = options.error_metric(species), np.zeros((1, *solutions.shape[1:]))
    distances = np.empty((len(solutions), 2 + len(options.targets)))
    for member, solved in enumerate(_solve(part, options)):
        padded[0][:, columns] = solved
        distances[member] = metric.between(solutions[member : member + 1], padded)[0]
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
    groups = cut(members, max(size // lanes, 1)), cut(len(changes), max(size - 1, 1))
    blocks = list(product(*groups))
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
    y = solved.reshape(members, -1, *solved.shape[1:])
    deltas, targets = [metric.deltas(own[:1], own[1:]) for own in y], metric.scaled_targets(y)
    return np.concatenate([deltas, np.abs(targets[:, 1:] - targets[:, :1])], axis=2)
