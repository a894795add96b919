"""The limits that physics puts on computed barriers."""

import math
from collections.abc import Iterable

import numpy as np

from network_store import Network
from network_store.equations import Side
from network_store.network import Floats
from network_store.units import BOLTZMANN, GAS_CONSTANT, PLANCK


def limit_barriers(
    network: Network, diffusion_limit: float, temperature: float, ids: Iterable[str] | None = None
) -> dict[str, Floats]:
    """Raises transition states, member by member, until no barrier is negative and no meeting is
    faster than `diffusion_limit` in L/(mol s). Returns the former energies of those raised."""
    rt = GAS_CONSTANT * temperature
    meeting = max(rt * math.log(BOLTZMANN * temperature / PLANCK / diffusion_limit), 0.0)

    def least(side: Side) -> Floats:
        total = np.zeros(len(network.members))
        for name, count in side:
            energy = network.species[name].energy
            assert energy is not None
            # Like molecules make half as many pairs.
            total += count * (energy + meeting) + rt * math.lgamma(count + 1)
        return total - meeting

    former = {}
    for id in list(network.reactions) if ids is None else ids:
        reaction = network.reactions[id]
        if reaction.ts_energy is not None:
            floor = np.maximum(least(reaction.reactants), least(reaction.products))
            if (reaction.ts_energy < floor).any():
                former[id] = reaction.ts_energy
                network.update_reaction(id, ts_energy=np.maximum(reaction.ts_energy, floor))
    return former
