"""How far the solutions of a network and of a part of it lie apart, member by member."""

from functools import partial

import numpy as np

from network_store.network import Floats
from simulators.analysis.batches import RunJobs, member_batches
from simulators.analysis.study import Study
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import KineticModel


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
