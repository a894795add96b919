"""A recipe in a model's terms.

It is solved in amounts for each litre of the starting mixture. Dilution then acts on the rate
constants alone, as the temperature does, and conservation laws keep their form.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from network_store.conditions.temperature import TemperatureScaling
from network_store.model.network import Floats
from network_store.model.recipes import Recipe

TREND_TERMS = 6
# Within one span. They keep the polynomial for ln k right to about 1e-8.
_TEMPERATURE_RATIO, _VOLUME_RATIO = 1.15, 1.25
_NODES = (1 - np.cos(np.pi * np.arange(1, TREND_TERMS + 1) / (TREND_TERMS + 0.5))) / 2
_FIT = np.linalg.inv(_NODES[:, None] ** np.arange(1, TREND_TERMS + 1))


class Span(NamedTuple):
    """A stretch of time in which nothing happens suddenly."""

    start: float
    end: float
    added: Floats  # [species], at its start
    feed: Floats  # [species], in each second


@dataclass(frozen=True)
class Schedule:
    recipe: Recipe
    start: Floats  # [species]: the concentrations before anything is done
    columns: dict[str, int]  # of the species that are added
    fixed: NDArray[np.bool_]  # [species]: held at their concentration, whatever the volume
    orders: NDArray[np.int64]  # [direction], without those
    temperature: float  # at the start
    heating: TemperatureScaling | None
    t_max: float | None  # up to which `as_batch` counts

    def added(self, times: Floats) -> Floats:
        """[..., species]"""
        totals = np.zeros((*times.shape, len(self.start)))
        for name, amounts in self.recipe.added(times).items():
            totals[..., self.columns[name]] = amounts
        return totals

    def volumes(self, times: Floats) -> Floats:
        """[..., species]: what divides an amount to give a concentration."""
        return np.where(self.fixed, 1.0, self.recipe.volumes(times)[..., None])

    def volume_shares(self, times: Floats) -> Floats:
        """Of the final volume, in which amounts are counted."""
        return self.recipe.volumes(times) / self.recipe.volumes(self.t_max or 0.0)

    def as_batch(self, times: Floats, amounts: Floats) -> Floats:
        """As if all that is added by `t_max` had been there from the start, in the final volume.

        Only reactions change that, and at `t_max` it is the true concentration. So yields,
        conversions and rates keep the definitions that they have in a batch.
        """
        end = np.array(self.t_max)
        return (amounts + (self.added(end) - self.added(times))) / self.volumes(end)

    def spans(self, until: float) -> Iterator[Span]:
        """All of the recipe's, and one more that goes on `until` then and may have no length."""
        breaks = [0.0, *self.recipe.breaks(np.inf)]
        for start, end in pairwise(breaks):
            for first, last in self._smooth_parts(start, end):
                yield self._span(first, last)
        yield self._span(breaks[-1], max(until, breaks[-1]))

    def constants_at(self, constants: Floats, times: Floats) -> Floats:
        """[..., time, direction] from those at the start, [..., direction]."""
        return constants[..., None, :] * np.exp(self._log_factors(constants, times))

    def constants_in(self, span: Span, constants: Floats) -> tuple[Floats, Floats]:
        """For amounts: those at its start, [member, direction], and the polynomial in its own time
        by which their logarithms change, [member, term, direction]; no terms if they do not."""
        length = span.end - span.start
        times = span.start + length * np.append(0.0, _NODES)
        times = np.minimum(times, max(np.nextafter(span.end, 0), span.start))
        dilution = np.log(self.recipe.volumes(times))[:, None] * (1 - self.orders)
        logs = self._log_factors(constants, times) + dilution
        conditions = self.recipe.volumes(times), self.recipe.temperatures(times, self.temperature)
        terms = TREND_TERMS if np.ptp(conditions, axis=1).any() else 0
        scaled = _FIT[:terms] / length ** np.arange(1, terms + 1)[:, None]
        # Not as a matrix product, whose rounding may depend on the number of members.
        trend = (scaled[:, :, None] * (logs[:, None, 1:] - logs[:, None, :1])).sum(axis=2)
        return constants * np.exp(logs[:, 0]), trend

    def _log_factors(self, constants: Floats, times: Floats) -> Floats:
        if self.heating is None:
            return np.zeros((*constants.shape[:-1], len(times), len(self.orders)))
        temperatures = self.recipe.temperatures(times, self.temperature)
        return self.heating.log_factors(constants, temperatures)

    def _smooth_parts(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        times, middle = [start, np.nextafter(end, 0)], (start + end) / 2
        volumes = self.recipe.volumes(times)
        temperatures = self.recipe.temperatures(times, self.temperature)
        is_smooth = (
            volumes[1] <= _VOLUME_RATIO * volumes[0]
            and temperatures.max() <= _TEMPERATURE_RATIO * temperatures.min()
        )
        if is_smooth or not start < middle < end:
            yield start, end
        else:
            yield from self._smooth_parts(start, middle)
            yield from self._smooth_parts(middle, end)

    def _span(self, start: float, end: float) -> Span:
        added, feed = np.zeros((2, len(self.start)))
        for action in self.recipe.actions:
            for name, amount in action.amounts.items():
                if action.time == action.until == start:
                    added[self.columns[name]] += amount
                elif action.time <= start < action.until:
                    feed[self.columns[name]] += amount / (action.until - action.time)
        return Span(start, end, added, feed)
