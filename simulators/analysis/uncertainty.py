"""Uncertainty propagation: how far the members of an ensemble lie apart."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from network_store.network import Floats
from simulators.analysis.batches import RunJobs, member_batches
from simulators.analysis.study import Study
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import KineticModel


@dataclass(frozen=True)
class Spread:
    """Distances in mol/L, over the members that could be solved."""

    final: float  # delta_B(t_max)
    averaged: float  # Delta_B
    members: list[int]  # the solved ones
    concentrations: Floats  # [solved member, species] at t_max
    distances: Floats  # [solved member]: the larger of delta_pq and Delta_pq to the mean
    failures: dict[str, str]

    @property
    def nominal_offset(self) -> float:
        return float(self.distances[0])

    @property
    def largest(self) -> float:
        """delta_B is zero for a single sample however far off it is, so the offset counts too."""
        return max(self.final, self.averaged, self.nominal_offset)


class NominalFailure(RuntimeError):
    """The nominal member could not be solved, so there is nothing to analyse."""


def propagate(model: KineticModel, study: Study, run_jobs: RunJobs) -> Spread:
    """Solves everything twice, for the mean and then for the distances, to hold no trajectories."""
    batches = member_batches(model, study.time_points)
    parts = run_jobs([partial(_sum, model.select(b), study, b[0] == 0) for b in batches])
    failures = {name: why for part in parts for name, why in part[2].items()}
    if model.members[0] in failures:
        raise NominalFailure(f"the nominal member was not solved: {failures[model.members[0]]}")
    solved = [index for index, name in enumerate(model.members) if name not in failures]
    final = np.concatenate([part[1] for part in parts])[solved]
    if len(solved) == 1:
        return Spread(0.0, 0.0, solved, final, np.zeros(1), failures)
    mean = np.sum([part[0] for part in parts], axis=0) / (len(solved) - 1)
    jobs = [partial(_distances, model.select(batch), study, mean) for batch in batches]
    distances = np.concatenate(run_jobs(jobs))[solved]
    delta, averaged = distances[1:].mean(axis=0).tolist()
    return Spread(delta, averaged, solved, final, distances.max(axis=1), failures)


def _sum(model: KineticModel, study: Study, nominal: bool) -> tuple[Floats, Floats, dict[str, str]]:
    solved = Integrator(model, study.accuracy).solve(model.constants, study.times)
    total = np.zeros(solved.concentrations.shape[1:])
    for index in range(nominal, len(model.members)):
        if index not in solved.failures:
            total += solved.concentrations[index]
    return total, solved.concentrations[:, -1].copy(), solved.named_failures(model)


def _distances(model: KineticModel, study: Study, mean: Floats) -> Floats:
    solved = Integrator(model, study.accuracy).solve(model.constants, study.times)
    return np.array([study.distance(y, mean) for y in solved.concentrations])


def interval(values: Floats, probability: float) -> tuple[Floats, Floats]:
    """The range along the member axis that holds one more member with this probability.

    The k-th smallest of B samples lies above a share k / (B + 1) of them on average. Where there
    are too few samples for that, it is the range of all members.
    """
    if probability > interval_coverage(len(values)):
        return values.min(axis=0), values.max(axis=0)
    tail = (1 - probability) / 2
    low, high = np.quantile(values[1:], [tail, 1 - tail], axis=0, method="weibull")
    return low, high


def interval_coverage(members: int) -> float:
    """How often the range of an ensemble's samples holds one more."""
    return max(members - 2, 0) / members
