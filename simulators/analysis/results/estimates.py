"""A quantity's nominal value together with its interval over the ensemble."""

from dataclasses import dataclass

import numpy as np

from network_store.html_tables import EstimateRow
from network_store.intervals import interval
from network_store.model.network import Floats

_BEYOND = 1e300  # stands in for infinity, between which quantiles cannot interpolate


@dataclass(frozen=True)
class Estimate:
    """`values` has one entry for each member, NaN where it has none; `members` counts the rest.

    With too few members for the probability asked for, `low` and `high` are their whole range.
    """

    nominal: float
    low: float
    high: float
    members: int
    values: Floats

    @classmethod
    def of(cls, values: Floats, probability: float) -> "Estimate":
        known = np.minimum(values[~np.isnan(values)], _BEYOND)
        count = len(known)
        if not count:
            return cls(np.nan, np.nan, np.nan, 0, values)
        if np.isnan(values[0]):  # `interval` takes its first value for the nominal one
            known = np.concatenate([known[:1], known])
        low, high = (
            float(end) if end < _BEYOND**0.5 else np.inf for end in interval(known, probability)
        )
        return cls(float(values[0]), low, high, count, values)


def rows_of(
    quantity: str, of: str | None, unit: str, estimate: Estimate | None
) -> list[EstimateRow]:
    """Return its row of a table, unless there is no estimate."""
    if estimate is None:
        return []
    return [EstimateRow(quantity, of, unit, estimate.nominal, estimate.low, estimate.high)]
