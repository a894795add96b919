"""Uncertainty propagation: how far the members of an ensemble lie apart."""

import numpy as np

from network_store.intervals import interval
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.solution import EnsembleSolution, integrate
from simulators.analysis.results.observables import Spread
from simulators.kinetics.model import KineticModel

_RESAMPLES = 200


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
    y = solution.of_the_solved
    if len(y) == 1:
        return Spread(0.0, 0.0, 0.0, (0.0,) * len(options.targets))
    metric, mean = solution.error_metric(options), y[1:].mean(axis=0)
    deltas, scaled = metric.deltas(mean[None], y), metric.scaled_targets(y)
    gaps = np.abs(scaled - scaled[1:].mean(axis=0))
    final, averaged = deltas[1:].mean(axis=0).tolist()
    targets = np.maximum(gaps[1:].mean(axis=0), gaps[0])
    return Spread(final, averaged, float(deltas[0].max()), tuple(targets.tolist()))


def limit_error(values: Floats, probability: float) -> Floats:
    """The standard error of the less certain end of `interval`, for independent samples."""
    picks = np.random.default_rng(0).integers(1, len(values), (len(values), _RESAMPLES))
    return np.asarray(np.std(interval(values[picks], probability), axis=1).max(axis=0))
