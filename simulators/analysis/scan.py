"""One question under many conditions, with the same members at each."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from network_store import InputError, Network
from network_store.conditions.corrections import is_tank
from network_store.conditions.temperature import at_temperature
from network_store.conditions.third_bodies import has_third_bodies, third_body_warnings
from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs
from simulators.analysis.observables.orders import InitialRate
from simulators.analysis.observables.performance import PerformanceMetrics, survey
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.roles.assignment import Roles, assign_roles
from simulators.analysis.targets import Target, Wishes

Place = tuple[int, ...]
"""A point, by its index on each axis."""

_LISTED = 6  # products
_TIME_POINTS = 200
_STILL_INITIAL = 0.05
_TIE = 1e-3  # of the best value


class Axis(NamedTuple):
    kind: Literal["temperature", "time", "concentration", "variant"]
    name: str  # of the species or the column, where it has one
    values: tuple[float, ...] | tuple[str, ...]


class Quantity(NamedTuple):
    kind: str
    species: tuple[str, ...] = ()
    level: float | None = None  # the conversion of a time


class Reading(NamedTuple):
    """What was found at one point."""

    values: dict[Quantity, Floats]  # [member]
    doubts: list[str]


class Subjects(NamedTuple):
    """Settled once, so that every point answers the same question."""

    roles: Roles
    products: tuple[str, ...]
    pairs: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Grid:
    axes: tuple[Axis, ...]
    networks: Mapping[tuple[str, ...], Network]  # by their values on the axes of variants
    t_max: float
    temperature: float
    wishes: Wishes

    @property
    def shape(self) -> Place:
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def places(self) -> list[Place]:
        return list(np.ndindex(self.shape))

    @property
    def middle(self) -> Place:
        return tuple(0 if axis.kind == "variant" else len(axis.values) // 2 for axis in self.axes)

    def at(self, place: Place, roles: Roles | None = None) -> tuple[Network, AnalysisOptions]:
        chosen = [(axis, axis.values[index]) for axis, index in zip(self.axes, place, strict=True)]
        given = {axis.kind: float(value) for axis, value in chosen if axis.kind != "variant"}
        amounts = {axis.name: float(v) for axis, v in chosen if axis.kind == "concentration"}
        network = self.networks[tuple(str(v) for axis, v in chosen if axis.kind == "variant")]
        temperature, wishes = given.get("temperature", self.temperature), self.wishes
        network = at_temperature(network, temperature).with_concentrations(amounts)
        present = network.starting_materials()
        substrate, catalyst = (
            name if (name := getattr(roles or wishes, role)) in present else None
            for role in ("substrate", "catalyst")
        )
        wishes = replace(wishes, substrate=substrate, catalyst=catalyst)
        wishes = replace(wishes, product=roles.product) if roles else wishes
        t_max = given.get("time", self.t_max)
        return network, AnalysisOptions.of(
            network, t_max, temperature, time_points=_TIME_POINTS, wishes=wishes
        )


def find_subjects(grid: Grid, run_jobs: RunJobs) -> Subjects:
    """The roles are those in the middle of the ranges. The corners may add products."""
    ends = (
        range(n) if a.kind == "variant" else (0, n - 1)
        for a, n in zip(grid.axes, grid.shape, strict=True)
    )
    places = list(dict.fromkeys([grid.middle, *itertools.product(*ends)]))
    found = [each for each in run_jobs([partial(_roles, grid, p) for p in places]) if each.product]
    if not found:
        raise InputError("nothing forms at the ends or in the middle of the scan")
    roles, named = found[0], grid.wishes.named_targets
    asked = [name for target in named for name in target.species]
    formed = [each.product for each in found] + [n for each in found for n in each.rivals[:2]]
    shared = [n for n in formed if n and all(n in each.species for each in grid.networks.values())]
    if roles.product not in shared:
        raise InputError(f"not every variant has '{roles.product}'; name the product to compare")
    pairs = [each.species for each in named if each.kind == "ratio"] or roles.pairs[:1]
    products = dict.fromkeys([shared[0], *asked, *list(dict.fromkeys(shared))[:_LISTED]])
    return Subjects(
        roles, tuple(products), tuple((a, b) for a, b in pairs if {a, b} <= {*products, *shared})
    )


def read_points(
    grid: Grid, subjects: Subjects, run_jobs: RunJobs, progress: Callable[[str], None]
) -> list[Reading]:
    """In the order of `grid.places`."""
    done, places = itertools.count(1), grid.places

    def read(place: Place) -> Reading:
        reading = _read(grid, subjects, place)
        progress(f"scanning: {next(done)} of {len(places)} points")
        return reading

    return run_jobs([partial(read, place) for place in places])


def chance_to_be_best(values: Floats, axes: tuple[int, ...]) -> Floats:
    """From [..., member], among the points along `axes`: in what share of the samples each has
    the largest value. Ties share a sample, and one without any value does not count; NaN if
    most are such."""
    samples = values[..., 1:] if values.shape[-1] > 1 else values
    samples = np.where(np.isfinite(samples), samples, -np.inf)
    best = samples.max(axis=axes, keepdims=True)
    wins = np.isfinite(samples) & (samples >= best - _TIE * np.abs(best))
    shares = wins / np.maximum(wins.sum(axis=axes, keepdims=True), 1)
    counted = np.isfinite(best).sum(axis=-1)
    return np.asarray(
        shares.sum(axis=-1) / np.where(2 * counted >= samples.shape[-1], counted, np.nan)
    )


def _roles(grid: Grid, place: Place) -> Roles:
    network, options = grid.at(place)
    return assign_roles(survey(network, options)[1], options.wishes)


def _read(grid: Grid, subjects: Subjects, place: Place) -> Reading:
    network, options = grid.at(place, subjects.roles)
    solution, flux_graph = survey(network, options)
    roles, product = assign_roles(flux_graph, options.wishes), subjects.products[0]
    yardstick = PerformanceMetrics(network, solution, flux_graph, roles, options)
    result, values = yardstick.performance(subjects.products), dict[Quantity, Floats]()
    for name in subjects.products:
        outcome = result.products[name]
        for kind, estimate in (("yield", outcome.yield_), ("selectivity", outcome.selectivity)):
            values |= {Quantity(kind, (name,)): estimate.values} if estimate else {}
        values[Quantity("amount", (name,))] = yardstick.values(Target("amount", (name,)))
    for pair in subjects.pairs:
        ratio = yardstick.ratio(*pair)
        values[Quantity("ratio", pair)] = ratio.ratio.values
        values[Quantity("excess", pair)] = ratio.excess.values
    substrate, doubts = subjects.roles.substrate or "", list[str]()
    is_renamed = bool(substrate) and substrate not in network.species
    if result.conversion and (is_renamed or substrate == roles.substrate):
        doubts += [f"the substrate is '{roles.substrate}' and not '{substrate}'"] * is_renamed
        values[Quantity("conversion", (substrate,))] = result.conversion.values
        levels = [each.level for each in options.wishes.named_targets if each.kind == "time"]
        for level in (levels or [options.wishes.target_conversion]) * (not is_tank(network)):
            time = yardstick.values(Target("time", level=level))
            values[Quantity("time", (substrate,), level)] = time
    for kind in ("turnover_frequency", "turnover_number"):
        if estimate := getattr(result, kind):
            values[Quantity(kind, (product,))] = estimate.values
    for target in options.wishes.named_targets if roles.catalyst and not is_tank(network) else ():
        if target.kind == "turnover_frequency":
            values[Quantity(target.kind, target.species)] = yardstick.values(target)
    if not is_tank(network) and not network.recipe:
        gain = solution.concentrations[:, :, flux_graph.column[product]].max(axis=1)
        gain -= network.species[product].c0
        rate = InitialRate(
            network, options, product, gain, roles.loading, flux_graph.limit(product)
        )
        values |= _rates(grid, network, product, rate)
        if rate.nominal_conversion > _STILL_INITIAL:
            doubts.append("the cycle is slow to settle, so its initial rate is taken past 5% yield")
        if rate.is_in_a_lag:
            doubts.append(
                f"'{product}' forms with a lag, so its initial rate, orders and activation energy "
                "are those of the lag, and not of one step"
            )
    doubts += [f"member '{name}' was not solved: {why}" for name, why in solution.failures.items()]
    doubts += [f"member '{name}' amplifies small errors" for name in solution.sensitive]
    if has_third_bodies(network):
        doubts += third_body_warnings(network, solution.times, solution.true_concentrations(0))
    return Reading(values, doubts)


def _rates(grid: Grid, network: Network, product: str, rate: InitialRate) -> dict[Quantity, Floats]:
    values = {Quantity("initial_rate", (product,)): rate.values}
    for axis in grid.axes:
        if axis.kind == "temperature":
            values[Quantity("activation_energy", (product,))] = rate.activation_energy()
        elif axis.kind == "concentration" and network.species[axis.name].c0:
            values[Quantity("order", (axis.name,))] = rate.order(axis.name)
    return values
