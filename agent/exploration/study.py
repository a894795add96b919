"""A scenario's question in the form that the analysis takes."""

from agent.scenario.settings import Question
from network_store import Network
from network_store.temperature import choose_temperature
from simulators.analysis.roles import check_roles
from simulators.analysis.study import Study


def make_study(question: Question, network: Network) -> Study:
    settings = question.analysis
    check_roles(network, settings.substrate, settings.catalyst)
    return Study.of(
        network,
        question.t_max,
        choose_temperature(network, question.temperature),
        question.tolerance,
        settings.flux_threshold,
        settings.confidence,
        settings.time_points,
        settings.morris_samples,
    )
