"""Solutions cut down to what their distances need, so that the next iteration can reuse them."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.solution import thinned_grid
from simulators.analysis.targets import ErrorMetric
from simulators.kinetics.model import KineticModel

_EARLY_POINTS = 15


class Outline(NamedTuple):
    """Its members are NaN where they were not solved."""

    species: tuple[str, ...]
    concentrations: Floats  # [member, time, species] on the thinned grid
    targets: Floats  # [member, target], on the scale of the error metric

    @classmethod
    def of(cls, species: tuple[str, ...], y: Floats, options: AnalysisOptions) -> "Outline":
        kept, _ = thinned_grid(options, 1, _EARLY_POINTS)
        return cls(species, y.take(kept, axis=1), options.error_metric(species).scaled_targets(y))

    def distances(self, part: "Outline", options: AnalysisOptions) -> Floats:
        """[member, distance of the metric] to a part of the network; infinite if not solved."""
        column = {name: index for index, name in enumerate(self.species)}
        columns = np.array([column[name] for name in part.species], dtype=int)
        kept, durations = thinned_grid(options, 1, _EARLY_POINTS)
        metric = ErrorMetric((), self.species, options.times[kept], durations, options.tolerance)
        deltas, padded = np.empty((len(self.targets), 2)), np.zeros_like(self.concentrations[:1])
        for member, own in enumerate(self.concentrations):
            padded[0][:, columns] = part.concentrations[member]
            deltas[member] = metric.deltas(own[None], padded)[0]
        distances = np.hstack([deltas, np.abs(self.targets - part.targets)])
        return np.where(np.isnan(distances), np.inf, distances)


class LastOutline:
    """Holds the outline of the last iteration. Using it gives the same bits as solving again."""

    def __init__(self) -> None:
        self._held: dict[object, Outline] = {}

    def keep(self, model: KineticModel, options: AnalysisOptions, outline: Outline) -> None:
        self._held = {_identity(model, options): outline}

    def get(
        self, model: KineticModel, options: AnalysisOptions, solve: Callable[[], Outline]
    ) -> Outline:
        return self._held.get(_identity(model, options)) or solve()


def _identity(model: KineticModel, options: AnalysisOptions) -> object:
    arrays = (model.c0, *model.sides, *model.changed, model.changes, model.constants)
    content = hashlib.blake2b(b"".join(each.tobytes() for each in arrays)).digest()
    # A recipe can change the rate constants by laws that these arrays do not hold.
    return content, model.species, options, model.schedule and object()
