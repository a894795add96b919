"""The refined energies that an assessment or an analysis works with, and their budget."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from agent.exploration.discoveries import by_level, with_mirror_images
from agent.exploration.state import State
from agent.exploration.values import RefinementKey
from network_store import Network
from network_store.energies.records import EnergyRecord, Records
from network_store.model.stationary_points import StationaryPoint
from simulators.analysis.sensitivity.ensemble_mean import EnsembleMean
from simulators.analysis.sensitivity.selection import Groups


class RefinementRound(NamedTuple):
    verb: str  # for the progress message
    needed: list[RefinementKey]
    likely: list[RefinementKey]  # These may run ahead on workers that would else be idle.


class RefinedEnergies:
    """Starts from the state's refinements, or with `assessed_only` from those of past iterations.

    `budget` is the most refinements that it may hold, failures included. The ensemble means of the
    `stand_in` add no knowledge, so a run never starts from them.
    """

    def __init__(
        self,
        state: State,
        stand_in: bool = False,
        budget: int | None = None,
        assessed_only: bool = False,
    ):
        self.state, self._stand_in, self._budget = state, stand_in, budget
        self.tried = {} if stand_in else state.found.refined(assessed_only)

    @property
    def levels(self) -> list[Records]:
        return by_level(self.tried)

    @property
    def points(self) -> list[StationaryPoint]:
        """The points that have a refined energy at any level."""
        return list(dict.fromkeys(point for level in self.levels for point in level))

    def points_at(self, level: int) -> list[StationaryPoint]:
        return [key.point for key, record in self.tried.items() if record and key.level == level]

    @cached_property
    def network(self) -> Network:
        state, levels = self.state, self.levels
        if not levels:
            return state.network
        if not self._stand_in:
            return state.network_of([state.found.searched, *levels])
        # The means are no other level of theory, so the other energies do not shift with them.
        searched = dict(state.found.searched)
        for level in levels:
            searched |= {p: replace(searched[p], energy=r.energy) for p, r in level.items()}
        return state.network_of([searched])

    def adopt(self, refined: dict[RefinementKey, EnergyRecord | None]) -> list[StationaryPoint]:
        """Return the points that have changed, which include the mirror images."""
        if self._stand_in:
            # An explorer sees one structure, so it cannot know where each member's zero lies.
            mean = EnsembleMean(self.network)
            for key, record in refined.items():
                zero = mean(key.point) - mean(key.point).mean()
                refined[key] = record and replace(record, energy=record.energy + zero)
        refined = with_mirror_images(refined, self._mirror_images)
        self.tried |= refined
        vars(self).pop("network", None)
        return [key.point for key in refined]

    @cached_property
    def _mirror_images(self) -> dict[StationaryPoint, StationaryPoint]:
        return self.state.found.mirror_images()

    def keys_of(self, groups: Groups, level: int) -> list[RefinementKey]:
        """Of two mirror images, only the first is computed."""
        points = (self._mirror_images.get(point, point) for group in groups for point in group)
        return [RefinementKey(point, level) for point in dict.fromkeys(points)]

    def affordable(self, groups: Groups, share: float = 1.0) -> Groups:
        """Return the first groups that fit in this share of what is left of the budget."""
        chosen = set[StationaryPoint]()
        for count, group in enumerate(groups):
            chosen.update(group)
            if self._budget is not None and len(chosen) > share * (self._budget - len(self.tried)):
                return groups[:count]
        return groups
