"""The question put to a network, and the time grid on which answers are compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np

from network_store import Network
from network_store.model.network import SOLVENT_FROM, Floats
from simulators.analysis.targets import LEAST_AMOUNT, ErrorMetric, Target, without_repeats
from simulators.kinetics.integrator import ATOL_SHARE, Accuracy
from simulators.kinetics.members import DEFAULT_RTOL
from simulators.kinetics.model import KineticModel, build_model

TOLERANCE_SHARE = 0.01  # of the limiting reactant
FLUX_THRESHOLD_SHARE = 0.01  # of the tolerance
ROUNDING = 1e-9  # of what a species starts with: a smaller gain is no product
FIRST_TIME = 1e-14  # s, ahead of any step at kT/h
_SCARCE = 3  # A reactant this many times scarcer than the main one lowers the threshold.
_TRACE_SHARE = 10  # times flux_share, as a share of the error that a named target allows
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
    """The user's settings (docs/targets.md), and every tolerance that follows from them.

    `resolve_targets` fills in the last three fields from a network's kinetics. Until then, the
    targets and tolerances rest on the starting concentrations alone.
    """

    t_max: float  # s
    temperature: float  # K
    scale: float = 1.0  # mol/L of the most concentrated solute
    breaks: tuple[float, ...] = ()  # the times in s at which a recipe acts
    given_tolerance: float | None = None
    given_flux_threshold: float | None = None
    given_targets: tuple[Target, ...] | None = ()  # If None, they are inferred.
    compare: tuple[tuple[str, str], ...] = ()
    confidence: float = 0.9  # gamma
    time_points: int = 1000  # U
    morris_samples: int = 5  # C
    substrate: str | None = None
    product: str | None = None
    catalyst: str | None = None
    target_conversion: float = 0.5
    rate_time: float | None = None  # s
    rate_control: bool | None = None
    rate_control_at: Literal["composition", "product"] = "composition"
    labels: tuple[str, ...] = ()
    label_tunnelling: str | None = None
    interval: float = 0.9
    seed: int = 0
    resolved_targets: tuple[Target, ...] | None = None
    limiting_amount: float = math.inf  # mol/L of the limiting reactant
    finest_error: float | None = None  # the smallest error in mol/L that a target allows

    @classmethod
    def of(
        cls,
        network: Network,
        t_max: float,
        temperature: float,
        tolerance: float | None = None,
        flux_threshold: float | None = None,
        **settings: Any,
    ) -> Self:
        """Make the options for `network`. `settings` are further fields."""
        given: dict[str, Any] = {
            "given_tolerance": tolerance,
            "given_flux_threshold": flux_threshold,
        }
        return cls(t_max, temperature, **given, **settings).for_network(network)

    def for_network(self, network: Network) -> Self:
        """Take the scale of concentrations and the times of the recipe from `network`."""
        breaks = tuple(network.recipe.breaks(self.t_max))
        return replace(self, scale=main_concentration(network), breaks=breaks)

    @cached_property
    def named_targets(self) -> tuple[Target, ...]:
        implied = [Target("ratio", pair) for pair in self.compare]
        implied += [Target("amount", (self.product,))] if self.product else []
        return without_repeats([*(self.given_targets or ()), *implied])

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        """Until they are resolved, times are left out and an amount stands for its turnover."""
        if self.resolved_targets is not None:
            return self.resolved_targets
        return tuple(
            replace(target, kind="amount") if target.kind == "turnover_frequency" else target
            for target in self.named_targets
            if target.kind != "time"
        )

    @property
    def tolerance(self) -> float:
        """Epsilon in mol/L."""
        return self.given_tolerance or TOLERANCE_SHARE * min(self.scale, self.limiting_amount)

    @property
    def flux_threshold(self) -> float:
        """G_min in mol/L: the reduction drops species through which less passes."""
        smallest = min(self.tolerance, self.finest_error or math.inf)
        return self.given_flux_threshold or FLUX_THRESHOLD_SHARE * smallest

    @property
    def accuracy(self) -> Accuracy:
        """The integrator's error must stay far below the differences that decide things."""
        if self.finest_error is None:
            atol_share = _ANY_SIZE if self.targets else ATOL_SHARE
        else:
            atol_share = min(ATOL_SHARE, max(1e-3 * self.finest_error / self.scale, _ANY_SIZE))
        strictness = min(self.tolerance / (TOLERANCE_SHARE * self.scale), 1.0)
        if strictness == 1 and atol_share == ATOL_SHARE:
            return Accuracy(atol_share=atol_share)  # The default rtol is lax on falling traces.
        return Accuracy(max(DEFAULT_RTOL * strictness, 1e-10), atol_share=atol_share)

    def exploration_threshold(
        self, flux_share: float, turnover: float, scarcest: float, named: Floats
    ) -> float:
        """The amount in mol/L that must enter a species for it to be explored.

        `turnover` is the most that any species gains, `scarcest` the least starting concentration
        of a species that is consumed, and `named` holds the amounts of the targets' species.
        """
        # While almost nothing has reacted, a trace is the main product and may be a seed.
        scale = min(self.tolerance, turnover)
        if not self.given_tolerance:  # A scarce species may be the limiting reactant or a catalyst.
            scale = min(scale, _SCARCE * TOLERANCE_SHARE * scarcest)
        allowed = named * [target.tolerance for target in self.targets for _ in target.species]
        # Unknown reactions can change a trace by at most what enters the unexplored species.
        share = min(flux_share * _TRACE_SHARE, 1.0)
        for_targets = max(share * allowed.min(initial=np.inf), LEAST_AMOUNT) if share else 0.0
        return float(min(flux_share * scale, for_targets))

    def model(self, network: Network) -> KineticModel:
        products = [t.species[0] for t in self.named_targets if t.kind == "turnover_frequency"]
        counted = [*products, self.product] if self.product else products
        return build_model(network, self.temperature, self.t_max, counted)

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

    def error_metric(self, species: Sequence[str]) -> ErrorMetric:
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
