"""Barriers and rate constants of single steps, by Eyring's equation."""

import math

import numpy as np

from network_store.equations import Side
from network_store.errors import InputError
from network_store.network import Floats, Network, Reaction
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


def log_prefactor(temperature: float) -> float:
    return math.log(BOLTZMANN / PLANCK) + math.log(temperature)


def log_constants(network: Network, reaction: Reaction, temperature: float) -> Floats:
    """[direction, member]: ln k, which stays finite where k would overflow."""
    if reaction.ts_energy is None:
        with np.errstate(divide="ignore"):
            return np.log(np.array([reaction.kf, reaction.kr], dtype=np.float64))
    sides = np.array([side_energy(network, s) for s in (reaction.reactants, reaction.products)])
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
