"""Tunnelling corrections, which multiply the rate constants of both directions alike."""

import math
from dataclasses import dataclass

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import WAVENUMBER
from network_store.units import GAS_CONSTANT

_POINTS = 4000
_ABOVE = 30  # RT above the barrier, where the integral ends


@dataclass(frozen=True)
class Speedup:
    """A factor on both rate constants of a reaction."""

    constant: float = 1.0
    tunnelling: str = "none"
    wavenumber: float = 0.0  # 1/cm
    barriers: tuple[float, float] = (0.0, 0.0)  # kJ/mol, with zero-point energy

    def lowering(self, temperature: float) -> float:
        """Return the lowering of the transition state that has the same effect, in kJ/mol."""
        rt, factor = GAS_CONSTANT * temperature, self.constant
        if self.tunnelling == "wigner":
            factor *= 1 + (self.wavenumber * WAVENUMBER / rt) ** 2 / 24
        elif self.tunnelling == "eckart":
            factor *= eckart_factor(self.wavenumber, *self.barriers, temperature)
        return rt * math.log(factor)


def eckart_factor(wavenumber: float, forward: float, backward: float, temperature: float) -> float:
    """Return the Eckart factor of Johnston and Heicklen, J. Phys. Chem. 1962, 66, 532.

    The imaginary `wavenumber` is in 1/cm. The barriers are in kJ/mol, with zero-point energy.
    """
    if min(forward, backward) <= 0 or not wavenumber:
        return 1.0
    quantum, rt = abs(wavenumber) * WAVENUMBER, GAS_CONSTANT * temperature
    edges = np.linspace(-min(forward, backward), _ABOVE * rt, _POINTS + 1)  # from the top
    energies = (edges[1:] + edges[:-1]) / 2
    scale = 4 * math.pi / quantum / (forward**-0.5 + backward**-0.5)
    a, b = (scale * np.sqrt(energies + barrier) for barrier in (forward, backward))
    squared = (4 * math.pi / quantum) ** 2 * forward * backward - math.pi**2
    if squared < 0:  # Such a barrier is no more than one quantum high.
        return 1.0
    # (cosh(a + b) - cosh(a - b)) / (cosh(a + b) + cosh(d)), in logarithms
    passing = _log_2_sinh(a) + _log_2_sinh(b)
    passing -= np.logaddexp(_log_2_cosh(a + b), _log_2_cosh(np.sqrt(squared)))
    return float(np.exp(np.minimum(passing - energies / rt, 600.0)) @ np.diff(edges) / rt)


def _log_2_sinh(x: Floats) -> Floats:
    return np.asarray(x + np.log(-np.expm1(-2 * x)))


def _log_2_cosh(x: Floats) -> Floats:
    return np.asarray(np.logaddexp(x, -x))
