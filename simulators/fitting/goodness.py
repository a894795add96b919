"""Whether any energies within their errors explain the data."""

import numpy as np
from scipy.special import chdtrc

from network_store.model.network import Floats
from simulators.fitting.optimum import Optimum
from simulators.fitting.posterior import Posterior
from simulators.fitting.results import Fault, GoodnessOfFit

_UNLIKELY = 1e-3
_PATTERNED = 0.01  # the chance of so smooth a run of residuals
_SIZABLE, _HOPELESS = 0.02, 0.2  # estimated errors, as shares of the largest value
_LEAST_FREEDOM = 3  # points beyond those that fix energies, to estimate an error from
_SHUFFLES = 2000
_UNEVEN, _TELLING = 6.0, 5  # a ratio of two series' scatters, and the points that each needs


def assess_fit(posterior: Posterior, best: Optimum) -> GoodnessOfFit:
    unknown, scaled = posterior.unknown, best.residuals / best.errors
    spare = 1 - best.fixed / len(scaled)
    chi_square, freedom = float((scaled[~unknown] ** 2).sum()), float((~unknown).sum() * spare)
    distance = float(np.linalg.norm(best.point))
    estimated = float(best.errors[unknown][0]) if unknown.any() else None
    residuals, series = best.residuals[unknown], posterior.series[unknown]
    share, is_patterned = (estimated or 0.0) / posterior.scale, _is_patterned(residuals, series)
    faults: dict[Fault, bool] = {
        "undecided": bool(unknown.any() and unknown.sum() * spare < _LEAST_FREEDOM),
        "misfit": bool(chdtrc(max(freedom, 1.0), chi_square) < _UNLIKELY),
        "pattern": share > (_SIZABLE if is_patterned else _HOPELESS),
        "energies": bool(chdtrc(max(best.fixed, 1.0), distance**2) < _UNLIKELY),
    }
    own = (residuals[series == each] for each in np.unique(series))
    scatters = [np.sqrt(np.mean(each**2)) for each in own if len(each) >= _TELLING]
    is_uneven = bool(scatters and max(scatters) > _UNEVEN * min(scatters) and share > 2e-4)
    fault = next((name for name, holds in faults.items() if holds), None)
    return GoodnessOfFit(fault, chi_square, freedom, distance, estimated, is_patterned, is_uneven)


def _is_patterned(residuals: Floats, series: np.ndarray) -> bool:
    """Whether neighbours in time are more alike than in nearly any shuffle."""
    neighbours = series[1:] == series[:-1]
    if not neighbours.any():
        return False
    random = np.random.default_rng(0)

    def likeness(values: Floats) -> float:
        return float((values[1:] * values[:-1])[neighbours].sum())

    own = likeness(residuals)
    rivals = sum(likeness(random.permutation(residuals)) >= own for _ in range(_SHUFFLES))
    return rivals < _PATTERNED * _SHUFFLES
