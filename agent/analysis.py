"""Analysing a fixed network."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agent.machine import available_cores
from agent.output.publishing import publish
from agent.output.summary.analysis import describe_analysis, head_of, networks_of
from agent.runs.folder import require_empty
from agent.scenario.options import make_options
from agent.scenario.settings import Question
from network_store import Network
from network_store.conditions.experiments import Measured
from network_store.conditions.temperature import at_temperature
from network_store.formats import as_network
from network_store.formats.measured.reader import read_measured
from network_store.journal.serialisation import JsonDict
from network_store.settings import validate
from simulators.analysis.jobs import RunJobs, in_threads
from simulators.analysis.roles.assignment import check_roles, check_targets
from simulators.analysis.stages import Stage
from simulators.analysis.workflow import Analyst


def analyze(
    network: Network | str | os.PathLike[str],
    t_max: float,
    *,
    temperature: float | None = None,
    tolerance: float | None = None,
    measured: Any = None,
    error: float | str | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Propagate the uncertainty, reduce and screen. Returns the summary, and writes it to `out`.

    `settings` are the keys of a scenario's [analysis] table. `workers` is a number of threads.
    `measured` and its `error` are as for `fit`.
    """
    values = {"t_max": t_max, "temperature": temperature, "tolerance": tolerance}
    question = validate(Question, values | {"analysis": settings | {"refine": False}}, "analyze")
    network = as_network(network, question.temperature)
    options = make_options(question, network)
    network = at_temperature(network, options.temperature)
    check_roles(network, None, None, options.wishes.product)
    check_targets(network, options.wishes)
    if measured is not None and not isinstance(measured, Measured):
        measured = read_measured(measured, network, error)
    if out is not None:
        require_empty(Path(out))
        Path(out).mkdir(parents=True, exist_ok=True)
    started = time.monotonic()
    run_jobs = in_threads(available_cores() if workers is None else workers)
    announce = progress or (lambda _: None)
    analysis = Analyst(options, run_jobs, announce).analyse(network)
    described = describe_analysis(analysis, question, run_jobs)
    if measured is not None:
        announce("comparing with the measurements")
        described["measured"], doubts = _compare(network, analysis.before, measured, run_jobs)
        described["warnings"] += [each for each in doubts if each not in described["warnings"]]
    summary = head_of("analyzed", network, question.model_dump(), started) | described
    if out is not None:
        publish(Path(out), summary, networks_of(analysis))
    return summary


def _compare(
    network: Network, stage: Stage, measured: Measured, run_jobs: RunJobs
) -> tuple[JsonDict, list[str]]:
    """The verdict takes the best fit, but no sampling."""
    from agent.output.summary.measured import describe_measured, doubts_of
    from simulators.fitting.optimum import find_optima
    from simulators.fitting.posterior import Posterior
    from simulators.fitting.prior import MOST_ENERGIES, prior_of
    from simulators.fitting.verdict import judge

    temperature, wishes, network = stage.options.temperature, stage.options.wishes, network.copy()
    network.temperature = network.temperature or temperature
    best, verdict, doubts = None, None, list[str]()
    if len(network.reactions) <= MOST_ENERGIES:
        prior = prior_of(network, temperature)
        posterior = Posterior(prior, measured, temperature, run_jobs)
        optimum = find_optima(posterior, wishes.seed, lambda _: None)[0]
        best = prior.network(optimum.point[None]) if prior.size else None
        verdict, doubts = judge(posterior, optimum), list(prior.doubts)
    record = describe_measured(measured, stage.network, best, verdict, temperature, wishes.interval)
    if verdict and record["explained"] is False:
        doubts.append(f"the model does not explain {measured.source}")
    return record, [*doubts, *doubts_of(measured, network, verdict)]
