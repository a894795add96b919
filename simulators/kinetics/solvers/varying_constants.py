"""Rate constants that depend on time: ln k(t) is a polynomial within each segment of a recipe."""

from simulators.kinetics.compiled.compilation import kernel
from simulators.kinetics.compiled.lanes import LaneArray, Lanes, like
from simulators.kinetics.schedule import LOG_K_DEGREE

_SQUARINGS, _SERIES = 8, 8  # scaling and squaring gives exp(x) to 1e-9 for |x| up to 64


@kernel
def set_constants(count: int, terms: LaneArray, t: Lanes, k: LaneArray) -> None:
    """Set `k` to k(t). `terms` holds the `count` constants at t = 0, then each power's terms."""
    for index in range(count):
        x = like(terms, 0.0)
        for term in range(LOG_K_DEGREE, 0, -1):
            x = (x + terms[term * count + index]) * t
        x, factor = x * 0.5**_SQUARINGS, like(terms, 1.0)
        for power in range(_SERIES, 0, -1):
            factor = 1.0 + factor * x * (1.0 / power)
        for _ in range(_SQUARINGS):
            factor = factor * factor
        k[index] = terms[index] * factor


@kernel
def differentiate_constants(count: int, terms: LaneArray, t: Lanes, k: LaneArray) -> None:
    """Replace k(t) in `k` by dk/dt."""
    for index in range(count):
        slope = like(terms, 0.0)
        for term in range(LOG_K_DEGREE, 0, -1):
            slope = slope * t + term * terms[term * count + index]
        k[index] = k[index] * slope
