"""Analysing a fixed network."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agent.machine import available_cores
from agent.meter import Meter
from agent.notebooks import Results
from agent.output.files import write_results
from agent.output.publishing import RunResults, add_report
from agent.output.summary.analysis import describe_analysis, head_of, networks_of
from agent.output.summary.measured import describe_measured
from agent.runs.folder import RunFolder, require_empty
from agent.scenario.options import make_options
from agent.scenario.settings import KineticsSettings
from network_store import Network
from network_store.conditions.experiments import Measured
from network_store.conditions.temperature import at_temperature
from network_store.formats import as_network
from network_store.formats.measured.reader import read_measured
from network_store.quantities import has_unit
from network_store.settings import validate
from simulators.analysis.evaluation import evaluate
from simulators.analysis.jobs import in_threads
from simulators.analysis.roles.assignment import check_roles, check_targets
from simulators.analysis.workflow import Analyst
from simulators.quantum.hessians import hessians_from_xtb


def analyze(
    network: Network | str | os.PathLike[str],
    t_max: float | str,
    *,
    temperature: float | str | None = None,
    tolerance: float | None = None,
    measured: Any = None,
    error: float | str | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
    **settings: Any,
) -> Results:
    """Compute yields with their uncertainties, a reduced mechanism and sensitivities.

    Args:
        network: A network, or the path of one.
        t_max: The reaction time in s, or text such as "2 h".
        temperature: In K, or text such as "25 C". The default is the network's own, or 298.15 K.
        tolerance: The error in a concentration that does not matter to you, in mol/L.
        measured: Concentrations to compare with, as a table's path, a DataFrame or a dict of
            columns.
        error: The standard deviation of the points that have none, as 0.002, "2 mM" or "5%".
            Without it, one is estimated.
        out: A new or empty folder for the tables and the report. Without it, nothing is written.
        workers: The number of threads. The default is one for each core.
        progress: A function that is called with a line of text as the work goes on.
        **settings: Keys of a scenario's [analysis] table, such as `product="ester"`.

    Returns:
        A dictionary with the fields of summary.json. Its `to_frame()` gives the answers as a table.
    """
    question = {"t_max": t_max, "temperature": temperature, "tolerance": tolerance}
    with Meter("reading the network", progress) as meter:
        results = answer(network, question, settings, measured, error, out, workers, meter)
        if out is not None:
            meter("drawing the figures")
            add_report(Path(out), results)
    return Results(results.summary)


def answer(
    source: Network | str | os.PathLike[str],
    question: dict[str, Any],
    settings: dict[str, Any],
    measured: Any,
    error: float | str | None,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    meter: Meter,
) -> RunResults:
    """Do all of `analyze` but its report. The `question` has the top-level keys of a scenario."""
    scenario = validate(
        KineticsSettings, question | {"analysis": settings | {"refine": False}}, "analyze"
    )
    in_seconds = has_unit(question["t_max"]) or measured is not None
    network = as_network(source, scenario.temperature, in_seconds=in_seconds)
    if scenario.analysis.labels and not isinstance(source, Network):
        add_hessians_of_a_run(network, Path(source))
    options = make_options(scenario, network)
    network = at_temperature(network, options.temperature)
    check_roles(network, None, None, options.product)
    check_targets(network, options)
    if options.labels:
        from simulators.analysis.isotopes.effects import check_labels  # It loads NetworkX.

        check_labels(network, options)
    if measured is not None and not isinstance(measured, Measured):
        measured = read_measured(measured, network, error)
    if out is not None:
        require_empty(Path(out))
        Path(out).mkdir(parents=True, exist_ok=True)
    started = time.monotonic()
    run_jobs = meter.counting(in_threads(available_cores() if workers is None else workers))
    analysis = Analyst(options, run_jobs, meter).analyse(network)
    meter("computing yields and rates")
    results = evaluate(analysis, run_jobs, with_bands=out is not None and scenario.analysis.report)
    fields = describe_analysis(results, scenario.analysis)
    extra = {}
    if measured is not None:
        from simulators.fitting.curves import compare_without_sampling

        meter("comparing with the measurements")
        comparison = compare_without_sampling(measured, network, analysis.before, run_jobs)
        extra["measured"] = describe_measured(comparison)
        fields["warnings"] += [w for w in comparison.warnings if w not in fields["warnings"]]
    summary = {**head_of("analyzed", network, scenario.model_dump(), started), **fields, **extra}
    networks = networks_of(results)
    if out is not None:
        meter("writing the tables")
        write_results(Path(out), summary, networks)
    return RunResults(summary, networks, results.bands)


def add_hessians_of_a_run(network: Network, path: Path) -> None:
    """Do nothing unless its `path` is in a run. Only the journal says how a geometry was found."""
    from agent.runs.journal import Replay

    if (folder := RunFolder(path.absolute().parent)).journal.is_file():
        network.hessians = hessians_from_xtb(Replay(folder).state.network)
