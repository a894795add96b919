"""Formatting an estimate as a field of summary.json."""

import math

from agent.output.schema import EstimateFields
from simulators.analysis.results.estimates import Estimate


def describe_estimate(estimate: Estimate | None, unit: float = 1.0) -> EstimateFields | None:
    if estimate is None or not estimate.members:
        return None
    values = estimate.nominal, estimate.low, estimate.high
    nominal, low, high = (finite_or_none(value / unit) for value in values)
    return {"nominal": nominal, "low": low, "high": high, "members": estimate.members}


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None
