"""The explorer that a scenario asks for."""

from pathlib import Path

from agent.explorers.drivers.driver import Driver
from agent.explorers.drivers.explorers import DrivenExplorer, RefinedStoredExplorer
from agent.explorers.drivers.replies import read_reactants
from agent.explorers.interface import Explorer
from agent.explorers.stored import StoredExplorer
from agent.explorers.unbounded import UnboundedExplorer
from agent.scenario.explorer import AutoNetGenSettings, QuantumRefiner, TableSettings
from agent.scenario.settings import Scenario
from network_store import InputError, Network, read_network
from network_store.conditions.corrections import set_recipe
from network_store.formats.common.options import OPTION_NAMES
from network_store.formats.geometries import GEOMETRY_FILES, read_geometries
from network_store.model.presence import absence_warnings
from network_store.model.recipes import Recipe
from network_store.units import ROOM_TEMPERATURE
from simulators.autonetgen.layers import grow_layers


def same_explorer(one: Scenario, other: Scenario) -> bool:
    """Tell whether the two scenarios agree in all that `make_explorer` reads."""
    keys = ("explorer", "seed", "temperature", "concentrations", "recipe", "store")
    same_rule = one.exploration.stopping == other.exploration.stopping
    return same_rule and all(getattr(one, key) == getattr(other, key) for key in keys)


def make_explorer(scenario: Scenario) -> Explorer:
    """Close it to end the process that has described a driver."""
    explorer = _make(scenario)
    if scenario.exploration.stopping == "full-network" and explorer.full_network() is None:
        raise InputError(
            'exploration.stopping = "full-network" needs an explorer that knows the whole '
            "network: a table, or autonetgen with a number of reactions"
        )
    return explorer


def _make(scenario: Scenario) -> Explorer:
    settings, seed = scenario.explorer, scenario.seed
    if isinstance(settings, TableSettings):
        return _table(settings, scenario)
    if isinstance(settings, AutoNetGenSettings):
        if settings.reactions == "unlimited":
            return UnboundedExplorer(settings, seed, lambda mixture: _prepared(mixture, scenario))
        return StoredExplorer(_prepared(grow_layers(settings, seed), scenario))
    driver = Driver(settings, scenario, scenario.temperature or ROOM_TEMPERATURE)
    try:
        reactants = read_reactants(driver.description, seed, driver.temperature)
    except InputError as error:
        raise InputError(f"[explorer], asked 'describe': {error}") from None
    _prepared(reactants, scenario)
    if not reactants.starting_materials():
        raise InputError("[explorer]: no reactant has a concentration above 0")
    return DrivenExplorer(driver, reactants)


def _table(settings: TableSettings, scenario: Scenario) -> Explorer:
    network = read_network(
        settings.network,
        temperature=scenario.temperature,
        concentrations=scenario.concentrations,
        recipe=scenario.recipe or None,
        **settings.model_dump(include=set(OPTION_NAMES)),
    )
    read_geometries(network, Path(settings.network))
    if settings.refiner is None:
        explorer = StoredExplorer(network)
        explorer.warnings = tuple(absence_warnings(network))
        return explorer
    if len(network.members) == 1:
        raise InputError(
            f"{settings.network}: with one set of energies no reaction is critical, so "
            "[explorer.refiner] would have nothing to do; give the tables a sigma"
        )
    if isinstance(settings.refiner, QuantumRefiner) and not any(
        reaction.geometry for reaction in network.reactions.values()
    ):
        raise InputError(
            f"{settings.network}: a quantum refiner needs {' and '.join(GEOMETRY_FILES)} there"
        )
    temperature = scenario.temperature or network.temperature or ROOM_TEMPERATURE
    driver = Driver(settings.refiner, scenario, temperature, network.members)
    return RefinedStoredExplorer(network, driver)


def _prepared(network: Network, scenario: Scenario) -> Network:
    place, name = "[concentrations]", ""
    try:
        for name, c0 in scenario.concentrations.items():
            network.update_species(name, c0=c0)
        place, recipe = "[[recipe]]", Recipe.of(scenario.recipe)
        name = next((each for each in recipe.amounts if each not in network.species), "")
        set_recipe(network, recipe, scenario.temperature)
    except InputError as error:
        driven = not isinstance(scenario.explorer, TableSettings | AutoNetGenSettings)
        unknown = driven and name and name not in network.species
        hint = " (only the explorer's own reactants can be given one)" if unknown else ""
        raise InputError(f"{place}: {error}{hint}") from None
    return network
