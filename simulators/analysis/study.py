"""The question put to a network, and the time grid on which answers are compared."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from network_store import Network
from network_store.network import Floats
from simulators.kinetics.integrator import DEFAULT_RTOL, Accuracy

SOLVENT_FROM = 5.0  # mol/L
TOLERANCE_SHARE = 0.01  # of the main reactant
FLUX_THRESHOLD_SHARE = 0.01  # of the tolerance
ROUNDING = 1e-9  # of what a species starts with: a smaller gain is no product
FIRST_TIME = 1e-14  # s, ahead of any step at kT/h


def main_concentration(network: Network) -> float:
    """The largest starting concentration in mol/L, solvents and fixed species aside."""
    present = [species for species in network.species.values() if species.c0 > 0]
    moving = [species.c0 for species in present if not species.fixed]
    solutes = [c0 for c0 in moving if c0 < SOLVENT_FROM]
    return max(solutes or moving or [species.c0 for species in present] or [1.0])


@dataclass(frozen=True)
class Study:
    t_max: float  # s
    temperature: float  # K
    tolerance: float  # epsilon, mol/L
    flux_threshold: float  # G_min, mol/L
    accuracy: Accuracy
    confidence: float = 0.9  # gamma
    time_points: int = 1000  # U
    morris_samples: int = 5  # C

    @classmethod
    def of(
        cls,
        network: Network,
        t_max: float,
        temperature: float,
        tolerance: float | None = None,
        flux_threshold: float | None = None,
        confidence: float = confidence,
        time_points: int = time_points,
        morris_samples: int = morris_samples,
    ) -> "Study":
        """Fill in what follows from the starting concentrations."""
        scale = main_concentration(network)
        tolerance = tolerance or TOLERANCE_SHARE * scale
        # The integrator's error must stay far below the differences that decide things.
        strictness = tolerance / (TOLERANCE_SHARE * scale)
        threshold = flux_threshold or FLUX_THRESHOLD_SHARE * tolerance
        accuracy = Accuracy(None if strictness >= 1 else max(DEFAULT_RTOL * strictness, 1e-10))
        return cls(
            t_max,
            temperature,
            tolerance,
            threshold,
            accuracy,
            confidence,
            time_points,
            morris_samples,
        )

    @cached_property
    def _edges(self) -> Floats:
        first = min(FIRST_TIME, 1e-6 * self.t_max)
        return np.concatenate([[0.0], np.geomspace(first, self.t_max, self.time_points)])

    @cached_property
    def times(self) -> Floats:
        """0, the middle of each logarithmic interval, and t_max."""
        return np.concatenate([[0.0], (self._edges[1:] + self._edges[:-1]) / 2, [self.t_max]])

    @cached_property
    def durations(self) -> Floats:
        """The time that each of `times` stands for in an integral."""
        return np.concatenate([[0.0], np.diff(self._edges), [0.0]])

    def distance(self, a: Floats, b: Floats) -> Floats:
        """delta_pq(t_max) and Delta_pq in mol/L between two solutions [time, species]."""
        gap = a - b
        delta = np.abs(gap, out=gap).sum(axis=-1) / 2
        return np.array([delta[-1], (delta * self.durations).sum() / self.t_max])

    def upper_quantile(self, values: Floats) -> Floats:
        """The (1 + gamma) / 2 quantile along the first axis, rounded up to an actual value."""
        return np.asarray(np.quantile(values, (1 + self.confidence) / 2, axis=0, method="higher"))
