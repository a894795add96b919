"""Conditioning a network's ensemble on measured concentrations."""

import os
import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from agent.machine import available_cores
from agent.meter import Progress, meter
from agent.notebooks import Result
from agent.output.publishing import publish
from agent.output.summary.analysis import head_of, unit_of
from agent.output.summary.fit import describe_energies, describe_steps
from agent.output.summary.measured import describe_measured, doubts_of, sentence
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
from simulators.fitting.optimum import find_optima
from simulators.fitting.posterior import Posterior
from simulators.fitting.prior import MOST_ENERGIES, prior_of
from simulators.fitting.sampling import sample
from simulators.fitting.verdict import judge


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
) -> Result:
    """The best fit, and members drawn from what the data allow. See docs/input/measured.md.

    `measured` is a table's path, a DataFrame or a dict of columns. `error` is for points that have
    none, as 0.002, "2 mM" or "5%"; without it, one is estimated. `settings` are `seed`,
    `interval`, `energy_unit` and `report`.
    """
    started = time.monotonic()
    given = {"temperature": temperature, "members": members}
    asked = validate(
        FitSettings, settings | {k: v for k, v in given.items() if v is not None}, "fit"
    )
    network, kelvin = resolve_temperature(as_network(network, asked.temperature), asked.temperature)
    if not isinstance(measured, Measured):
        measured = read_measured(measured, network, error)
    heats = {each.temperature or kelvin for each in measured.experiments}
    if len(heats) == 1 and asked.temperature is None:
        network, kelvin = resolve_temperature(network, *heats)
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
    with meter(progress) as show:
        optima = find_optima(posterior, asked.seed, show)
        verdict = judge(posterior, optima[0])
        if verdict.fault == "undecided":
            raise InputError(f"{measured.source}: {sentence(verdict)}")
        samples = sample(posterior, optima, asked.members - 1, asked.seed, show)
    points = np.vstack([optima[0].point, samples.points])
    fitted, unit = prior.network(points), unit_of(asked, network)
    source = f"the energies are fitted to {len(posterior.values)} points of {measured.source}"
    source += f" (checksum {zlib.crc32(posterior.values.tobytes()):08x})"
    lasting = [source]  # these go with the network, into every later result
    if source in network.notes:
        lasting.append("they were fitted to these data twice, which makes the intervals too narrow")
    if verdict.fault:
        lasting.append(
            f"the model does not explain {measured.source}, so its intervals mean little"
        )
    if not samples.is_mixed:
        lasting.append("the sampling of the fit did not settle, so the intervals may be too narrow")
    lasting += [doubt for heat in sorted(heats) for doubt in temperature_warnings(network, heat)]
    fitted.notes, fitted.caveats = (*network.notes, *lasting), ()
    doubts = [*network.notes, *network.caveats, *prior.doubts, *lasting[1:]]
    summary = head_of(FITTED, fitted, {"analysis": asked.model_dump()}, started) | {
        "temperature": kelvin,
        "energy_unit": unit,
        "interval": asked.interval,
        "interval_is_covered": asked.interval <= interval_coverage(len(points)),
        "measured": describe_measured(measured, fitted, None, verdict, kelvin, asked.interval),
        "energies": describe_energies(network, prior, points, unit),
        "steps": describe_steps(prior, fitted, kelvin, asked.interval, unit),
        "warnings": list(dict.fromkeys([*doubts, *doubts_of(measured, network, verdict)])),
    }
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)
        publish(Path(out), summary, {"fitted": fitted})
    return Result(summary, fitted)
