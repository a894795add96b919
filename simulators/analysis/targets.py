"""What a study is to get right besides the concentrations as a whole, and how that is judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from network_store.model.network import Floats

Kind = Literal["amount", "ratio", "time", "turnover_frequency"]

RELATIVE_TOLERANCE = 0.05
LEAST_AMOUNT = 1e-24  # mol/L, about one molecule in a litre
_LATEST = 1e6  # times t_max, for a conversion that is nowhere near
_BLOCK = 50_000  # values that are compared at once, so that they stay in the processor's cache


@dataclass(frozen=True)
class Target:
    """`species` holds one name, or two for a ratio; none leaves it to the species' roles."""

    kind: Kind
    species: tuple[str, ...] = ()
    tolerance: float = RELATIVE_TOLERANCE
    level: float | None = None  # a time's conversion, or the time in s of a turnover frequency
    named: bool = True  # by the user
    forms: tuple[tuple[str, float], ...] = ()  # for a time: what is still substrate, how many times
    floor: float = LEAST_AMOUNT  # mol/L; smaller amounts are all alike
    added: tuple[float, ...] = (0.0, 0.0)  # for a ratio: the mol/L of each that do not count
    deciding_amount: float = 0.0  # for a time: the lesser of converted and remaining mol/L

    @property
    def label(self) -> str:
        if self.kind == "time":
            return f"time to {100 * (self.level or 0):g}% conversion"
        if self.kind == "ratio":
            return "ratio of " + " to ".join(self.species)
        what = "amount of" if self.kind == "amount" else "turnover frequency for"
        return f"{what} {self.species[0]}"


def without_repeats(targets: Sequence[Target]) -> tuple[Target, ...]:
    first: dict[object, Target] = {}
    for target in targets:
        first.setdefault((target.kind, frozenset(target.species), target.level), target)
    return tuple(first.values())


class ErrorMetric:
    """Measures how far solutions [time, species] lie apart: delta, Delta, and each target.

    Every distance is scaled so that its own tolerance reads as epsilon. The largest of them can
    then stand wherever the paper has the larger of delta and Delta.
    """

    def __init__(
        self,
        targets: Sequence[Target],
        species: Sequence[str],
        times: Floats,
        durations: Floats,
        tolerance: float,
    ):
        self._targets, self._times, self._tolerance = targets, times, tolerance
        self._weights = durations / durations.sum()
        self._column = {name: index for index, name in enumerate(species)} if targets else {}

    def between(self, a: Floats, b: Floats) -> Floats:
        """[case, distance] from [case, time, species]; `a` may hold one case for all of `b`."""
        gaps = np.abs(self.scaled_targets(a) - self.scaled_targets(b))
        return np.hstack([self.deltas(a, b), gaps])

    def deltas(self, a: Floats, b: Floats) -> Floats:
        """Return the first two of those distances: delta_pq(t_max) and Delta_pq in mol/L."""
        a, delta = np.broadcast_to(a, b.shape), np.empty(b.shape[:2])
        size = _BLOCK // max(b[:1].size, 1) + 1
        for block in (slice(first, first + size) for first in range(0, len(b), size)):
            gap = a[block] - b[block]
            delta[block] = np.einsum("cts->ct", np.abs(gap, out=gap)) / 2  # `sum` is slower.
        return np.column_stack([delta[:, -1], (delta * self._weights).sum(axis=1)])

    def scaled_targets(self, y: Floats) -> Floats:
        """[..., target] from [..., time, species], on scales whose differences are distances."""
        scaled = np.empty((*y.shape[:-2], len(self._targets)))
        for index, target in enumerate(self._targets):
            # An amount is held to epsilon, or to its share of itself where that is less.
            knee, value = self._tolerance / target.tolerance, self._value(target, y)
            relative = knee * np.log(value / knee)
            absolute = (value > knee) & (target.kind == "amount")
            scaled[..., index] = np.where(absolute, value - knee, relative)
        return scaled

    def _value(self, target: Target, y: Floats) -> Floats:
        """Positive, and right but for a constant factor."""
        first = self._column_of(target.species[0], y)
        if target.kind == "time":
            left = np.sum(
                [count * self._column_of(name, y) for name, count in target.forms], axis=0
            )
            converted = 1 - left / np.maximum(left[..., :1], LEAST_AMOUNT)
            return self._passage(converted, np.asarray(target.level))[0]
        if target.kind == "turnover_frequency":
            gain = first - first[..., :1]
            if target.level is None:
                after = self._passage(gain, gain[..., -1] / 2)[1]
            else:
                index = np.clip(self._times.searchsorted(target.level), 1, len(self._times) - 1)
                after = np.full(gain.shape[:-1], index)
            rise = _at(gain, after) - _at(gain, after - 1)
            rate = rise / (self._times[after] - self._times[after - 1])
            return np.asarray(np.maximum(rate, target.floor / self._times[-1]))
        amount = np.maximum(first[..., -1] - target.added[0], target.floor)
        if target.kind == "ratio":
            second = self._column_of(target.species[1], y)[..., -1] - target.added[1]
            amount = amount / np.maximum(second, target.floor)
        return np.asarray(amount)

    def _column_of(self, name: str, y: Floats) -> Floats:
        return y[..., self._column[name]] if name in self._column else 0 * y[..., 0]

    def _passage(self, rising: Floats, level: Floats) -> tuple[Floats, np.ndarray]:
        """When it first reaches the level, and the index after that. Later than the end, by
        straight extrapolation, if it never does."""
        beyond = rising >= level[..., None]
        after = np.maximum(beyond.argmax(axis=-1), 1)
        low, high = _at(rising, after - 1), _at(rising, after)
        share = np.clip((level - low) / np.maximum(high - low, 1e-300), 1e-6, 1.0)
        within = self._times[after - 1] + share * (self._times[after] - self._times[after - 1])
        late = self._times[-1] * level / np.maximum(rising[..., -1], level / _LATEST + 1e-300)
        return np.where(beyond.any(axis=-1), within, late), after


def _at(values: Floats, index: np.ndarray) -> Floats:
    return np.take_along_axis(values, np.asarray(index)[..., None], axis=-1)[..., 0]
