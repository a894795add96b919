"""The one verified integration of an ensemble, from which all that is reported follows."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs, batch_size, cut
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.targets import ErrorMetric
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.model import Indices, KineticModel

NOTICEABLE = 0.1  # of the tolerance
_MOST_VALUES = 5e7  # that a course may hold; beyond, its grid is thinned
_EARLY, _EARLY_POINTS = 1e-3, 150  # of t_max: what comes before weighs little in an average


@dataclass(frozen=True)
class EnsembleSolution:
    model: KineticModel
    accuracy: Accuracy
    times: Floats  # from 0 to t_max
    durations: Floats  # that each of those stands for in an integral
    concentrations: Floats  # [member, time, species] as in a batch; NaN if it was not solved
    failures: dict[str, str]
    sensitive: dict[str, float]  # mol/L by which the tighter tolerance moved them; inf if unsolved

    @cached_property
    def solved(self) -> list[int]:
        return [i for i, name in enumerate(self.model.members) if name not in self.failures]

    @property
    def of_the_solved(self) -> Floats:
        """The concentrations without the members that failed. Indexing would copy them."""
        return self.concentrations[self.solved] if self.failures else self.concentrations

    @property
    def final(self) -> Floats:
        return self.concentrations[:, -1]

    def true_concentrations(self, member: int) -> Floats:
        """[time, species]. Under a recipe they are the others only at the end."""
        if not self.model.schedule:
            return np.asarray(self.concentrations[member])
        integrator = Integrator(self.model, self.accuracy)
        return np.asarray(
            integrator.solve(self.model.constants[[member]], self.times).concentrations[0]
        )

    def error_metric(self, options: AnalysisOptions) -> ErrorMetric:
        species = self.model.species
        return ErrorMetric(options.targets, species, self.times, self.durations, options.tolerance)

    def scaled_targets(self, options: AnalysisOptions) -> Floats:
        """[solved member, target], on the scale of the error metric."""
        return self.error_metric(options).scaled_targets(self.of_the_solved)


def integrate(
    model: KineticModel,
    options: AnalysisOptions,
    run_jobs: RunJobs,
    verify: bool = True,
    begun: EnsembleSolution | None = None,
) -> EnsembleSolution:
    """`begun` has the first members already.

    To `verify` is to solve far more tightly, and to see what that changes: near a tipping point a
    network amplifies the integrator's error, which no step's own estimate shows.
    """
    if begun is None:
        kept, durations = thinned_grid(options, len(model.members) * len(model.species))
        times = options.times[kept]
        accuracy = options.accuracy.tightened() if verify else options.accuracy
        nothing = np.empty((0, len(times), len(model.species)))
        begun = EnsembleSolution(model, accuracy, times, durations, nothing, {}, {})
    first = len(begun.concentrations)
    count = len(model.members) - first
    batches = cut(count, batch_size(count, model, len(begun.times)))
    solve = partial(_solve, options=options, times=begun.times, verify=verify)
    parts = run_jobs([partial(solve, model.select([first + i for i in b])) for b in batches])
    return replace(
        begun,
        model=model,
        concentrations=np.concatenate([begun.concentrations, *(part[0] for part in parts)]),
        failures=begun.failures | {k: v for part in parts for k, v in part[1].items()},
        sensitive=begun.sensitive | {k: v for part in parts for k, v in part[2].items()},
    )


def thinned_grid(
    options: AnalysisOptions, series: int, early_points: int = _EARLY_POINTS
) -> tuple[Indices, Floats]:
    """Choose among the options' times, and return the durations that the chosen ones stand for.

    Early times are dropped, and others too if so many `series` would take too much memory.
    """
    times = options.times
    late = int(times.searchsorted(min([_EARLY * options.t_max, *options.breaks])))
    kept = np.concatenate(
        [np.arange(0, late, max(late // early_points, 1)), np.arange(late, len(times))]
    )
    stride = min(int(len(kept) * series / _MOST_VALUES) + 1, max(len(kept) // 20, 1))
    kept = np.unique([0, *kept[::stride], len(times) - 1])
    nearest = np.rint(np.interp(np.arange(len(times)), kept, np.arange(len(kept)))).astype(int)
    return kept, np.bincount(nearest, options.durations).astype(float)


def _solve(
    model: KineticModel, options: AnalysisOptions, times: Floats, verify: bool
) -> tuple[Floats, dict[str, str], dict[str, float]]:
    usual = Integrator(model, options.accuracy).solve(model.constants, times)
    y, sensitive = usual.as_batch, {}
    good = [index for index in range(len(y)) if index not in usual.failures]
    if verify and good:
        tight = Integrator(model, options.accuracy.tightened()).solve(model.constants[good], times)
        moved = np.abs(tight.as_batch[:, -1] - y[good, -1]).sum(axis=1) / 2
        for member, distance, better in zip(good, moved, tight.as_batch, strict=True):
            if not distance <= NOTICEABLE * options.tolerance:
                sensitive[model.members[member]] = float(np.nan_to_num(distance, nan=np.inf))
            if not np.isnan(distance):
                y[member] = better
    return y, usual.named_failures(model), sensitive
