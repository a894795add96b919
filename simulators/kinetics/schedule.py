"""A recipe (additions, feeds and changes of temperature) in the terms of a kinetic model.

The solver's unknowns are amounts per litre of the starting mixture. Dilution then acts on the rate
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

LOG_K_DEGREE = 6
# These largest ratios within a segment keep the polynomial for ln k accurate to about 1e-8.
_TEMPERATURE_RATIO, _VOLUME_RATIO = 1.15, 1.25
_POWERS = np.arange(1, LOG_K_DEGREE + 1)
_NODES = (1 - np.cos(np.pi * _POWERS / (LOG_K_DEGREE + 0.5))) / 2  # Chebyshev-Radau points
_FIT = np.linalg.inv(_NODES[:, None] ** _POWERS)


class Segment(NamedTuple):
    """A stretch of time without a sudden change, which the solver integrates in one go."""

    start: float
    end: float
    added: Floats  # [species], at its start
    feed: Floats  # [species], per second


@dataclass(frozen=True)
class Schedule:
    recipe: Recipe
    start: Floats  # [species]: the concentrations before any addition
    columns: dict[str, int]  # the number of each species that is added
    fixed: NDArray[np.bool_]  # [species]: held at their concentration, whatever the volume
    orders: NDArray[np.int64]  # [direction]: the reaction order, without the fixed species
    temperature: float  # at the start
    heating: TemperatureScaling | None
    t_max: float | None  # up to which `as_batch` counts

    def added(self, times: Floats) -> Floats:
        """Return the amounts that have been added by these times, as [..., species]."""
        totals = np.zeros((*times.shape, len(self.start)))
        for name, amounts in self.recipe.added(times).items():
            totals[..., self.columns[name]] = amounts
        return totals

    def volumes(self, times: Floats) -> Floats:
        """Return the divisors that turn amounts into concentrations, as [..., species]."""
        return np.where(self.fixed, 1.0, self.recipe.volumes(times)[..., None])

    def volume_shares(self, times: Floats) -> Floats:
        """Return the volume at these times over the final volume."""
        return self.recipe.volumes(times) / self.recipe.volumes(self.t_max or 0.0)

    def as_batch(self, times: Floats, amounts: Floats) -> Floats:
        """Return concentrations as if all additions had been made at t = 0, in the final volume.

        Only reactions change these, and at `t_max` they are the true concentrations. So yields,
        conversions and rates keep the definitions that they have in a batch reactor.
        """
        end = np.array(self.t_max)
        return (amounts + (self.added(end) - self.added(times))) / self.volumes(end)

    def segments(self, until: float) -> Iterator[Segment]:
        """Yield the recipe's segments, and a last one up to `until`, which may have no length."""
        breaks = [0.0, *self.recipe.breaks(np.inf)]
        for start, end in pairwise(breaks):
            for first, last in self._smooth_parts(start, end):
                yield self._segment(first, last)
        yield self._segment(breaks[-1], max(until, breaks[-1]))

    def constants_at(self, constants: Floats, times: Floats) -> Floats:
        """Turn the constants at t = 0, [..., direction], into [..., time, direction]."""
        return constants[..., None, :] * np.exp(self._log_factors(constants, times))

    def constants_in(self, segment: Segment, k: Floats) -> tuple[tuple[int, ...], Floats, Floats]:
        """Return the fed species, and the `constants` and `log_k_terms` of `Members` in a segment.

        Each feed is one more reaction, as in `KineticModel.with_sources`.
        """
        length = segment.end - segment.start
        times = segment.start + length * np.append(0.0, _NODES)
        times = np.minimum(times, max(np.nextafter(segment.end, 0), segment.start))
        dilution = np.log(self.recipe.volumes(times))[:, None] * (1 - self.orders)
        logs = self._log_factors(k, times) + dilution
        conditions = self.recipe.volumes(times), self.recipe.temperatures(times, self.temperature)
        terms = LOG_K_DEGREE if np.ptp(conditions, axis=1).any() else 0
        scaled = _FIT[:terms] / length ** _POWERS[:terms, None]
        # A matrix product is avoided, since its rounding may depend on the number of members.
        fitted = (scaled[:, :, None] * (logs[:, None, 1:] - logs[:, None, :1])).sum(axis=2)
        fed = np.flatnonzero(segment.feed)
        feeds = np.tile(np.column_stack([segment.feed[fed], 0.0 * fed]).ravel(), (len(k), 1))
        constants = np.hstack([k * np.exp(logs[:, 0]), feeds])
        return tuple(fed.tolist()), constants, np.pad(fitted, [(0, 0), (0, 0), (0, 2 * len(fed))])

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

    def _segment(self, start: float, end: float) -> Segment:
        added, feed = np.zeros((2, len(self.start)))
        for action in self.recipe.actions:
            for name, amount in action.amounts.items():
                if action.time == action.until == start:
                    added[self.columns[name]] += amount
                elif action.time <= start < action.until:
                    feed[self.columns[name]] += amount / (action.until - action.time)
        return Segment(start, end, added, feed)
