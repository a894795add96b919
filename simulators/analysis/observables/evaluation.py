"""All that is reported of a stage, from its one course: products, targets and rate control."""

import numpy as np

from network_store import Network
from simulators.analysis.jobs import RunJobs
from simulators.analysis.observables.performance import PerformanceMetrics
from simulators.analysis.observables.rate_control import RateSensitivity, progress_of
from simulators.analysis.propagation.sampling import drawn_limit_error
from simulators.analysis.propagation.spread import limit_error
from simulators.analysis.results.estimates import Estimate
from simulators.analysis.results.observables import (
    Observables,
    Performance,
    RateControl,
    TargetEstimate,
)
from simulators.analysis.stages import Stage

RATE_CONTROL_UP_TO = 300  # reactions, unless it is asked for
_ALL_UP_TO = 30  # reactions; beyond, only the leaders are solved for every member
_LEADERS = 8
_DRAWN_FOR_RATE_CONTROL = 65  # members, since each takes two solutions for every energy


def evaluate_observables(
    stage: Stage, listed: tuple[str, ...], mechanism: Network, run_jobs: RunJobs
) -> Observables:
    """`listed` are species to report beside the stage's own products."""
    options, solution = stage.options, stage.solution
    metrics = PerformanceMetrics(solution, stage.flux_graph, stage.roles, options)
    performance, probability = metrics.performance(listed), options.interval
    errors = np.zeros(len(options.targets))
    if len(solution.solved) > 2:
        values = solution.scaled_targets(options)
        errors = (drawn_limit_error if stage.is_drawn else limit_error)(values, probability)
    spreads = np.array([stage.spread.targets, errors]).T / options.tolerance
    targets = [
        TargetEstimate(target, Estimate.of(metrics.values(target), probability), *own)
        for target, own in zip(options.targets, spreads.tolist(), strict=True)
    ]
    wanted = options.rate_control
    if wanted is None:
        wanted = len(stage.network.reactions) <= RATE_CONTROL_UP_TO and not stage.network.recipe
    control = _rate_control(stage, performance, mechanism, run_jobs) if wanted else None
    degrees = [each.values for each in control.steps.values()] if control else []
    total = Estimate.of(np.sum(degrees, axis=0), probability) if degrees else None
    return Observables(performance, options.target_conversion, targets, control, total)


def _rate_control(
    stage: Stage, performance: Performance, mechanism: Network, run_jobs: RunJobs
) -> RateControl | None:
    network, product, options = stage.network, performance.product, stage.options
    if not product or not performance.rate_time:
        return None
    most = _DRAWN_FOR_RATE_CONTROL if stage.is_drawn else None
    members = list(range(len(network.members)))[:most]
    model, times = stage.solution.model.select(members), performance.rate_time.values[members]
    progress = progress_of(stage.flux_graph, product, options.rate_control_at)
    probe = RateSensitivity(network, model, product, times, progress, run_jobs)
    few = len(network.reactions) <= _ALL_UP_TO
    part = network if few else mechanism
    steps = list(part.reactions)
    present = network.starting_materials()
    species = [
        name
        for name, entry in part.species.items()
        if name != product and not entry.fixed
        if name not in present or name == performance.catalyst
    ]
    if not few:
        steps, species = probe.leaders(steps, species, _LEADERS)
    return probe.control(steps, species, options.interval)
