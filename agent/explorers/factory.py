"""The explorer that a scenario asks for."""

from agent.explorers.endless import EndlessExplorer
from agent.explorers.interface import Explorer
from agent.explorers.settings import TableSettings
from agent.explorers.stored import StoredExplorer
from agent.scenario import Scenario
from network_store import InputError, read_network
from network_store.formats.options import OPTION_NAMES
from simulators.autonetgen.layers import grow_layers


def make_explorer(scenario: Scenario) -> Explorer:
    explorer = _make(scenario)
    if scenario.exploration.stopping == "full-network" and explorer.full_network() is None:
        raise InputError(
            'exploration.stopping = "full-network" needs an explorer that knows the whole '
            "network: a table, or autonetgen with a number of reactions"
        )
    return explorer


def _make(scenario: Scenario) -> Explorer:
    settings = scenario.explorer
    if isinstance(settings, TableSettings):
        network = read_network(
            settings.network,
            temperature=scenario.temperature,
            concentrations=scenario.concentrations,
            **settings.model_dump(include=set(OPTION_NAMES)),
        )
    elif settings.reactions == "unlimited":
        return EndlessExplorer(settings, scenario.seed, scenario.concentrations)
    else:
        network = grow_layers(settings, scenario.seed)
    for name, c0 in scenario.concentrations.items():
        try:
            network.update_species(name, c0=c0)
        except InputError as error:
            raise InputError(f"[concentrations]: {error}") from None
    return StoredExplorer(network)
