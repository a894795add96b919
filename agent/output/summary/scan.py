"""A scan as the fields of summary.json. docs/scans.md explains each."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from agent.output.summary.quantities import describe_estimate
from agent.output.summary.warnings import of_the_ensemble
from agent.output.tables.tidy import axis_title
from network_store.conditions.corrections import is_tank
from network_store.conditions.temperature import temperature_warnings
from network_store.intervals import interval_coverage
from network_store.journal.serialisation import JsonDict
from network_store.model.network import Floats
from network_store.units import KJ_PER_MOL
from simulators.analysis.propagation.estimates import Estimate
from simulators.analysis.scan import Grid, Place, Quantity, Reading, Subjects, chance_to_be_best

_AXIS_UNITS = {"temperature": "K", "time": "s", "concentration": "mol/L", "variant": ""}
# In the order in which they are shown: the name, the label, the unit, and which way is better.
_KINDS = {
    "yield": ("yield", "yield of {0}", "", 1),
    "selectivity": ("selectivity", "selectivity for {0}", "", 1),
    "excess": ("excess", "excess of {0} over {1}", "", 1),
    "conversion": ("conversion", "conversion of {0}", "", 0),
    "time": ("time to {level:g}% conversion", "time to {level:g}% conversion", "s", -1),
    "turnover_frequency": ("turnover frequency", "turnover frequency for {0}", "1/s", 1),
    "initial_rate": ("initial rate", "initial rate of {0}", "mol/(L s)", 0),
    "order": ("order", "order in {0}", "", 0),
    "activation_energy": ("activation energy", "apparent activation energy", "", 0),
    "amount": ("amount", "amount of {0}", "mol/L", 1),
    "ratio": ("ratio", "ratio of {0} to {1}", "", 0),
    "turnover_number": ("turnover number", "turnover number for {0}", "", 0),
}


def describe_scan(grid: Grid, subjects: Subjects, readings: list[Reading], unit: str) -> JsonDict:
    members = len(next(iter(grid.networks.values())).members)
    found = dict.fromkeys(quantity for reading in readings for quantity in reading.values)
    quantities = []
    for quantity in sorted(found, key=lambda each: list(_KINDS).index(each.kind)):
        blank = np.full(members, np.nan)
        values = np.array([reading.values.get(quantity, blank) for reading in readings])
        values /= KJ_PER_MOL[unit] if quantity.kind == "activation_energy" else 1.0
        quantities.append(_quantity(grid, quantity, values.reshape(*grid.shape, -1), unit))
    axes = [
        {"kind": kind, "name": name, "unit": _AXIS_UNITS[kind], "values": list(values)}
        for kind, name, values in grid.axes
    ]
    kinds, roles = {axis.kind for axis in grid.axes}, subjects.roles
    return {
        "members": members,
        "t_max": None if "time" in kinds else grid.t_max,
        "temperature": None if "temperature" in kinds else grid.temperature,
        "energy_unit": unit,
        "interval": grid.wishes.interval,
        "interval_is_covered": grid.wishes.interval <= interval_coverage(members),
        "roles": {role: getattr(roles, role) for role in ("substrate", "product", "catalyst")},
        "axes": axes,
        "quantities": quantities,
        "warnings": list(
            dict.fromkeys([*_of_the_grid(grid), *roles.doubts, *_of_points(grid, axes, readings)])
        ),
    }


def _quantity(grid: Grid, quantity: Quantity, values: Floats, energy_unit: str) -> JsonDict:
    name, label, unit, sense = _KINDS[quantity.kind]
    level, chances = 100 * (quantity.level or 0), dict[str, Floats]()
    variants = tuple(index for index, axis in enumerate(grid.axes) if axis.kind == "variant")
    if sense:
        merit = sense * values
        for index, axis in enumerate(grid.axes):
            if axis.kind == quantity.kind == "time":  # waiting longer shows it, and changes nothing
                np.moveaxis(merit, index, 0)[np.array(axis.values) != max(axis.values)] = np.nan
        chances["chance_best"] = chance_to_be_best(merit, tuple(range(len(grid.axes))))
    if sense and variants:
        chances["chance_best_variant"] = chance_to_be_best(sense * values, variants)
    nothing = {"nominal": None, "low": None, "high": None, "members": 0}
    points = [
        {"at": _values_at(grid, place)}
        | (describe_estimate(Estimate.of(values[place], grid.wishes.interval)) or nothing)
        | {key: float(own[place]) for key, own in chances.items() if np.isfinite(own[place])}
        for place in grid.places
    ]
    return {
        "kind": quantity.kind,
        "name": name.format(level=level),
        "label": label.format(*quantity.species, level=level),
        "species": list(quantity.species),
        "unit": energy_unit if quantity.kind == "activation_energy" else unit,
        "best": _best(grid, quantity, points, chances["chance_best"]) if sense else None,
        "points": points,
    }


def _best(
    grid: Grid, quantity: Quantity, points: list[JsonDict], chances: Floats
) -> JsonDict | None:
    if np.isnan(chances).all():
        return None
    index = int(np.nanargmax(chances))
    edges = [
        axis.name
        for axis, own in zip(grid.axes, grid.places[index], strict=True)
        if axis.kind not in ("variant", quantity.kind) and own in (0, len(axis.values) - 1)
    ]
    rivals = int((chances >= 0.9 * chances.max()).sum()) - 1
    return points[index] | {"at_the_end_of": edges, "as_likely": rivals}


def _values_at(grid: Grid, place: Place) -> list[object]:
    return [axis.values[index] for axis, index in zip(grid.axes, place, strict=True)]


def _of_the_grid(grid: Grid) -> Iterator[str]:
    networks, kinds = list(grid.networks.values()), {axis.kind for axis in grid.axes}
    heats = [float(v) for axis in grid.axes if axis.kind == "temperature" for v in axis.values]
    for network in networks:
        yield from network.notes + network.caveats
        for temperature in (min(heats), max(heats)) if heats else (grid.temperature,):
            yield from temperature_warnings(network, temperature)
        yield from of_the_ensemble(len(network.members), len(network.members), grid.wishes.interval)
        if is_tank(network) or network.recipe:
            yield "rates, orders and activation energies need a batch without a recipe"
        if is_tank(network) and "concentration" in kinds:
            yield "the concentrations that are varied are the tank's charge; its feed stays"
        first = min((float(a.values[0]) for a in grid.axes if a.kind == "time"), default=np.inf)
        if any(action.add and action.until > first for action in network.recipe.actions):
            yield "yields count what has been added by each time, so compare the amounts"
    steps = {key: {r.equation for r in n.reactions.values()} for key, n in grid.networks.items()}
    names = {frozenset(each.species) for each in networks}
    for key, own in steps.items() if len(names) == 1 else ():
        if lacking := sorted(set().union(*steps.values()) - own):
            yield f"{', '.join(key)} lacks {lacking[0]}, which another variant has"


def _of_points(grid: Grid, axes: list[JsonDict], readings: list[Reading]) -> Iterator[str]:
    places: dict[str, list[Place]] = defaultdict(list)
    for place, reading in zip(grid.places, readings, strict=True):
        for doubt in reading.doubts:
            places[doubt].append(place)
    for doubt, own in list(places.items())[:5]:
        pairs = zip(axes, _values_at(grid, own[0]), strict=True)
        where = ", ".join(f"{axis_title(axis)} = {value}" for axis, value in pairs)
        yield f"at {where}{f' and {len(own) - 1} more points' if own[1:] else ''}: {doubt}"
    if len(places) > 5:
        yield f"there are {len(places) - 5} more such warnings; see the column 'members'"
