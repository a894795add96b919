"""Rate constants that change within a step: ln k is a polynomial in time."""

from simulators.kinetics.compiled.compilation import kernel
from simulators.kinetics.compiled.lanes import LaneArray, Lanes, splat
from simulators.kinetics.schedule import TREND_TERMS

_SQUARINGS, _SERIES = 8, 8  # exp(x) to 1e-9 for |x| up to 64


@kernel
def set_constants(count: int, trend: LaneArray, t: Lanes, k: LaneArray) -> None:
    """`trend` holds the `count` constants at t = 0, and then each term of their polynomials."""
    for index in range(count):
        x = splat(0.0)
        for term in range(TREND_TERMS, 0, -1):
            x = (x + trend[term * count + index]) * t
        x, factor = x * 0.5**_SQUARINGS, splat(1.0)
        for power in range(_SERIES, 0, -1):
            factor = 1.0 + factor * x * (1.0 / power)
        for _ in range(_SQUARINGS):
            factor = factor * factor
        k[index] = trend[index] * factor


@kernel
def differentiate_constants(count: int, trend: LaneArray, t: Lanes, k: LaneArray) -> None:
    """Replace the constants at `t` by their slopes."""
    for index in range(count):
        slope = splat(0.0)
        for term in range(TREND_TERMS, 0, -1):
            slope = slope * t + term * trend[term * count + index]
        k[index] = k[index] * slope
