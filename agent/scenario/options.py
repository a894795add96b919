"""Turning a scenario's validated settings into the options of exploration and analysis."""

from agent.scenario.settings import KineticsSettings, TargetSettings
from network_store import Network
from network_store.conditions.temperature import resolve_temperature
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.roles.assignment import check_roles
from simulators.analysis.targets import Target

_FOR_THE_AGENT = {"energy_unit", "report", "refine", "refine_by"}


def make_options(scenario: KineticsSettings, network: Network) -> AnalysisOptions:
    check_roles(network, scenario.analysis.substrate, scenario.analysis.catalyst)
    return options_at(scenario, resolve_temperature(network, scenario.temperature)[1]).for_network(
        network
    )


def options_at(scenario: KineticsSettings, temperature: float) -> AnalysisOptions:
    """Make options that belong to no network yet. A scan applies them to each of its points."""
    settings = scenario.analysis
    return AnalysisOptions(
        scenario.t_max,
        temperature,
        given_tolerance=scenario.tolerance,
        given_flux_threshold=settings.flux_threshold,
        given_targets=None if settings.targets is None else tuple(map(_target, settings.targets)),
        compare=tuple((one, other) for one, other in settings.compare),
        labels=tuple(settings.labels),
        **settings.model_dump(
            exclude={"flux_threshold", "targets", "compare", "labels", *_FOR_THE_AGENT}
        ),
    )


def _target(given: TargetSettings) -> Target:
    if given.time is not None:
        return Target("time", (), given.tolerance, given.time)
    if given.ratio is not None:
        return Target("ratio", tuple(given.ratio), given.tolerance)
    if given.turnover_frequency is not None:
        return Target("turnover_frequency", (given.turnover_frequency,), given.tolerance)
    return Target("amount", (given.amount or "",), given.tolerance)
