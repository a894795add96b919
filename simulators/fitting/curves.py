"""Comparing the concentration curves of an ensemble with measured points."""

from collections.abc import Iterator

import numpy as np

from network_store import Network
from network_store.conditions.experiments import Experiment, Measured
from network_store.conditions.temperature import has_curves, temperature_warnings
from network_store.energies.uncertainty import EnergyDistribution
from network_store.intervals import interval
from network_store.model.network import Floats
from network_store.model.presence import absence_warnings
from simulators.analysis.jobs import RunJobs
from simulators.analysis.observables.bands import DRAWN_MEMBERS, linear_times
from simulators.analysis.stages import Stage
from simulators.fitting.goodness import assess_fit
from simulators.fitting.optimum import find_optima
from simulators.fitting.posterior import ACCURACY, Posterior, model_for, observed_in
from simulators.fitting.prior import MOST_ENERGIES, prior_of
from simulators.fitting.results import DataComparison, ExperimentCurves, GoodnessOfFit, SeriesCurves
from simulators.kinetics.integrator import Integrator

_LOGARITHMIC_FROM = 100  # the ratio of the last time to the first quartile of the times


def compare_without_sampling(
    measured: Measured, network: Network, stage: Stage, run_jobs: RunJobs
) -> DataComparison:
    """Compare an analysed stage with the data. The best fit tells if any energies explain them."""
    options, network = stage.options, network.copy()
    network.temperature = network.temperature or options.temperature
    best, goodness, warnings = None, None, list[str]()
    if len(network.reactions) <= MOST_ENERGIES:
        prior = prior_of(network, options.temperature)
        posterior = Posterior(prior, measured, options.temperature, run_jobs)
        optimum = find_optima(posterior, options.seed, lambda _: None)[0]
        best = prior.network(optimum.point[None]) if prior.size else None
        goodness, warnings = assess_fit(posterior, optimum), list(prior.warnings)
        if goodness.fault not in (None, "undecided"):
            warnings.append(f"the model does not explain {measured.source}")
    curves = [
        solve_curves(each, stage.whole, best, options.temperature, options.interval)
        for each in measured.experiments
    ]
    warnings += data_warnings(measured, network, goodness)
    return DataComparison(measured.source, goodness, curves, warnings)


def data_warnings(
    measured: Measured, network: Network, goodness: GoodnessOfFit | None
) -> Iterator[str]:
    yield from measured.warnings
    temperatures = [each.temperature for each in measured.experiments if each.temperature]
    for temperature in {min(temperatures), max(temperatures)} if temperatures else ():
        yield from temperature_warnings(network, temperature)
    known = network.distribution
    has_entropy_errors = isinstance(known, EnergyDistribution) and known.sigmas.entropies
    set_ups = (network.with_concentrations(each.concentrations) for each in measured.experiments)
    yield from absence_warnings(*set_ups)
    if len(set(temperatures)) > 1 and has_curves(network) and not has_entropy_errors:
        yield "the fit moves enthalpies and keeps the entropies, whose errors it does not know"
    if goodness and goodness.is_uneven:
        yield "one error is estimated for all species, but their scatter differs; give errors"


def solve_curves(
    experiment: Experiment,
    ensemble: Network,
    best: Network | None,
    temperature: float,
    probability: float,
) -> ExperimentCurves:
    """`best` has the best fit as its nominal member. It is None if the `ensemble` has it."""
    taken = np.unique(np.concatenate([each.times for each in experiment.series]))
    later = taken[taken > 0] if taken[-1] else np.ones(1)
    is_logarithmic = bool(
        later[-1] > _LOGARITHMIC_FROM * np.quantile(later, 0.25) and not ensemble.recipe
    )
    shown = linear_times(1.03 * later[-1], ensemble.recipe)
    shown = np.geomspace(later[0] / 2, 1.3 * later[-1], len(shown)) if is_logarithmic else shown
    times = np.union1d(shown, taken)

    def solved(network: Network) -> list[Floats]:
        model = model_for(experiment, network, temperature)
        found = Integrator(model, ACCURACY).solve(model.constants[:DRAWN_MEMBERS], times)
        good = np.delete(found.concentrations, [m for m in found.failures if m], axis=0)
        return observed_in(good, model, experiment)

    series, fits, drawn = [], solved(best) if best else None, times.searchsorted(shown)
    for index, (each, values) in enumerate(zip(experiment.series, solved(ensemble), strict=True)):
        (low, high), at = interval(values, probability), times.searchsorted(each.times)
        inside = (low[at] <= each.values) & (each.values <= high[at]) & (each.times > 0)
        fit = fits[index][0, drawn] if fits else None
        series.append(
            SeriesCurves(each, values[0, drawn], low[drawn], high[drawn], fit, int(inside.sum()))
        )
    return ExperimentCurves(
        experiment, experiment.temperature or temperature, shown, is_logarithmic, series
    )
