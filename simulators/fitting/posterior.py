"""How probable each of a population of points is, given the measurements."""

from functools import partial

import numpy as np

from network_store import Network
from network_store.conditions.experiments import Experiment, Measured
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs, member_batches
from simulators.fitting.prior import Prior
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.model import KineticModel, build_model

ACCURACY = Accuracy(rtol=1e-6, max_steps=20_000)
_FINEST = 1e-4  # of the largest value: the least that an estimated error can be


class Posterior:
    """Points at t = 0 say nothing of the energies and are left out.

    Those without an error share one that is not known. It is integrated out, with Jeffreys' prior.
    """

    def __init__(self, prior: Prior, measured: Measured, temperature: float, run_jobs: RunJobs):
        self.prior, self.experiments = prior, measured.experiments
        self._temperature, self._run_jobs = temperature, run_jobs
        self._integrators: dict[int, Integrator] = {}
        series = [each for experiment in self.experiments for each in experiment.series]
        self.values = np.concatenate([each.values[each.times > 0] for each in series])
        self.errors = np.concatenate([each.errors[each.times > 0] for each in series])
        self.series = np.repeat(np.arange(len(series)), [(s.times > 0).sum() for s in series])
        self.unknown = np.isnan(self.errors)
        # A solvent is large and hardly changes, and would make any misfit look small.
        sizes = (min(np.abs(s.values).max(), 5 * np.ptp(s.values) or np.inf) for s in series)
        self.scale = float(max(sizes)) or 1.0

    def residuals(self, points: Floats) -> Floats:
        """[point, measurement] in mol/L, from [point, draw]; NaN where it was not solved."""
        network, jobs, counts = self.prior.network(points), [], []
        for index, experiment in enumerate(self.experiments):
            model = model_for(experiment, network, self._temperature)
            if index not in self._integrators:
                self._integrators[index] = Integrator(model, ACCURACY)
            batches = member_batches(model, max(len(each.times) for each in experiment.series))
            predict = partial(_predict, self._integrators[index], experiment)
            jobs += [partial(predict, model.constants[batch]) for batch in batches]
            counts.append(len(batches))
        parts = iter(self._run_jobs(jobs) if len(jobs) > 1 else [jobs[0]()])
        blocks = [np.vstack([next(parts) for _ in range(count)]) for count in counts]
        return np.hstack(blocks) - self.values

    def log_density(self, points: Floats) -> Floats:
        return self.log_density_of(points, self.residuals(points))

    def log_density_of(self, points: Floats, residuals: Floats) -> Floats:
        given = (residuals[:, ~self.unknown] / self.errors[~self.unknown]) ** 2
        cost = given.sum(axis=1) + (points**2).sum(axis=1)
        if self.unknown.any():
            cost += self.unknown.sum() * np.log(self.scatter(residuals) ** 2)
        return np.where(np.isnan(cost), -np.inf, -cost / 2)

    def scatter(self, residuals: Floats) -> Floats:
        """The root mean square of those whose error is not known."""
        squares = (residuals[..., self.unknown] ** 2).sum(axis=-1) / max(self.unknown.sum(), 1)
        return np.asarray(np.sqrt(squares + (_FINEST * self.scale) ** 2))

    def errors_with(self, estimated: float) -> Floats:
        return np.where(self.unknown, estimated, self.errors)


def model_for(experiment: Experiment, network: Network, temperature: float) -> KineticModel:
    return build_model(experiment.set_up(network), experiment.temperature or temperature)


def observed_in(y: Floats, model: KineticModel, experiment: Experiment) -> list[Floats]:
    """For each series, [..., time] from [..., time, species]."""
    return [
        np.sum([count * y[..., model.species.index(name)] for name, count in each.observed], axis=0)
        for each in experiment.series
    ]


def _predict(integrator: Integrator, experiment: Experiment, constants: Floats) -> Floats:
    own = [each.times[each.times > 0] for each in experiment.series]
    times = np.unique(np.concatenate([[0.0], *own]))
    curves = observed_in(
        integrator.solve(constants, times).concentrations, integrator.model, experiment
    )
    return np.hstack([y[:, times.searchsorted(t)] for y, t in zip(curves, own, strict=True)])
