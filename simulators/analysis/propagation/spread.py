"""Uncertainty propagation: how far the members of an ensemble lie apart."""

from dataclasses import dataclass

import numpy as np

from network_store.intervals import interval
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.solution import EnsembleSolution, integrate
from simulators.kinetics.model import KineticModel

_RESAMPLES = 200


@dataclass(frozen=True)
class Spread:
    """Distances in mol/L, over the members that could be solved."""

    final: float  # delta_B(t_max)
    averaged: float  # Delta_B
    nominal_offset: float  # the larger of the nominal member's two distances from the mean
    targets: tuple[float, ...]  # the larger of the samples' and the nominal member's, by the gauge

    @property
    def overall(self) -> float:
        """delta_B is zero for a single sample however far off it is, so the offset counts too."""
        return max(self.final, self.averaged, self.nominal_offset)

    @property
    def largest(self) -> float:
        return max((self.overall, *self.targets))


class NominalFailure(RuntimeError):
    """The nominal member could not be solved, so there is nothing to analyse."""


def propagate(model: KineticModel, options: AnalysisOptions, run_jobs: RunJobs) -> Spread:
    """For an ensemble of which nothing else is wanted."""
    return spread_of(require_nominal(integrate(model, options, run_jobs, verify=False)), options)


def require_nominal(solution: EnsembleSolution) -> EnsembleSolution:
    if why := solution.failures.get(solution.model.members[0]):
        raise NominalFailure(f"the nominal member was not solved: {why}")
    return solution


def spread_of(solution: EnsembleSolution, options: AnalysisOptions) -> Spread:
    y = solution.concentrations[solution.solved] if solution.failures else solution.concentrations
    if len(y) == 1:
        return Spread(0.0, 0.0, 0.0, (0.0,) * len(options.targets))
    gauge, mean = solution.gauge(options), y[1:].mean(axis=0)
    deltas, readings = np.array([gauge.deltas(own, mean) for own in y]), gauge.read(y)
    gaps = np.abs(readings - readings[1:].mean(axis=0))
    final, averaged = deltas[1:].mean(axis=0).tolist()
    targets = np.maximum(gaps[1:].mean(axis=0), gaps[0])
    return Spread(final, averaged, float(deltas[0].max()), tuple(targets.tolist()))


def limit_error(values: Floats, probability: float) -> Floats:
    """The standard error of the less certain end of `interval`, for independent samples."""
    picks = np.random.default_rng(0).integers(1, len(values), (len(values), _RESAMPLES))
    return np.asarray(np.std(interval(values[picks], probability), axis=1).max(axis=0))
