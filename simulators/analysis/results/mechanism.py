"""The reduced mechanism, its pathways, and the reactions and energies that matter most."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from network_store import Network
from network_store.model.equations import Side, format_side
from network_store.model.network import Floats
from network_store.model.rates import side_energy
from network_store.model.stationary_points import StationaryPoint

Method = Literal["dfa", "lba", "flux", "none"]


@dataclass(frozen=True)
class Reduction:
    network: Network
    method: Method
    error: float  # the largest distance of the metric at the (1 + gamma) / 2 quantile, mol/L
    worst_error: float  # the same in the worst member
    dfa_error: float  # what flux analysis alone gave


@dataclass(frozen=True)
class Sensitivity:
    reaction: str  # its id
    final: float  # z_delta, mol/L
    averaged: float  # z_Delta, mol/L
    critical: bool
    unsolved: int  # samples that could not be solved; they make the reaction critical
    targets: tuple[float, ...] = ()  # the mean effect on each, as the metric reads it
    block_size: int = 1  # The effects are an equal share of those of so many reactions.

    @property
    def size(self) -> float:
        return max(self.final, self.averaged, *self.targets)


@dataclass(frozen=True)
class Influence:
    structures: tuple[StationaryPoint, ...]  # that have to be computed together
    effects: Floats  # by distance of the metric: the standard deviation that they cause
    shares: Floats  # the same: their share of the variance
    share: float  # over the distances that are too wide

    @property
    def size(self) -> float:
        return float(self.effects.max())


@dataclass(frozen=True)
class DirectedReaction:
    """A reaction in one direction, averaged over the ensemble."""

    reaction: str
    forward: bool
    consumed: Side
    formed: Side
    passed: float  # mol/L in this direction
    net: float  # the same, less what went back
    log_time: float


@dataclass(frozen=True)
class Pathway:
    """Steps that follow each other without a branch."""

    steps: tuple[DirectedReaction, ...]

    @property
    def equation(self) -> str:
        sides = [self.steps[0].consumed, *(step.formed for step in self.steps)]
        return " -> ".join(map(format_side, sides)).strip()

    @property
    def amount(self) -> float:
        """mol/L through its narrowest step. A step that only seeds a cycle counts what it sent."""
        return min(step.net if step.net > 0 else step.passed for step in self.steps)


class RouteReaction(NamedTuple):
    """A step of a route. It takes `source` to `target`; its other species join or leave."""

    reaction: str
    forward: bool
    source: str | None  # None for an inflow
    target: str

    def sides(self, network: Network) -> tuple[Side, Side]:
        """What it consumes, and what it forms."""
        reaction = network.reactions[self.reaction]
        left, right = reaction.reactants, reaction.products
        return (left, right) if self.forward else (right, left)


def free_energy_profile(network: Network, route: list[RouteReaction]) -> Floats | None:
    """[point, member] in kJ/mol from the start: minima and transition states in turn.

    Species that join or leave count at 1 mol/L. None if a step is given by rate constants.
    One that runs one way has no energy to end at, so the profile ends at its top.
    """
    points = [np.zeros(len(network.members))]
    for leg in route:
        top = network.reactions[leg.reaction].ts_energy
        if top is None:
            return None
        if not network.reactions[leg.reaction].reversible:
            return np.array(
                [*points, points[-1] + top - side_energy(network, leg.sides(network)[0])]
            )
        before, after = (side_energy(network, side) for side in leg.sides(network))
        points += [points[-1] + top - before, points[-1] + after - before]
    return np.array(points)
