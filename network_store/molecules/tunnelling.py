"""By how much tunnelling speeds a step up, which is the same in both directions."""

import math
from dataclasses import dataclass

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import WAVENUMBER
from network_store.units import GAS_CONSTANT

_POINTS = 4000
_ABOVE = 30  # RT over the top, beyond which nothing comes


@dataclass(frozen=True)
class Speedup:
    """A factor on both rate constants of a step."""

    constant: float = 1.0
    tunnelling: str = "none"
    wavenumber: float = 0.0  # 1/cm
    barriers: tuple[float, float] = (0.0, 0.0)  # kJ/mol, with zero-point energy

    def lowering(self, temperature: float) -> float:
        """Of the transition state that does the same, in kJ/mol."""
        rt, factor = GAS_CONSTANT * temperature, self.constant
        if self.tunnelling == "wigner":
            factor *= 1 + (self.wavenumber * WAVENUMBER / rt) ** 2 / 24
        elif self.tunnelling == "eckart":
            factor *= eckart_factor(self.wavenumber, *self.barriers, temperature)
        return rt * math.log(factor)


def eckart_factor(wavenumber: float, forward: float, backward: float, temperature: float) -> float:
    """For an imaginary `wavenumber` in 1/cm, and barriers in kJ/mol with zero-point energy.

    The form is that of Johnston and Heicklen, J. Phys. Chem. 1962, 66, 532.
    """
    if min(forward, backward) <= 0 or not wavenumber:
        return 1.0
    quantum, rt = abs(wavenumber) * WAVENUMBER, GAS_CONSTANT * temperature
    edges = np.linspace(-min(forward, backward), _ABOVE * rt, _POINTS + 1)  # from the top
    energies = (edges[1:] + edges[:-1]) / 2
    scale = 4 * math.pi / quantum / (forward**-0.5 + backward**-0.5)
    a, b = (scale * np.sqrt(energies + barrier) for barrier in (forward, backward))
    squared = (4 * math.pi / quantum) ** 2 * forward * backward - math.pi**2
    if squared < 0:  # a barrier so thin is no more than one quantum high
        return 1.0
    # (cosh(a + b) - cosh(a - b)) / (cosh(a + b) + cosh(d)), in logarithms
    passing = _log_2_sinh(a) + _log_2_sinh(b)
    passing -= np.logaddexp(_log_2_cosh(a + b), _log_2_cosh(np.sqrt(squared)))
    return float(np.exp(np.minimum(passing - energies / rt, 600.0)) @ np.diff(edges) / rt)


def _log_2_sinh(x: Floats) -> Floats:
    return np.asarray(x + np.log(-np.expm1(-2 * x)))


def _log_2_cosh(x: Floats) -> Floats:
    return np.asarray(np.logaddexp(x, -x))
