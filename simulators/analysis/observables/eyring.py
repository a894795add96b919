"""Enthalpies and entropies of activation from a scan of the temperature, member by member."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from network_store.model.network import Floats
from network_store.model.rates import log_prefactor
from network_store.units import GAS_CONSTANT
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.scan import Axis, EyringFit, ScannedQuantity


def eyring_fits(
    axes: Sequence[Axis], quantities: Sequence[ScannedQuantity], probability: float
) -> Iterator[EyringFit]:
    """Fit ln(k h / kT) to 1 / T for a rate constant, and for a ratio a / b fit ln(a / b).

    The differences for a ratio are those of the route to b less those of the route to a.
    """
    along = next((i for i, axis in enumerate(axes) if axis.kind == "temperature"), None)
    if along is None or len(temperatures := np.array(axes[along].values, dtype=float)) < 2:
        return
    places = [(None,) if axis.kind == "temperature" else axis.values for axis in axes]
    for scanned in quantities:
        if (kind := scanned.quantity.kind) not in ("rate_constant", "ratio"):
            continue
        values = np.array([each.values for each in scanned.estimates])
        values = np.moveaxis(values.reshape(*(len(a.values) for a in axes), -1), along, -2)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(values.reshape(-1, *values.shape[-2:]))
        prefactors = np.array([*map(log_prefactor, temperatures)])[:, None]
        logs = logs - prefactors if kind == "rate_constant" else -logs
        for at, own in zip(
            product(*places), np.where(np.isfinite(logs), logs, np.nan), strict=True
        ):
            slope, intercept, deviation = _line(1 / temperatures, own)
            if np.isfinite(deviation):
                enthalpy, entropy = (
                    Estimate.of(GAS_CONSTANT * v, probability) for v in (-slope, intercept)
                )
                yield EyringFit(scanned.quantity, at, enthalpy, entropy, deviation)


def _line(x: Floats, y: Floats) -> tuple[Floats, Floats, float]:
    """`y` is [point, member]. A member with a missing value gets none."""
    offsets = x - x.mean()
    slope = offsets @ y / (offsets @ offsets)
    intercept = y.mean(axis=0) - slope * x.mean()
    return slope, intercept, float(np.abs(y[:, 0] - intercept[0] - slope[0] * x).max())
