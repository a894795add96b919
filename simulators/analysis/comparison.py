"""How far a network's solutions move when it is cut down or changed, member by member."""

from functools import partial
from typing import NamedTuple

import numpy as np

from network_store.network import Floats
from simulators.analysis.batches import RunJobs, batch_size, cut, member_batches
from simulators.analysis.study import Study
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import Indices, KineticModel


def compare(whole: KineticModel, part: KineticModel, study: Study, run_jobs: RunJobs) -> Floats:
    """[member, delta_pq(t_max) and Delta_pq]; infinite where either could not be solved."""
    batches = member_batches(whole, study.time_points)
    jobs = [partial(_compare, whole.select(b), part.select(b), study) for b in batches]
    return np.concatenate(run_jobs(jobs))


def _compare(whole: KineticModel, part: KineticModel, study: Study) -> Floats:
    solved = Integrator(whole, study.accuracy).solve(whole.constants, study.times)
    return distances_to_part(whole, solved.concentrations, part, study)


def distances_to_part(
    whole: KineticModel, solutions: Floats, part: KineticModel, study: Study
) -> Floats:
    """As `compare`, given the solutions of `whole`. Species that `part` lacks count as zero."""
    column = {name: index for index, name in enumerate(whole.species)}
    columns = [column[name] for name in part.species]
    solved = Integrator(part, study.accuracy).solve(part.constants, study.times)
    padded = np.zeros(solutions.shape[1:])
    distances = []
    for full, own in zip(solutions, solved.concentrations, strict=True):
        padded[:, columns] = own
        distances.append(study.distance(full, padded))
    return np.where(np.isnan(distances), np.inf, distances)


class Change(NamedTuple):
    directions: Indices  # 2 * reaction + direction
    factors: Floats  # [member, direction] on their rate constants


def one_at_a_time(
    model: KineticModel, changes: list[Change], study: Study, run_jobs: RunJobs
) -> Floats:
    """[member, change, delta_pq and Delta_pq]; infinite where a case could not be solved."""
    members = len(model.members)
    size = batch_size(len(changes) * members, model, study.time_points)
    jobs = []
    for member in range(members):
        own = [Change(directions, factors[member]) for directions, factors in changes]
        for batch in cut(len(own), size - 1):  # a lane is left for the unchanged member
            jobs.append(partial(_vary, model.select([member]), [own[i] for i in batch], study))
    return np.concatenate([np.empty((0, 2)), *run_jobs(jobs)]).reshape(members, len(changes), 2)


def _vary(model: KineticModel, changes: list[Change], study: Study) -> Floats:
    constants = np.repeat(model.constants, len(changes) + 1, axis=0)
    for case, (directions, factors) in zip(constants[1:], changes, strict=True):
        case.reshape(-1)[directions] *= factors
    intact, *cases = Integrator(model, study.accuracy).solve(constants, study.times).concentrations
    distances = np.array([study.distance(intact, case) for case in cases])
    return np.where(np.isnan(distances), np.inf, distances)
