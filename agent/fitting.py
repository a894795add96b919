"""Conditioning a network's ensemble on measured concentrations."""

import os
import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from agent.machine import available_cores
from agent.meter import Meter, Progress
from agent.notebooks import NotebookResult
from agent.output.publishing import publish
from agent.output.schema import FitFields
from agent.output.summary.analysis import head_of, unit_of
from agent.output.summary.measured import (
    describe_barrier_shift,
    describe_energy_shift,
    describe_measured,
    verdict_of,
)
from agent.output.tables.tidy import FITTED
from agent.runs.folder import require_empty
from agent.scenario.settings import FitSettings
from network_store import InputError, Network
from network_store.conditions.experiments import Measured
from network_store.conditions.temperature import resolve_temperature, temperature_warnings
from network_store.formats import as_network
from network_store.formats.measured.reader import read_measured
from network_store.intervals import interval_coverage
from network_store.settings import validate
from simulators.analysis.jobs import in_threads
from simulators.fitting.curves import data_warnings, solve_curves
from simulators.fitting.goodness import assess_fit
from simulators.fitting.optimum import find_optima
from simulators.fitting.posterior import Posterior
from simulators.fitting.prior import MOST_ENERGIES, prior_of
from simulators.fitting.results import DataComparison
from simulators.fitting.sampling import sample
from simulators.fitting.shifts import barrier_shifts, energy_shifts, held_equilibria


def fit(
    network: Network | str | os.PathLike[str],
    measured: Any,
    *,
    error: float | str | None = None,
    temperature: float | str | None = None,
    members: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> NotebookResult:
    """Fit a network's energies or rate constants to measured concentrations.

    Args:
        network: A network, or the path of one.
        measured: The data, as a table's path, a DataFrame or a dict of columns.
        error: The standard deviation of the points that have none, as 0.002, "2 mM" or "5%".
            Without it, one is estimated.
        temperature: In K, or text such as "25 C". The default is the network's own, or 298.15 K.
        members: The size of the fitted ensemble, with the best fit.
        out: A new or empty folder for the tables and the report. Without it, nothing is written.
        workers: The number of threads. The default is one for each core.
        progress: A function that is called with a line of text as the work goes on.
        **settings: Any of `seed`, `interval`, `energy_unit` and `report`.

    Returns:
        A result with a `summary` and the fitted `network`. Its nominal member is the best fit, and
        the others are drawn from what the data allow.
    """
    started = time.monotonic()
    given = {"temperature": temperature, "members": members}
    asked = validate(
        FitSettings, settings | {k: v for k, v in given.items() if v is not None}, "fit"
    )
    network, kelvin = resolve_temperature(
        as_network(network, asked.temperature, in_seconds=True), asked.temperature
    )
    if not isinstance(measured, Measured):
        measured = read_measured(measured, network, error)
    temperatures = {each.temperature or kelvin for each in measured.experiments}
    if len(temperatures) == 1 and asked.temperature is None:
        network, kelvin = resolve_temperature(network, *temperatures)
    network = network.copy()
    network.temperature = kelvin  # what is fitted holds there
    prior = prior_of(network, kelvin)
    if not prior.size:
        raise InputError(
            "nothing is uncertain, so nothing can be fitted; give the energies a sigma (--sigma), "
            "or the rate constants an uncertainty factor (--rate-uncertainty)"
        )
    if prior.size > MOST_ENERGIES:
        raise InputError(
            f"{prior.size} energies are uncertain, and the limit is {MOST_ENERGIES}; fit the "
            "mechanism that `kinscout analyze` leaves in reduced/"
        )
    if out is not None:
        require_empty(Path(out))
    run_jobs = in_threads(available_cores() if workers is None else workers)
    posterior = Posterior(prior, measured, kelvin, run_jobs)
    with Meter("fitting", progress) as show:
        optima = find_optima(posterior, asked.seed, show)
        goodness = assess_fit(posterior, optima[0])
        if goodness.fault == "undecided":
            raise InputError(f"{measured.source}: {verdict_of(goodness)}")
        samples = sample(posterior, optima, asked.members - 1, asked.seed, show)
    points = np.vstack([optima[0].point, samples.points])
    fitted, unit = prior.network(points), unit_of(asked, network)
    source = f"the energies are fitted to {len(posterior.values)} points of {measured.source}"
    source += f" (checksum {zlib.crc32(posterior.values.tobytes()):08x})"
    lasting = [source]  # these go with the network, into every later result
    if source in network.notes:
        lasting.append("they were fitted to these data twice, which makes the intervals too narrow")
    if goodness.fault:
        lasting.append(
            f"the model does not explain {measured.source}, so its intervals mean little"
        )
    if not samples.is_mixed:
        lasting.append("the sampling of the fit did not settle, so the intervals may be too narrow")
    lasting += [
        warning for each in sorted(temperatures) for warning in temperature_warnings(network, each)
    ]
    fitted.notes, fitted.caveats = (*network.notes, *lasting), ()
    curves = [solve_curves(e, fitted, None, kelvin, asked.interval) for e in measured.experiments]
    warnings = [*network.notes, *network.caveats, *prior.warnings, *lasting[1:]]
    warnings = list(dict.fromkeys([*warnings, *data_warnings(measured, network, goodness)]))
    if held := held_equilibria(prior, kelvin):
        warnings.append(
            f"the equilibrium constant of {', '.join(held[:3])}{' and more' * bool(held[3:])} is "
            "not fitted, so the backward constant only follows the forward one; to fit both, give "
            "the species a sigma, or write two one-way reactions"
        )
    barriers = barrier_shifts(prior, fitted, kelvin, asked.interval)
    fields: FitFields = {
        "temperature": kelvin,
        "energy_unit": unit,
        "interval": asked.interval,
        "interval_is_covered": asked.interval <= interval_coverage(len(points)),
        "measured": describe_measured(DataComparison(measured.source, goodness, curves, warnings)),
        "energies": [describe_energy_shift(e, unit) for e in energy_shifts(network, prior, points)],
        "steps": [describe_barrier_shift(each, unit) for each in barriers],
        "warnings": warnings,
    }
    summary = {**head_of(FITTED, fitted, {"analysis": asked.model_dump()}, started), **fields}
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)
        with Meter("drawing the figures", progress):
            publish(Path(out), summary, {"fitted": fitted})
    return NotebookResult(summary, fitted)
