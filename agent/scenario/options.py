"""A scenario's question in the form that the analysis takes."""

from dataclasses import fields

from agent.scenario.settings import AnalysisSettings, Question, TargetSettings
from network_store import Network
from network_store.conditions.temperature import resolve_temperature
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.roles.assignment import check_roles
from simulators.analysis.targets import Target, Wishes


def make_options(question: Question, network: Network) -> AnalysisOptions:
    settings = question.analysis
    check_roles(network, settings.substrate, settings.catalyst)
    return AnalysisOptions.of(
        network,
        question.t_max,
        resolve_temperature(network, question.temperature)[1],
        question.tolerance,
        settings.flux_threshold,
        settings.confidence,
        settings.time_points,
        settings.morris_samples,
        wishes_of(settings),
    )


def wishes_of(settings: AnalysisSettings) -> Wishes:
    return Wishes(
        targets=None if settings.targets is None else tuple(map(_target, settings.targets)),
        compare=tuple((one, other) for one, other in settings.compare),
        **settings.model_dump(include={each.name for each in fields(Wishes)[2:]}),
    )


def _target(given: TargetSettings) -> Target:
    if given.time is not None:
        return Target("time", (), given.tolerance, given.time)
    if given.ratio is not None:
        return Target("ratio", tuple(given.ratio), given.tolerance)
    if given.turnover_frequency is not None:
        return Target("turnover_frequency", (given.turnover_frequency,), given.tolerance)
    return Target("amount", (given.amount or "",), given.tolerance)
