"""One question under many conditions, with the same members at each."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from network_store import InputError, Network
from network_store.conditions.corrections import is_tank, with_residence_time
from network_store.conditions.temperature import (
    at_temperature,
    temperature_warnings,
    without_curves,
)
from network_store.conditions.third_bodies import has_third_bodies, third_body_warnings
from network_store.model.network import Floats
from network_store.model.presence import absence_warnings
from simulators.analysis.jobs import RunJobs
from simulators.analysis.observables.eyring import eyring_fits
from simulators.analysis.observables.orders import InitialRate
from simulators.analysis.observables.performance import PerformanceMetrics
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.observables import Roles
from simulators.analysis.results.scan import (
    Axis,
    BestPoint,
    GridIndex,
    Quantity,
    ScannedQuantity,
    ScanResults,
)
from simulators.analysis.roles.assignment import assign_roles
from simulators.analysis.roles.flux_graph import solve_for_roles
from simulators.analysis.targets import Target
from simulators.analysis.warnings import ensemble_warnings

_LISTED = 6  # products
_TIME_POINTS = 200
_STILL_INITIAL = 0.05
_DIRECTIONS = {"time": -1} | dict.fromkeys(
    ("yield", "selectivity", "excess", "turnover_frequency", "amount"), 1
)  # 1 if more is better
_TIE = 1e-3  # of the best value
_STRAIGHT = 0.1  # the distance in ln k up to which an Eyring plot is a line
_CURVED = (
    "an Eyring plot is curved, as when the resting state or the deciding barrier changes, so its "
    "enthalpy and entropy are averages over the range"
)


class ScanPoint(NamedTuple):
    """What was found at one point."""

    values: dict[Quantity, Floats]  # [member]
    warnings: list[str]


class ScanSpecies(NamedTuple):
    """Settled once, so that every point answers the same question."""

    roles: Roles
    products: tuple[str, ...]
    pairs: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Grid:
    axes: tuple[Axis, ...]
    networks: Mapping[tuple[str, ...], Network]  # by their values on the axes of variants
    options: AnalysisOptions  # An axis overrides its time or its temperature.

    @property
    def shape(self) -> GridIndex:
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def indices(self) -> list[GridIndex]:
        return list(np.ndindex(self.shape))

    @property
    def middle(self) -> GridIndex:
        return tuple(0 if axis.kind == "variant" else len(axis.values) // 2 for axis in self.axes)

    def at(self, index: GridIndex, roles: Roles | None = None) -> tuple[Network, AnalysisOptions]:
        chosen = [(axis, axis.values[i]) for axis, i in zip(self.axes, index, strict=True)]
        given = {axis.kind: float(value) for axis, value in chosen if axis.kind != "variant"}
        amounts = {axis.name: float(v) for axis, v in chosen if axis.kind == "concentration"}
        network = self.networks[tuple(str(v) for axis, v in chosen if axis.kind == "variant")]
        options = self.options
        temperature = given.get("temperature", options.temperature)
        network = at_temperature(network, temperature).with_concentrations(amounts)
        if "residence_time" in given:
            network = with_residence_time(network, given["residence_time"])
        named, present = roles or options, network.starting_materials()
        options = replace(
            options,
            t_max=given.get("time", options.t_max),
            temperature=temperature,
            time_points=_TIME_POINTS,
            substrate=named.substrate if named.substrate in present else None,
            catalyst=named.catalyst if named.catalyst in present else None,
            product=named.product,
        )
        return network, options.for_network(network)


def _choose_species(grid: Grid, run_jobs: RunJobs) -> ScanSpecies:
    """The roles are those in the middle of the ranges. The corners may add products."""
    ends = (
        range(n) if a.kind == "variant" else (0, n - 1)
        for a, n in zip(grid.axes, grid.shape, strict=True)
    )
    indices = list(dict.fromkeys([grid.middle, *itertools.product(*ends)]))
    found = [each for each in run_jobs([partial(_roles, grid, p) for p in indices]) if each.product]
    if not found:
        raise InputError("nothing forms at the ends or in the middle of the scan")
    roles, named = found[0], grid.options.named_targets
    asked = [name for target in named for name in target.species]
    formed = [each.product for each in found] + [n for each in found for n in each.rivals[:2]]
    shared = [n for n in formed if n and all(n in each.species for each in grid.networks.values())]
    if roles.product not in shared:
        raise InputError(f"not every variant has '{roles.product}'; name the product to compare")
    pairs = [each.species for each in named if each.kind == "ratio"] or roles.pairs[:1]
    products = dict.fromkeys([shared[0], *asked, *list(dict.fromkeys(shared))[:_LISTED]])
    return ScanSpecies(
        roles, tuple(products), tuple((a, b) for a, b in pairs if {a, b} <= {*products, *shared})
    )


def run_scan(grid: Grid, run_jobs: RunJobs, progress: Callable[[str], None]) -> ScanResults:
    species, indices, done = _choose_species(grid, run_jobs), grid.indices, itertools.count(1)

    def evaluate_point(index: GridIndex) -> ScanPoint:
        point = _evaluate_point(grid, species, index)
        progress(f"scanning: {next(done)} of {len(indices)} points")
        return point

    points = run_jobs([partial(evaluate_point, index) for index in indices])
    blank = np.full(len(next(iter(grid.networks.values())).members), np.nan)
    quantities = [
        _compare_points(grid, quantity, np.array([p.values.get(quantity, blank) for p in points]))
        for quantity in dict.fromkeys(quantity for point in points for quantity in point.values)
    ]
    point_warnings = defaultdict(list)
    for position, point in enumerate(points):
        for warning in point.warnings:
            point_warnings[warning].append(position)
    has_entropies = not any(map(without_curves, grid.networks.values()))
    eyring = (
        list(eyring_fits(grid.axes, quantities, grid.options.interval)) if has_entropies else []
    )
    curved = [_CURVED] * any(each.deviation > _STRAIGHT for each in eyring)
    return ScanResults(
        axes=grid.axes,
        points=list(itertools.product(*(axis.values for axis in grid.axes))),
        members=len(blank),
        t_max=grid.options.t_max,
        temperature=grid.options.temperature,
        interval=grid.options.interval,
        roles=species.roles,
        quantities=quantities,
        eyring=eyring,
        warnings=[*_grid_warnings(grid), *species.roles.warnings, *curved],
        point_warnings=point_warnings,
    )


def _compare_points(grid: Grid, quantity: Quantity, values: Floats) -> ScannedQuantity:
    """Find the best point from `values` [point, member]."""
    estimates = [Estimate.of(own, grid.options.interval) for own in values]
    merit = _DIRECTIONS.get(quantity.kind, np.nan) * values.reshape(*grid.shape, -1)
    variants = tuple(i for i, axis in enumerate(grid.axes) if axis.kind == "variant")
    among_variants = chance_to_be_best(merit if variants else merit * np.nan, variants).ravel()
    for i, axis in enumerate(grid.axes):
        # A longer t_max reveals a reaction time and does not change it, so only the longest counts.
        if axis.kind == quantity.kind == "time":
            np.moveaxis(merit, i, 0)[np.array(axis.values) != max(axis.values)] = np.nan
    chances, best = chance_to_be_best(merit, tuple(range(len(grid.axes)))).ravel(), None
    if not np.isnan(chances).all():
        position = int(np.nanargmax(chances))
        ends = [
            axis.name
            for axis, i in zip(grid.axes, grid.indices[position], strict=True)
            if axis.kind not in ("variant", quantity.kind) and i in (0, len(axis.values) - 1)
        ]
        best = BestPoint(position, ends, int((chances >= 0.9 * chances.max()).sum()) - 1)
    return ScannedQuantity(quantity, estimates, chances, among_variants, best)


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


def _roles(grid: Grid, index: GridIndex) -> Roles:
    network, options = grid.at(index)
    return assign_roles(solve_for_roles(network, options)[1], options)


def _evaluate_point(grid: Grid, species: ScanSpecies, index: GridIndex) -> ScanPoint:
    network, options = grid.at(index, species.roles)
    solution, graph = solve_for_roles(network, options)
    roles, product = assign_roles(graph, options), species.products[0]
    if roles.substrate == species.roles.substrate:
        # What counts as converted must not change from point to point.
        forms = species.roles.substrate_forms
        roles.substrate_forms = {name: forms[name] for name in forms if name in network.species}
    metrics = PerformanceMetrics(solution, graph, roles, options)
    result, values = metrics.performance(species.products), dict[Quantity, Floats]()
    for name in species.products:
        outcome = result.products[name]
        for kind, estimate in (("yield", outcome.yield_), ("selectivity", outcome.selectivity)):
            values |= {Quantity(kind, (name,)): estimate.values} if estimate else {}
        values[Quantity("amount", (name,))] = metrics.values(Target("amount", (name,)))
    for pair in species.pairs:
        ratio = metrics.ratio(*pair)
        values[Quantity("ratio", pair)] = ratio.ratio.values
        values[Quantity("excess", pair)] = ratio.excess.values
    substrate, warnings = species.roles.substrate or "", list[str]()
    is_renamed = bool(substrate) and substrate not in network.species
    if result.conversion and (is_renamed or substrate == roles.substrate):
        warnings += [f"the substrate is '{roles.substrate}' and not '{substrate}'"] * is_renamed
        values[Quantity("conversion", (substrate,))] = result.conversion.values
        levels = [each.level for each in options.named_targets if each.kind == "time"]
        for level in (levels or [options.target_conversion]) * (not is_tank(network)):
            time = metrics.values(Target("time", level=level))
            values[Quantity("time", (substrate,), level)] = time
    for kind in ("turnover_frequency", "turnover_number"):
        if estimate := getattr(result, kind):
            values[Quantity(kind, (product,))] = estimate.values
    for target in options.named_targets if roles.catalyst and not is_tank(network) else ():
        if target.kind == "turnover_frequency":
            values[Quantity(target.kind, target.species)] = metrics.values(target)
    if not is_tank(network) and not network.recipe:
        gain = solution.concentrations[:, :, graph.column[product]].max(axis=1)
        gain -= network.species[product].c0
        rate = InitialRate(network, options, product, gain, roles.loading, graph.limit(product))
        values |= _rates(grid, network, product, rate)
        scale = roles.loading or (graph.supply_of(roles.substrate) if roles.substrate else 0.0)
        if scale and any(axis.kind == "temperature" for axis in grid.axes):
            values[Quantity("rate_constant", (product,))] = rate.values / scale
        if rate.nominal_conversion > _STILL_INITIAL:
            warnings.append(
                "the cycle is slow to settle, so its initial rate is taken past 5% yield"
            )
        if rate.has_induction_period:
            warnings.append(
                f"'{product}' forms with a lag, so its initial rate, orders and activation energy "
                "are those of the lag, and not of one step"
            )
    warnings += [
        f"member '{name}' was not solved: {why}" for name, why in solution.failures.items()
    ]
    warnings += [f"member '{name}' amplifies small errors" for name in solution.sensitive]
    warnings += absence_warnings(network)
    if has_third_bodies(network):
        warnings += third_body_warnings(network, solution.times, solution.true_concentrations(0))
    return ScanPoint(values, warnings)


def _rates(grid: Grid, network: Network, product: str, rate: InitialRate) -> dict[Quantity, Floats]:
    values = {Quantity("initial_rate", (product,)): rate.values}
    for axis in grid.axes:
        if axis.kind == "temperature" and not without_curves(network):
            values[Quantity("activation_energy", (product,))] = rate.activation_energy()
        elif axis.kind == "concentration" and network.species[axis.name].c0:
            values[Quantity("order", (axis.name,))] = rate.order(axis.name)
    return values


def _grid_warnings(grid: Grid) -> Iterator[str]:
    networks, kinds = list(grid.networks.values()), {axis.kind for axis in grid.axes}
    temperatures = [
        float(v) for axis in grid.axes if axis.kind == "temperature" for v in axis.values
    ]
    for network in networks:
        yield from network.notes + network.caveats
        for temperature in (
            (min(temperatures), max(temperatures)) if temperatures else (grid.options.temperature,)
        ):
            yield from temperature_warnings(network, temperature)
        yield from ensemble_warnings(
            len(network.members), len(network.members), grid.options.interval
        )
        if temperatures and without_curves(network):
            yield "there is no activation energy, since that needs every enthalpy and entropy"
        if is_tank(network) or network.recipe:
            yield "rates, orders and activation energies need a batch without a recipe"
        if is_tank(network) and "concentration" in kinds:
            yield "the concentrations that are varied are the tank's charge; its feed stays"
        first = min((float(a.values[0]) for a in grid.axes if a.kind == "time"), default=np.inf)
        if any(action.add and action.until > first for action in network.recipe.actions):
            yield "yields count what has been added by each time, so compare the amounts"
    equations = {
        key: {r.equation for r in n.reactions.values()} for key, n in grid.networks.items()
    }
    names = {frozenset(each.species) for each in networks}
    for key, own in equations.items() if len(names) == 1 else ():
        if lacking := sorted(set().union(*equations.values()) - own):
            yield f"{', '.join(key)} lacks {lacking[0]}, which another variant has"
