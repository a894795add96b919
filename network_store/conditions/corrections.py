"""Standard state, flow and a recipe, written into a network."""

import math
from collections.abc import Container, Mapping

import numpy as np

from network_store.errors import InputError, suggestion
from network_store.model.network import Floats, Network, Reaction, Species
from network_store.model.recipes import Recipe
from network_store.model.temperature_curves import Curve, tabulate
from network_store.units import GAS_CONSTANT, ROOM_TEMPERATURE

STANDARD_STATE, DIFFUSION_LIMIT, FLOW = "standard state", "diffusion limit", "flow"


def standard_state_shift(pascals: float, temperature: float) -> float:
    """kJ/mol to add to the free energy of an ideal gas at that pressure to get it at 1 mol/L."""
    thermal = GAS_CONSTANT * temperature
    return thermal * math.log(thermal * 1e6 / pascals)  # 1 kJ/L is 1e6 Pa


def correct_standard_state(
    network: Network, pascals: float, temperature: float, spared_steps: Container[str] = ()
) -> None:
    """Move every species and transition state from a gas at `pascals` to 1 mol/L."""
    shift = standard_state_shift(pascals, temperature)
    shifts = tabulate(lambda each: standard_state_shift(pascals, each))

    def moved(curve: Curve | None) -> Curve | None:
        return None if curve is None else curve + shifts

    for name, species in network.species.items():
        if species.energy is not None:
            network.update_species(name, energy=species.energy + shift, curve=moved(species.curve))
    for id, reaction in network.reactions.items():
        if reaction.ts_energy is not None and id not in spared_steps:
            network.update_reaction(
                id, ts_energy=reaction.ts_energy + shift, curve=moved(reaction.curve)
            )
    record_correction(network, STANDARD_STATE)


def add_flow(network: Network, residence_time: float, feed: Mapping[str, float]) -> None:
    """A stirred tank: d[X]/dt gains (feed - [X]) / residence_time, unless X is fixed."""
    record_correction(network, FLOW)
    for name in feed:
        if name not in network.species:
            raise InputError(f"unknown species '{name}'{suggestion(name, network.species)}")
    rate = np.full(len(network.members), 1 / residence_time)
    for name, species in network.species.items():
        if species.fixed:
            continue
        inflow, outflow = _flow_ids(name)
        if feed.get(name):
            network.add_reaction(Reaction((), ((name, 1),), kf=rate * feed[name], id=inflow))
        network.add_reaction(Reaction(((name, 1),), (), kf=rate, id=outflow))


def with_residence_time(tank: Network, residence_time: float) -> Network:
    """Return a copy of a stirred tank with the same feed, and another flow."""
    changed = tank.copy()
    for name in tank.species:
        inflow, outflow = _flow_ids(name)
        if outflow in tank.reactions:
            factor = 1 / (residence_time * np.asarray(tank.reactions[outflow].kf))
            for id in {inflow, outflow} & tank.reactions.keys():
                changed.update_reaction(id, kf=factor * tank.reactions[id].kf)
    return changed


def set_recipe(network: Network, recipe: Recipe, temperature: float | None = None) -> None:
    """`temperature` is the one at the start, for a network that has none of its own."""
    for name in recipe.amounts:
        if name not in network.species:
            raise InputError(f"unknown species '{name}'{suggestion(name, network.species)}")
        if network.species[name].fixed:
            raise InputError(f"'{name}' is fixed, so none can be added")
    if is_tank(network) and any(action.volume for action in recipe.actions):
        raise InputError("a stirred tank keeps its volume, so none can be added")
    network.recipe = recipe
    if recipe.set_temperatures:
        network.temperature = network.temperature or temperature or ROOM_TEMPERATURE


def is_tank(network: Network) -> bool:
    return FLOW in network.corrections


def feed_of(network: Network) -> Floats:
    """[species]: the mol/L that flow into a tank."""
    return np.array([_feed(network, each) for each in network.species.values()], dtype=float)


def _feed(network: Network, species: Species) -> float:
    inflow, outflow = (network.reactions.get(id) for id in _flow_ids(species.name))
    if inflow and outflow and inflow.kf is not None and outflow.kf is not None:
        return float(inflow.kf[0] / outflow.kf[0])
    return species.c0 if species.fixed else 0.0


def _flow_ids(name: str) -> tuple[str, str]:
    return f"in:{name}", f"out:{name}"


def without_flow(network: Network) -> Network:
    if not is_tank(network):
        return network
    steps = {id for name in network.species for id in _flow_ids(name)}
    closed = network.blank()
    reactions = (r for id, r in network.reactions.items() if id not in steps)
    closed.extend_unchecked(network.species.values(), reactions)
    return closed


def record_correction(network: Network, correction: str) -> None:
    if correction in network.corrections:
        raise InputError(f"the network holds a {correction} already; start from the original file")
    network.corrections |= {correction}
