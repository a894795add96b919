"""All that is reported of a stage, from its one course: products, targets and rate control."""

from dataclasses import dataclass

import numpy as np

from network_store import Network
from simulators.analysis.jobs import RunJobs
from simulators.analysis.observables.performance import Performance, PerformanceMetrics
from simulators.analysis.observables.rate_control import RateControl, RateProbe, progress_of
from simulators.analysis.propagation.estimates import Estimate
from simulators.analysis.propagation.sampling import drawn_limit_error
from simulators.analysis.propagation.spread import limit_error
from simulators.analysis.stages import Stage
from simulators.analysis.targets import Target

RATE_CONTROL_UP_TO = 300  # reactions, unless it is asked for
_ALL_UP_TO = 30  # reactions; beyond, only the leaders are solved for every member
_LEADERS = 8
_DRAWN_FOR_RATE_CONTROL = 65  # members, since each takes two solutions for every energy


@dataclass(frozen=True)
class Answer:
    target: Target
    estimate: Estimate
    spread: float  # in tolerances
    limit_error: float  # the standard error of the interval's less certain end, in tolerances


@dataclass(frozen=True)
class Measurement:
    performance: Performance
    answers: list[Answer]
    rate_control: RateControl | None


def measure(
    stage: Stage, listed: tuple[str, ...], mechanism: Network, run_jobs: RunJobs
) -> Measurement:
    """`listed` are species to report beside the stage's own products."""
    options, solution, roles = stage.options, stage.solution, stage.roles
    yardstick = PerformanceMetrics(stage.network, solution, stage.flux_graph, roles, options)
    performance, probability = yardstick.performance(listed), options.wishes.interval
    errors = np.zeros(len(options.targets))
    if len(solution.solved) > 2:
        readings = solution.gauge(options).read(solution.concentrations[solution.solved])
        errors = (drawn_limit_error if stage.is_drawn else limit_error)(readings, probability)
    answers = [
        Answer(
            target,
            Estimate.of(yardstick.values(target), probability),
            spread / options.tolerance,
            error / options.tolerance,
        )
        for target, spread, error in zip(
            options.targets, stage.spread.targets, errors.tolist(), strict=True
        )
    ]
    wanted = options.wishes.rate_control
    if wanted is None:
        wanted = len(stage.network.reactions) <= RATE_CONTROL_UP_TO and not stage.network.recipe
    control = _rate_control(stage, performance, mechanism, run_jobs) if wanted else None
    return Measurement(performance, answers, control)


def _rate_control(
    stage: Stage, performance: Performance, mechanism: Network, run_jobs: RunJobs
) -> RateControl | None:
    network, product, wishes = stage.network, performance.product, stage.options.wishes
    if not product or not performance.rate_time:
        return None
    members = list(range(len(network.members)))[
        : _DRAWN_FOR_RATE_CONTROL if stage.is_drawn else None
    ]
    model, times = stage.solution.model.select(members), performance.rate_time.values[members]
    progress = progress_of(stage.flux_graph, product, wishes.rate_control_at)
    probe = RateProbe(network, model, product, times, progress, run_jobs)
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
    return probe.control(steps, species, wishes.interval)
