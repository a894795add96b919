"""From a file or a table in memory to experiments."""

import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from network_store.conditions.corrections import is_tank
from network_store.conditions.experiments import Experiment, Measured, Series
from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.options import check_temperature
from network_store.formats.common.text import read_text
from network_store.formats.measured.blocks import blocks_of
from network_store.formats.measured.columns import is_header
from network_store.formats.measured.points import (
    Conditions,
    DataPoint,
    DataPointReader,
    with_units_row,
)
from network_store.formats.spreadsheets.column_units import temperatures_in
from network_store.formats.spreadsheets.extras import holds_numbers
from network_store.formats.spreadsheets.in_memory import sheet_of
from network_store.formats.spreadsheets.sheets import Sheet, find_sheet, parse_sheet
from network_store.model.equations import Side
from network_store.model.network import SOLVENT_FROM, Network
from network_store.quantities import amount

MAX_POINTS, MAX_EXPERIMENTS = 20_000, 100
_ANOTHER_START = 0.1  # of the largest value; a smaller gap at t = 0 is the measurement's error
_LEAST_GAP = 0.02  # of the concentration, for a gap that lies far outside the scatter
_TELLING_GAP = 0.2  # of the measured change, from which a smaller gap is mentioned
_IMPLAUSIBLE = 10  # times all the starting material
_LEAST_SHARE = 0.1  # of a series' largest value, from which a relative error counts


def read_measured(
    source: Any, network: Network, error: float | str | None = None, encoding: str | None = None
) -> Measured:
    """`error` is for the points that have none: in mol/L, or text such as "2 mM" or "5%"."""
    diagnostics, points = Diagnostics(), list[DataPoint]()
    name = str(source) if isinstance(source, str | os.PathLike) else "measured"
    in_the_name = temperatures_in(Path(name).stem, is_name=True)
    for title, sheet in _sheets(source, name, diagnostics, encoding):
        if len(sheet.rows) > MAX_POINTS:
            raise InputError(f"{sheet.source}: more than the limit of {MAX_POINTS} rows")
        for block in blocks_of(with_units_row(sheet), title, diagnostics):
            temperature = block.temperature or (
                None if in_the_name[1:] else min(in_the_name, default=None)
            )
            own = DataPointReader(block.sheet, network, diagnostics, block.name, temperature)
            points += (found := list(own.points()))
            kelvins = {each.conditions.temperature or 0.0 for each in found}
            if temperature and temperature in kelvins:
                subject = f"'{block.name}'" if block.name else "it"
                diagnostics.warn(
                    f"{sheet.source}: by its title or name, {subject} is at {temperature:g} K"
                )
            elif block.temperature and all(abs(k - block.temperature) > 0.5 for k in kelvins):
                diagnostics.warn(
                    f"{sheet.source}: {temperature:g} K in its title or name is not used, since "
                    "its rows give other temperatures"
                )
    used = {point.conditions.temperature or 0.0 for point in points}
    if 0.0 in used and len(used) > 1:
        diagnostics.warn(f"{name}: some rows have no temperature, and are taken at the network's")
    for kelvin in in_the_name:
        if used and min(abs(each - kelvin) for each in used) > 0.5:
            diagnostics.warn(f"{name}: {kelvin:g} K in the file's name is not used")
    diagnostics.warnings = list(dict.fromkeys(diagnostics.warnings))
    groups: dict[Conditions, dict[Side, list[DataPoint]]] = defaultdict(lambda: defaultdict(list))
    for point in points:
        groups[point.conditions][point.observed].append(point)
    if len(points) > MAX_POINTS or len(groups) > MAX_EXPERIMENTS:
        raise InputError(
            f"{name}: {len(points)} points in {len(groups)} experiments; the limits are "
            f"{MAX_POINTS} and {MAX_EXPERIMENTS}"
        )
    experiments = []
    for number, (conditions, by_species) in enumerate(groups.items(), 1):
        title = _title(conditions, number, list(groups))
        with diagnostics.at(f"{name}, {title}"):
            check_temperature(conditions.temperature)
            series = [_series(each, {}) for each in by_species.values()]
            starting = _with_first_rows(
                conditions, series, network, f"{name}, {title}", diagnostics
            )
            taken = starting.keys() - dict(conditions.concentrations)
            scales = {
                n: starting[n] / (network.species[n].c0 or 1.0)
                for n in taken
                if not _is_own_share(by_species, n)
            }
            series = _with_errors([_series(each, scales) for each in by_species.values()], error)
            experiments.append(Experiment(title, conditions.temperature, starting, series))
            _check_size(experiments[-1], network, name, diagnostics)
    if not diagnostics.errors and not any(point.time > 0 for point in points):
        raise InputError(f"{name}: no concentration is given after the time 0")
    diagnostics.report(listed_by="")
    return Measured(Path(name).name, experiments, diagnostics.warnings)


def _sheets(
    source: Any, name: str, diagnostics: Diagnostics, encoding: str | None
) -> Iterator[tuple[str, Sheet]]:
    """Each of a workbook's is an experiment."""
    if not isinstance(source, str | os.PathLike):
        yield "", sheet_of(source, name, "time")
        return
    path = Path(source)
    if path.suffix.casefold() in (".xlsx", ".xlsm"):
        from network_store.formats.tables.workbooks import read_pages

        pages = read_pages(path, 2 * MAX_POINTS).items()
        found = {t: find_sheet(f"{path}, sheet '{t}'", rows, is_header) for t, rows in pages}
        for title, rows in pages:
            if not found[title] and any(holds_numbers("time", cells) for _, cells in rows):
                diagnostics.warn(f"{path}: sheet '{title}' has no column 'time', and is left out")
    else:
        found = {
            "": parse_sheet(
                name, read_text(path, diagnostics, encoding), is_header, most_rows=MAX_POINTS
            )
        }
    sheets = {title: sheet for title, sheet in found.items() if sheet}
    if not sheets:
        raise InputError(f"{path}: no header row with 'time' and the names of species")
    yield from ((title * (len(sheets) > 1), sheet) for title, sheet in sheets.items())


def _is_own_share(by_species: dict[Side, list[DataPoint]], name: str) -> bool:
    """A species that starts at 88 % of itself has its percentages of the stated amount."""
    return any(each.basis == name and not each.time for each in by_species[((name, 1),)])


def _series(points: list[DataPoint], scales: dict[str, float]) -> Series:
    """`scales` are for percentages of a species that starts with more or less than was assumed."""
    times, values, errors = np.array([point[2:5] for point in points]).T
    factors, order = (
        np.array([scales.get(p.basis, 1.0) for p in points]),
        times.argsort(kind="stable"),
    )
    return Series(
        points[0].observed, *(a[order] for a in (times, values * factors, errors * factors))
    )


def _with_errors(series: list[Series], error: float | str | None) -> list[Series]:
    if error is None:
        return series
    text, largest = str(error).strip(), max(np.abs(each.values).max() for each in series)
    size = amount(text.removesuffix("%"))
    if size.is_relative or not 0 < size.value < 1e30:
        raise InputError(f"the error is '{text}'; it must be positive, as 0.002, 2 mM or 5%")

    def filled(each: Series) -> Series:
        least = _LEAST_SHARE * (np.abs(each.values).max() or largest or 1.0)
        scale = np.maximum(np.abs(each.values), least) / 100 if text.endswith("%") else 1.0
        return each._replace(
            errors=np.where(np.isnan(each.errors), size.value * scale, each.errors)
        )

    return list(map(filled, series))


def _check_size(
    experiment: Experiment, network: Network, name: str, diagnostics: Diagnostics
) -> None:
    network = experiment.set_up(network)
    is_open = is_tank(network) or any(each.fixed for each in network.species.values())
    total = sum(network.starting_materials().values())
    largest = max(np.abs(each.values).max() for each in experiment.series)
    if largest > _IMPLAUSIBLE * total and not is_open:
        diagnostics.warn(
            f"{name}, {experiment.name}: {largest:g} mol/L is measured, and all starting materials "
            f"come to {total:g}; is a unit or a starting concentration missing?"
        )


def _title(conditions: Conditions, number: int, all_conditions: list[Conditions]) -> str:
    name = conditions.name
    if not name or name.isdigit():
        name = f"experiment {name or number}"
    namesakes = [each for each in all_conditions if each.name and each.name == conditions.name]
    return f"{name}, part {namesakes.index(conditions) + 1}" if namesakes[1:] else name


def _scatter(series: Series) -> float:
    """Estimate the noise from how far each point lies off the parabola through three neighbours.

    Curvature adds to that, so the estimate errs on the high side. It is infinite for few points.
    """
    times, first = np.unique(series.times, return_index=True)
    if len(times) < 7:
        return np.inf
    windows = (sliding_window_view(each, 4) for each in (times, series.values[first]))
    misfits = []
    for t, values in zip(*windows, strict=True):
        weights = 1 / (t[:, None] - t + np.eye(4)).prod(axis=1)  # of the third divided difference
        misfits.append(weights @ values / np.linalg.norm(weights))
    return float(np.sqrt(np.mean(np.square(misfits))))


def _with_first_rows(
    conditions: Conditions,
    series: list[Series],
    network: Network,
    place: str,
    diagnostics: Diagnostics,
) -> dict[str, float]:
    """A value at t = 0 that is far from the network's states another starting concentration."""
    starting, taken = dict(conditions.concentrations), []
    sizes = [np.abs(each.values).max() for each in series]
    largest = max([size for size in sizes if size < SOLVENT_FROM] or sizes)
    added = network.recipe.added(0.0)
    for each in series:
        (name, count), first = each.observed[0], each.values[each.times == 0]
        if each.observed[1:] or count > 1 or name in (*starting, *added) or not len(first):
            continue
        c0 = network.species[name].c0
        first = first * (1.0 if network.species[name].fixed else network.recipe.volumes(0.0))
        allowed = _ANOTHER_START * (max(c0, np.abs(each.values).max()) if c0 else largest)
        if np.ptp(first) > 2 * np.fmax(allowed, 4 * each.errors[0]):
            raise InputError(
                f"'{name}' starts at {first.min():g} and at {first.max():g}; tell the experiments "
                "apart in a column 'experiment'"
            )
        noise = (_scatter(each) if np.isnan(each.errors[0]) else each.errors[0]) / len(first) ** 0.5
        is_resolved = c0 and abs(first.mean() - c0) > max(4 * noise, _LEAST_GAP * c0)
        if is_resolved or abs(first.mean() - c0) > np.fmax(allowed, 4 * each.errors[0]):
            starting[name] = max(float(first.mean()), 0.0)
            taken.append(f"{name} at {starting[name]:.4g} mol/L and not {c0:.4g}")
        elif c0 and abs(first.mean() - c0) > np.fmax(
            _TELLING_GAP * np.ptp(each.values), 3 * each.errors[0]
        ):
            diagnostics.warn(
                f"{place}: {name} is taken to start at {c0:.4g} mol/L, and is measured at "
                f"{first.mean():.4g}; if that is right, give it in a column 'c0 {name}'"
            )
    if taken:
        diagnostics.warn(f"{place}: by the row at t = 0, it starts with {', '.join(taken)}")
    if starting and is_tank(network):
        diagnostics.warn(f"{place}: its concentrations are the tank's charge, not its feed")
    return starting
