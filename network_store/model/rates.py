"""Barriers and rate constants of single steps, by Eyring's equation."""

import math
from dataclasses import replace

import numpy as np

from network_store.errors import InputError
from network_store.model.equations import Side
from network_store.model.network import Floats, Network, Reaction
from network_store.model.temperature_curves import NODE_RT, NODES, Curve, compact, through
from network_store.units import BOLTZMANN, GAS_CONSTANT, PLANCK


def order(side: Side) -> int:
    return sum(count for _, count in side)


def side_energy(network: Network, side: Side) -> Floats:
    total = np.zeros(len(network.members))
    for name, count in side:
        energy = network.species[name].energy
        if energy is None:
            raise InputError(f"'{name}' has no energy")
        total += count * energy
    return total


def side_curve(network: Network, side: Side) -> Curve | None:
    """[node, member]: its free energy at each of the curves' temperatures, if that is known."""
    total = np.zeros((len(NODES), len(network.members)))
    for name, count in side:
        species = network.species[name]
        if species.curve is None or species.energy is None or not network.temperature:
            return None
        total += count * through(species.curve, species.energy, network.temperature)
    return total


def log_constant_curves(network: Network, reaction: Reaction) -> list[Curve | None]:
    """For each direction, ln k [node, member] if that is known."""
    temperature, logs = network.temperature, list[Curve | None]()
    sides = reaction.reactants, reaction.products
    for way, log in enumerate(log_constants(network, reaction, temperature or 1.0)):
        curve = reaction.reverse_curve if way and reaction.ts_energy is None else reaction.curve
        if np.isinf(log).all():
            logs.append(np.full((len(NODES), len(log)), -np.inf))
        elif curve is None or not temperature:
            logs.append(None)
        elif reaction.ts_energy is None:
            logs.append(-through(curve, -GAS_CONSTANT * temperature * log, temperature) / NODE_RT)
        elif (side := side_curve(network, sides[way])) is None:
            logs.append(None)
        else:
            barrier = through(curve, reaction.ts_energy, temperature) - side
            logs.append(np.log(BOLTZMANN / PLANCK * NODES) - barrier / NODE_RT)
    return logs


def slowed(reaction: Reaction, rise: Floats | float, curve: Curve | None, rt: float) -> Reaction:
    """In both directions alike, as by a higher transition state. `curve` is that of the `rise`."""
    forward, backward = (
        None if own is None or curve is None else compact(own + curve)
        for own in (reaction.curve, reaction.reverse_curve)
    )
    reaction = replace(reaction, curve=forward, reverse_curve=backward)
    if reaction.ts_energy is not None:
        return replace(reaction, ts_energy=reaction.ts_energy + rise)
    factor = np.exp(-rise / rt)
    return replace(reaction, kf=reaction.kf * factor, kr=reaction.kr * factor)


def log_prefactor(temperature: float) -> float:
    return math.log(BOLTZMANN / PLANCK) + math.log(temperature)


def log_constants(network: Network, reaction: Reaction, temperature: float) -> Floats:
    """[direction, member]: ln k, which stays finite where k would overflow."""
    if reaction.ts_energy is None:
        with np.errstate(divide="ignore"):
            return np.log(np.array([reaction.kf, reaction.kr], dtype=np.float64))
    left = side_energy(network, reaction.reactants)
    never = np.full_like(left, -np.inf)
    sides = np.array(
        [left, side_energy(network, reaction.products) if reaction.reversible else never]
    )
    return log_prefactor(temperature) - (reaction.ts_energy - sides) / (GAS_CONSTANT * temperature)


def rate_constants(
    network: Network, reaction: Reaction, temperature: float, member: int = 0
) -> tuple[float, float]:
    """kf and kr in mol/L and s."""
    if reaction.kf is not None and reaction.kr is not None:
        return float(reaction.kf[member]), float(reaction.kr[member])
    forward, backward = log_constants(network, reaction, temperature)[:, member]
    try:
        return math.exp(forward), math.exp(backward)
    except OverflowError:
        raise InputError(
            f"the rate constant of {reaction.equation} overflows at {temperature:g} K"
        ) from None
