"""The question put to a network, and the time grid on which answers are compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from network_store import Network
from network_store.model.network import Floats
from simulators.analysis.targets import ErrorMetric, Target, Wishes
from simulators.kinetics.integrator import ATOL_SHARE, Accuracy
from simulators.kinetics.members import DEFAULT_RTOL
from simulators.kinetics.model import KineticModel, build_model

SOLVENT_FROM = 5.0  # mol/L
TOLERANCE_SHARE = 0.01  # of the limiting reactant
FLUX_THRESHOLD_SHARE = 0.01  # of the tolerance
ROUNDING = 1e-9  # of what a species starts with: a smaller gain is no product
FIRST_TIME = 1e-14  # s, ahead of any step at kT/h
_ANY_SIZE = 1e-20  # of the least starting concentration: the atol that resolves a named trace
_RANKING_POINTS = 250
_LEAST_POINTS = 100  # between two breaks
_RESOLVED = 1e-14  # of a time: the least that can be added to it


def main_concentration(network: Network) -> float:
    """The largest starting concentration in mol/L, solvents and fixed species aside."""
    present = network.starting_materials()
    moving = [c0 for name, c0 in present.items() if not network.species[name].fixed]
    solutes = [c0 for c0 in moving if c0 < SOLVENT_FROM]
    return max(solutes or moving or present.values() or [1.0])


@dataclass(frozen=True)
class AnalysisOptions:
    t_max: float  # s
    temperature: float  # K
    tolerance: float  # epsilon, mol/L
    flux_threshold: float  # G_min, mol/L
    accuracy: Accuracy
    confidence: float = 0.9  # gamma
    time_points: int = 1000  # U
    morris_samples: int = 5  # C
    wishes: Wishes = Wishes()  # noqa: RUF009  (frozen)
    targets: tuple[Target, ...] = ()
    scale: float = 1.0  # mol/L of the most concentrated solute
    given: frozenset[str] = frozenset()  # which of tolerance and flux_threshold are the user's
    breaks: tuple[float, ...] = ()  # s, at which a recipe does something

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
        wishes: Wishes = wishes,
    ) -> "AnalysisOptions":
        """With what follows from the starting concentrations. `aimed` knows the chemistry."""
        scale = main_concentration(network)
        given = {"tolerance": tolerance, "flux_threshold": flux_threshold}
        tolerance = tolerance or TOLERANCE_SHARE * scale
        # Times and turnover wait for the roles. Until then, a product's amount stands for its rate.
        amounts = (
            Target("amount", t.species, t.tolerance) if t.kind == "turnover_frequency" else t
            for t in wishes.named_targets
        )
        targets = tuple(each for each in amounts if each.kind != "time")
        return cls(
            t_max,
            temperature,
            tolerance,
            flux_threshold or FLUX_THRESHOLD_SHARE * tolerance,
            _accuracy(tolerance, scale, _ANY_SIZE if targets else ATOL_SHARE),
            confidence,
            time_points,
            morris_samples,
            wishes,
            targets,
            scale,
            frozenset(name for name, value in given.items() if value),
            tuple(network.recipe.breaks(t_max)),
        )

    def aimed(
        self, targets: tuple[Target, ...], limiting: float | None, finest: float
    ) -> "AnalysisOptions":
        """`limiting` is the mol/L of the limiting reactant; `finest` the least that a target may
        be wrong by, in mol/L."""
        tolerance, threshold = self.tolerance, self.flux_threshold
        if limiting and "tolerance" not in self.given:
            tolerance = min(tolerance, TOLERANCE_SHARE * limiting)
        if "flux_threshold" not in self.given:
            threshold = FLUX_THRESHOLD_SHARE * min(tolerance, finest)
        share = min(ATOL_SHARE, max(1e-3 * finest / self.scale, _ANY_SIZE))
        accuracy = _accuracy(tolerance, self.scale, share)
        return replace(
            self, targets=targets, accuracy=accuracy, tolerance=tolerance, flux_threshold=threshold
        )

    def model(self, network: Network) -> KineticModel:
        return build_model(network, self.temperature, self.t_max)

    def coarser(self) -> "AnalysisOptions":
        """For the many solutions that only rank things."""
        return replace(self, time_points=min(self.time_points, _RANKING_POINTS))

    @cached_property
    def _edges(self) -> Floats:
        return log_grid(self.t_max, self.time_points, self.breaks)

    @cached_property
    def times(self) -> Floats:
        """0, the middle of each logarithmic interval, and t_max."""
        return np.concatenate([[0.0], (self._edges[1:] + self._edges[:-1]) / 2, [self.t_max]])

    @cached_property
    def durations(self) -> Floats:
        """The time that each of `times` stands for in an integral."""
        return np.concatenate([[0.0], np.diff(self._edges), [0.0]])

    def gauge(self, species: Sequence[str]) -> ErrorMetric:
        return ErrorMetric(self.targets, species, self.times, self.durations, self.tolerance)

    def upper_quantile(self, values: Floats) -> Floats:
        """The (1 + gamma) / 2 quantile along the first axis, rounded up to an actual value."""
        return np.asarray(np.quantile(values, (1 + self.confidence) / 2, axis=0, method="higher"))


def log_grid(t_max: float, points: int, breaks: Sequence[float] = ()) -> Floats:
    """From 0 to `t_max`. It starts anew at each break, since anything may be fast again there."""
    parts = [np.array([0.0, *breaks])]
    for start, end in pairwise([0.0, *breaks, t_max]):
        first = min(max(FIRST_TIME, _RESOLVED * start), 1e-6 * (end - start))
        count = max(points // (1 + len(breaks)), min(points, _LEAST_POINTS))
        parts.append(start + np.geomspace(first, end - start, count)[:-1])
        parts.append(np.linspace(start, end, count // 4 if breaks else 0))
    return np.unique(np.concatenate([*parts, [t_max]]))


def _accuracy(tolerance: float, scale: float, atol_share: float) -> Accuracy:
    """The integrator's error must stay far below the differences that decide things."""
    strictness = min(tolerance / (TOLERANCE_SHARE * scale), 1.0)
    usual = strictness == 1 and atol_share == ATOL_SHARE  # which is lax about falling traces
    return Accuracy(None if usual else max(DEFAULT_RTOL * strictness, 1e-10), atol_share=atol_share)
