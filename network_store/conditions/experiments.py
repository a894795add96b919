"""Concentrations that were measured, and the conditions under which they were."""

from dataclasses import dataclass
from typing import NamedTuple

from network_store.conditions.temperature import at_temperature
from network_store.model.equations import Side, format_side
from network_store.model.network import Floats, Network


class Series(NamedTuple):
    """Of one species or a sum of them, in s and mol/L."""

    observed: Side
    times: Floats
    values: Floats
    errors: Floats  # standard deviations; NaN where none is given

    @property
    def name(self) -> str:
        return format_side(self.observed)


@dataclass(frozen=True)
class Experiment:
    name: str
    temperature: float | None
    concentrations: dict[str, float]  # those that differ from the network's
    series: list[Series]

    def set_up(self, network: Network) -> Network:
        own = at_temperature(network, self.temperature) if self.temperature else network
        return own.with_concentrations(self.concentrations)


@dataclass(frozen=True)
class Measured:
    source: str
    experiments: list[Experiment]
    warnings: list[str]
