"""Measurements beside a model, as fields of summary.json. docs/input/measured.md explains each."""

from collections.abc import Iterator

import numpy as np

from agent.output.summary.bands import DRAWN_MEMBERS, linear_times
from network_store import Network
from network_store.conditions.experiments import Experiment, Measured
from network_store.conditions.temperature import has_curves, temperature_warnings
from network_store.intervals import interval
from network_store.journal.serialisation import JsonDict
from network_store.model.network import Floats
from simulators.fitting.posterior import ACCURACY, model_for, observed_in
from simulators.fitting.verdict import Verdict
from simulators.kinetics.integrator import Integrator

_DECADES = 100  # the ratio of last to middle time, from which a picture's axis is logarithmic
_WRONG = "A step or a species is missing or wrong, or else {} are larger than stated."


def describe_measured(
    measured: Measured,
    ensemble: Network,
    best: Network | None,
    verdict: Verdict | None,
    temperature: float,
    probability: float,
) -> JsonDict:
    """`best` has the best fit as its nominal member, unless the `ensemble` has."""
    experiments = [
        {
            "name": each.name,
            "temperature": each.temperature or temperature,
            "concentrations": each.concentrations,
            **_curves(each, ensemble, best, temperature, probability),
        }
        for each in measured.experiments
    ]
    series = [each for experiment in experiments for each in experiment["series"]]
    is_decided = verdict is not None and verdict.fault != "undecided"
    return {
        "source": measured.source,
        "points": sum(time > 0 for each in series for time in each["times"]),
        "in_the_band": sum(each["in_the_band"] for each in series),
        "explained": not verdict.fault if verdict and is_decided else None,
        "verdict": sentence(verdict),
        **({key: getattr(verdict, key) for key in Verdict._fields[:5]} if verdict else {}),
        "experiments": experiments,
    }


def sentence(verdict: Verdict | None) -> str:
    if verdict is None:
        return "The network has too many energies to say whether it can explain the data."
    error, cannot = f"{verdict.estimated_error or 0:.2g} mol/L", "The model cannot explain the data"
    squares = f"chi-square is {verdict.chi_square:.3g} for {verdict.freedom:.0f} degrees of freedom"
    distance = f"{verdict.distance:.1f} standard deviations"
    if verdict.fault == "undecided":
        return "There are too few points to estimate their error from; give one with --error."
    if verdict.fault == "misfit":
        return f"{cannot}: at best, {squares}. {_WRONG.format('the errors')}"
    if verdict.fault == "pattern":
        how = "in a pattern that is no noise" if verdict.is_patterned else "which is most of them"
        return (
            f"{cannot}: at best it misses them by {error}, {how}. "
            "A step or a species is missing or wrong, or an energy that has no sigma."
        )
    if verdict.fault == "energies":
        cause = _WRONG.format("the energies' errors")
        return f"{cannot} with energies within reason: they must move by {distance} in all. {cause}"
    left = squares if verdict.estimated_error is None else f"the points scatter by {error}"
    left += ", though not quite at random" * verdict.is_patterned
    return f"The model can explain the data, with energies that move by {distance} in all: {left}."


def doubts_of(measured: Measured, network: Network, verdict: Verdict | None) -> Iterator[str]:
    yield from measured.warnings
    heats = [each.temperature for each in measured.experiments if each.temperature]
    for temperature in {min(heats), max(heats)} if heats else ():
        yield from temperature_warnings(network, temperature)
    if len(set(heats)) > 1 and has_curves(network):
        yield "the fit moves enthalpies and keeps the entropies, whose errors it does not know"
    if verdict and verdict.is_uneven:
        yield "one error is estimated for all species, but their scatter differs; give errors"


def _curves(
    experiment: Experiment,
    ensemble: Network,
    best: Network | None,
    temperature: float,
    probability: float,
) -> JsonDict:
    taken = np.unique(np.concatenate([each.times for each in experiment.series]))
    later = taken[taken > 0] if taken[-1] else np.ones(1)
    is_logarithmic = bool(later[-1] > _DECADES * np.quantile(later, 0.25) and not ensemble.recipe)
    shown = linear_times(1.03 * later[-1], ensemble.recipe)
    shown = np.geomspace(later[0] / 2, 1.3 * later[-1], len(shown)) if is_logarithmic else shown
    times = np.union1d(shown, taken)

    def solved(network: Network) -> list[Floats]:
        model = model_for(experiment, network, temperature)
        found = Integrator(model, ACCURACY).solve(model.constants[:DRAWN_MEMBERS], times)
        good = np.delete(found.concentrations, [m for m in found.failures if m], axis=0)
        return observed_in(good, model, experiment)

    def listed(values: Floats) -> list[float | None]:
        return [float(f"{v:.6g}") if np.isfinite(v) else None for v in values.tolist()]

    series, fits = [], solved(best) if best else None
    for index, (each, values) in enumerate(zip(experiment.series, solved(ensemble), strict=True)):
        curves = dict(zip(("low", "high"), interval(values, probability), strict=True))
        curves |= {"nominal": values[0]} | ({"best": fits[index][0]} if fits else {})
        low, high = (curves[end][times.searchsorted(each.times)] for end in ("low", "high"))
        inside = (low <= each.values) & (each.values <= high) & (each.times > 0)
        series.append(
            {"name": each.name, "times": each.times.tolist(), "values": each.values.tolist()}
            | {"errors": listed(each.errors), "in_the_band": int(inside.sum())}
            | {key: listed(curve[times.searchsorted(shown)]) for key, curve in curves.items()}
        )
    return {"times": shown.tolist(), "is_logarithmic": is_logarithmic, "series": series}
