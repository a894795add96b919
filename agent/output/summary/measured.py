"""Formatting measurements and fits as fields of summary.json. See docs/input/measured.md."""

import math

from agent.output.schema import BarrierShiftFields, EnergyShiftFields, MeasuredFields, SeriesFields
from network_store.model.network import Floats
from network_store.units import KJ_PER_MOL
from simulators.fitting.results import (
    BarrierShift,
    DataComparison,
    EnergyShift,
    GoodnessOfFit,
    SeriesCurves,
)

_WRONG = "A step or a species is missing or wrong, or else {} are larger than stated."


def describe_measured(comparison: DataComparison) -> MeasuredFields:
    goodness = comparison.goodness
    curves = [each for experiment in comparison.experiments for each in experiment.series]
    fields: MeasuredFields = {
        "source": comparison.source,
        "points": sum(int((each.series.times > 0).sum()) for each in curves),
        "in_the_band": sum(each.in_the_band for each in curves),
        "explained": not goodness.fault if goodness and goodness.fault != "undecided" else None,
        "verdict": verdict_of(goodness),
        "experiments": [
            {
                "name": each.experiment.name,
                "temperature": each.temperature,
                "concentrations": each.experiment.concentrations,
                "times": each.times.tolist(),
                "is_logarithmic": each.is_logarithmic,
                "series": [*map(_series, each.series)],
            }
            for each in comparison.experiments
        ],
    }
    if goodness:
        fields["fault"], fields["estimated_error"] = goodness.fault, goodness.estimated_error
        fields["chi_square"], fields["freedom"] = goodness.chi_square, goodness.freedom
        fields["distance"] = goodness.distance
    return fields


def describe_energy_shift(shift: EnergyShift, unit: str) -> EnergyShiftFields:
    size = KJ_PER_MOL[unit]
    return {
        "kind": shift.kind,
        "name": shift.name,
        "computed": None if shift.computed is None else shift.computed / size,
        "sigma": shift.sigma / size,
        "shift": shift.shift / size,
        "shift_in_sigmas": shift.shift / shift.sigma if shift.sigma else 0.0,
        "fitted_sigma": shift.fitted_sigma / size,
        "fixed": shift.fixed,
    }


def describe_barrier_shift(shift: BarrierShift, unit: str) -> BarrierShiftFields:
    size, (nominal, low, high) = KJ_PER_MOL[unit], shift.k
    return {
        "id": shift.reaction.id,
        "equation": shift.reaction.equation,
        "direction": shift.direction,
        "computed": shift.computed / size,
        "sigma": shift.sigma / size,
        "fitted": shift.fitted / size,
        "fitted_sigma": shift.fitted_sigma / size,
        "fixed": shift.fixed,
        "k": {"nominal": nominal, "low": low, "high": high},
    }


def verdict_of(goodness: GoodnessOfFit | None) -> str:
    if goodness is None:
        return "The network has too many energies to say whether it can explain the data."
    error, cannot = (
        f"{goodness.estimated_error or 0:.2g} mol/L",
        "The model cannot explain the data",
    )
    squares = (
        f"chi-square is {goodness.chi_square:.3g} for {goodness.freedom:.0f} degrees of freedom"
    )
    distance = f"{goodness.distance:.1f} standard deviations"
    if goodness.fault == "undecided":
        return "There are too few points to estimate their error from; give one with --error."
    if goodness.fault == "misfit":
        return f"{cannot}: at best, {squares}. {_WRONG.format('the errors')}"
    if goodness.fault == "pattern":
        how = "in a pattern that is no noise" if goodness.is_patterned else "which is most of them"
        return (
            f"{cannot}: at best it misses them by {error}, {how}. "
            "A step or a species is missing or wrong, or an energy that has no sigma."
        )
    if goodness.fault == "energies":
        cause = _WRONG.format("the energies' errors")
        return f"{cannot} with energies within reason: they must move by {distance} in all. {cause}"
    left = squares if goodness.estimated_error is None else f"the points scatter by {error}"
    left += ", though not quite at random" * goodness.is_patterned
    return f"The model can explain the data, with energies that move by {distance} in all: {left}."


def _series(curves: SeriesCurves) -> SeriesFields:
    fields: SeriesFields = {
        "name": curves.series.name,
        "times": curves.series.times.tolist(),
        "values": curves.series.values.tolist(),
        "errors": _rounded(curves.series.errors),
        "in_the_band": curves.in_the_band,
        "low": _rounded(curves.low),
        "high": _rounded(curves.high),
        "nominal": _rounded(curves.nominal),
    }
    if curves.best is not None:
        fields["best"] = _rounded(curves.best)
    return fields


def _rounded(values: Floats) -> list[float | None]:
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values.tolist()]
