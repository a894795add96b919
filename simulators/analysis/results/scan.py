"""The results of a scan. docs/scans.md explains the quantities."""

from typing import Literal, NamedTuple

from network_store.model.network import Floats
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.observables import Roles

GridIndex = tuple[int, ...]
"""A point of a scan, given by its index on each axis."""


class Axis(NamedTuple):
    kind: Literal["temperature", "time", "residence_time", "concentration", "variant"]
    name: str  # of the species or the column, where it has one
    values: tuple[float, ...] | tuple[str, ...]


class Quantity(NamedTuple):
    kind: str
    species: tuple[str, ...] = ()
    level: float | None = None  # the conversion of a time


class BestPoint(NamedTuple):
    position: int  # in the list of all points
    at_the_end_of: list[str]  # the axes on which it is the first or the last value
    as_likely: int  # the number of other points with nearly the same chance


class ScannedQuantity(NamedTuple):
    """Lists and arrays have one entry for each point. Activation energies are in kJ/mol."""

    quantity: Quantity
    estimates: list[Estimate]
    chance_best: Floats  # NaN where the quantity has no better direction, or too few values
    chance_best_variant: Floats  # the same among the variants alone
    best: BestPoint | None


class EyringFit(NamedTuple):
    """Of a rate constant, or the difference between the two routes of a ratio."""

    quantity: Quantity
    at: tuple[float | str | None, ...]  # the value on each axis; None stands for the temperature
    enthalpy: Estimate  # kJ/mol
    entropy: Estimate  # kJ/(mol K)
    deviation: float  # the nominal member's largest distance from the line, in ln k


class ScanResults(NamedTuple):
    axes: tuple[Axis, ...]
    points: list[tuple[float | str, ...]]  # each point's value on every axis
    members: int
    t_max: float  # s, unless an axis varies it
    temperature: float  # K, unless an axis varies it
    interval: float
    roles: Roles
    quantities: list[ScannedQuantity]
    eyring: list[EyringFit]
    warnings: list[str]
    point_warnings: dict[str, list[int]]  # the positions of the points to which each applies
