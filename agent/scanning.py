"""Scanning a network over temperature, concentrations, time or variants."""

import itertools
import math
import os
import time
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agent.machine import available_cores
from agent.meter import Meter, Progress
from agent.notebooks import NotebookResult
from agent.output.publishing import publish
from agent.output.summary.analysis import head_of, unit_of
from agent.output.summary.scan import describe_scan
from agent.output.tables.tidy import SCANNED
from agent.runs.folder import require_empty
from agent.scenario.axes import CONDITIONS, MAX_POINTS, numeric_axis
from agent.scenario.options import options_at
from agent.scenario.settings import KineticsSettings
from network_store import InputError, KinscoutWarning, Network, read_network
from network_store.conditions.corrections import is_tank
from network_store.energies.uncertainty import EnergyDistribution
from network_store.errors import suggestion
from network_store.formats import as_network
from network_store.formats.common.options import OPTION_NAMES, check_range, checked_options
from network_store.formats.sources import variants_of
from network_store.quantities import has_unit
from network_store.settings import validate
from network_store.units import ROOM_TEMPERATURE
from simulators.analysis.jobs import in_threads
from simulators.analysis.propagation.sampling import draw_alike
from simulators.analysis.results.scan import Axis
from simulators.analysis.roles.assignment import check_roles, check_targets
from simulators.analysis.scan import Grid, run_scan

Variants = dict[tuple[str, ...], Network]


def scan(
    network: Network | str | os.PathLike[str] | Mapping[str, Network],
    t_max: float | str | None = None,
    *,
    vary: Mapping[str, Any] | None = None,
    temperature: float | str | None = None,
    members: int | None = None,
    alike: float = 0.0,
    reading: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> NotebookResult:
    """Compute every target, with its interval, on a grid of conditions or variants.

    Args:
        network: A network, the path of one, or a dict of networks by the name of the variant.
        t_max: The reaction time in s, or text such as "2 h". It is not needed if the time is
            varied.
        vary: The values for "temperature", "time", "residence_time" or a species, as a list or as
            text such as "1mM:100mM". For a column of variants in the tables, None takes them all.
        temperature: In K, or text such as "25 C". The default is the network's own, or 298.15 K.
        members: The size of the ensemble at each point, with the nominal member.
        alike: The correlation between the errors of the variants' energies, from 0 to 1.
        reading: Keywords of `read_network`, if `network` is a path.
        out: A new or empty folder for the tables and the report. Without it, nothing is written.
        workers: The number of threads. The default is one for each core.
        progress: A function that is called with a line of text as the work goes on.
        **settings: Keys of a scenario's [analysis] table, such as `product="ester"`.

    Returns:
        A result with a `summary`, `to_frame()` and `plot()`.
    """
    started, vary, reading = time.monotonic(), {} if vary is None else vary, dict(reading or {})
    if not isinstance(vary, Mapping) or len(vary) + isinstance(network, Mapping) < 1:
        raise InputError("vary one thing or more, as in vary={'temperature': [280, 300, 320]}")
    checked_options({"members": members})
    check_range("--alike", alike, 0, 1)
    axes = _axes(network, vary, reading)
    times = [float(axis.values[-1]) for axis in axes if axis.kind == "time"]
    if t_max is None and not times:
        raise InputError("give t_max (--t-max), or vary the time")
    values = {"t_max": times[0] if times else t_max, "temperature": temperature}
    scenario = validate(KineticsSettings, values | {"analysis": settings}, "scan")
    if out is not None:
        require_empty(Path(out))
    if isinstance(network, str | os.PathLike):
        reading |= {"in_seconds": True} if has_unit(t_max) or has_unit(vary.get("time")) else {}
        for axis in (each for each in axes if each.kind == "residence_time"):
            reading["residence_time"] = reading.get("residence_time") or axis.values[0]
    variants = _variants(network, axes, scenario.temperature, reading)
    grid = _grid(axes, variants, scenario, members, float(alike))
    run_jobs = in_threads(available_cores() if workers is None else workers)
    with Meter("scanning", progress) as show:
        results = run_scan(grid, run_jobs, show)
    first = next(iter(variants.values()))
    fields = describe_scan(results, unit_of(scenario.analysis, first))
    summary = {**head_of(SCANNED, first, scenario.model_dump(), started), **fields}
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)
        with Meter("drawing the figures", progress):
            publish(Path(out), summary, {})
    return NotebookResult(summary)


def _axes(source: Any, vary: Mapping[str, Any], reading: Mapping[str, Any]) -> list[Axis]:
    axes = (
        [Axis("variant", "variant", tuple(map(str, source)))] if isinstance(source, Mapping) else []
    )
    options = checked_options({key: reading.get(key) for key in OPTION_NAMES})
    for name, given in vary.items():
        is_ours = name in CONDITIONS or not isinstance(source, str | os.PathLike)
        known = [] if is_ours else variants_of(Path(source), name, options)
        if given is None and not known:
            raise InputError(
                f"vary {name}: the tables have no such column of variants; anything else needs "
                f"values, as in {name}=280:340 or {name}=0.1,0.2"
            )
        listed = known if given is None else given.split(",") if isinstance(given, str) else given
        chosen = tuple(dict.fromkeys(str(each).strip() for each in listed)) if known else ()
        axes.append(Axis("variant", name, chosen) if known else numeric_axis(str(name), given))
    if not 1 <= (count := math.prod(len(axis.values) for axis in axes)) <= MAX_POINTS:
        raise InputError(f"the scan has {count} points; it can have 1 to {MAX_POINTS}")
    for (_, name), times in Counter(axis[:2] for axis in axes).most_common(1):
        if times > 1:
            raise InputError(f"'{name}' is varied twice")
    return axes


def _variants(
    source: Any, axes: list[Axis], temperature: float | None, reading: dict[str, Any]
) -> Variants:
    if not isinstance(source, str | os.PathLike):
        if reading:
            raise InputError("`reading` is for a path, and this network has been read")
        named = source.items() if isinstance(source, Mapping) else [(None, source)]
        return {() if k is None else (str(k),): as_network(v, temperature) for k, v in named}
    columns = [axis for axis in axes if axis.kind == "variant"]
    middle = {a.name: a.values[len(a.values) // 2] for a in axes if a.kind == "concentration"}
    variants = {}
    for chosen in itertools.product(*(map(str, axis.values) for axis in columns)):
        where = dict(zip((axis.name for axis in columns), chosen, strict=True))
        own = reading | {"where": dict(reading.get("where") or {}) | where, "members": None}
        with warnings.catch_warnings(action="ignore", category=KinscoutWarning):  # kept as caveats
            variants[chosen] = _read(source, own | {"temperature": temperature}, middle)
    return variants


def _read(path: Any, reading: dict[str, Any], middle: dict[str, Any]) -> Network:
    """Equivalents, a tank's feed and third bodies follow the mixture as it is given. Only if that
    is not enough to read it do they follow the `middle` of the scan."""
    try:
        return read_network(path, **reading)
    except InputError:
        if not middle:
            raise
    reading["concentrations"] = dict(reading.get("concentrations") or {}) | middle
    network = read_network(path, **reading)
    shown = " and ".join(f"{name} at {c0:g} mol/L" for name, c0 in middle.items())
    network.caveats += (f"equivalents and third bodies are worked out once, for {shown}",)
    return network


def _grid(
    axes: list[Axis],
    variants: Variants,
    scenario: KineticsSettings,
    members: int | None,
    alike: float,
) -> Grid:
    networks = list(variants.values())
    temperatures = [float(v) for axis in axes if axis.kind == "temperature" for v in axis.values]
    own = {each.temperature for each in networks} - {None}
    if len(own) > 1 and not (scenario.temperature or temperatures):
        raise InputError("the variants belong to different temperatures; give one")
    temperature = scenario.temperature or next(iter(own), None) or ROOM_TEMPERATURE
    options = options_at(scenario, temperature)
    for network in networks:
        for axis in (each for each in axes if each.kind == "concentration"):
            if axis.name not in network.species:
                hint = suggestion(axis.name, [*network.species, *CONDITIONS])
                raise InputError(f"vary {axis.name}: there is no such species{hint}")
        if any(each.kind == "residence_time" for each in axes) and not is_tank(network):
            raise InputError("vary residence_time: read the network with a residence_time first")
        check_roles(network, None, None, options.product)
        check_targets(network, options)
    drawn = [each.copy() for each in draw_alike(networks, members, options.seed, alike)]
    known = [
        each.distribution for each in networks if isinstance(each.distribution, EnergyDistribution)
    ]
    if alike and (not networks[1:] or len(known) < len(networks)):
        raise InputError("--alike needs an axis of variants, and a sigma for their energies")
    if alike == 1:
        drawn[0].caveats += (
            "the variants share all of their errors, so the differences between them count as "
            "exact; --alike 0.8 leaves them a part of their own",
        )
    if networks[1:] and not alike and any(each.sigmas.covariance for each in known):
        drawn[0].caveats += (
            "a covariance says nothing of how errors go together from variant to variant, so the "
            "chances are rough; member columns would",
        )
    for network in (
        drawn if temperatures else ()
    ):  # so that it is said if its numbers hold there alone
        network.temperature = network.temperature or temperature
    grid = Grid(tuple(axes), dict(zip(variants, drawn, strict=True)), options)
    check_roles(grid.at(grid.middle)[0], options.substrate, options.catalyst)
    return grid
