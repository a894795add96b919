"""The limits that physics puts on computed barriers."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from network_store import Network, Reaction
from network_store.journal.serialisation import JsonDict
from network_store.model.equations import Side
from network_store.model.network import Floats
from network_store.model.rates import log_prefactor, side_energy
from network_store.units import AVOGADRO, GAS_CONSTANT

MeetingLimit = float | Literal["collisions"]
"""The largest bimolecular rate constant in L/(mol s), or that of hard spheres in a gas."""

NO_BARRIER = -1e10
"""Plus a height above the limit, this is the computed energy of a step with no saddle point."""

_IN_A_LIQUID = 7e9  # 8 RT / (3 viscosity) is 7.4e9 in water at 298 K
_DIAMETER = 4e-10  # m
_USUAL_MASS = 30.0  # g/mol


def meeting_limit(settings: JsonDict) -> MeetingLimit | None:
    """From a driver's table in a scenario."""
    if (given := settings.get("diffusion_limit")) or settings.get("kind") != "quantum":
        return given
    return _IN_A_LIQUID if settings["solvent"] else "collisions"


def is_barrierless(energy: Floats) -> bool:
    return bool(energy[0] < NO_BARRIER / 2)


def fastest_meeting(
    network: Network, names: Iterable[str], limit: MeetingLimit | None, temperature: float
) -> float:
    """In L/(mol s). No limit lies above Eyring's prefactor."""
    if limit == "collisions":
        masses = (network.species[name].mass or _USUAL_MASS for name in names)
        speed = math.sqrt(8e6 * GAS_CONSTANT * temperature / math.pi * sum(1 / m for m in masses))
        limit = 1e3 * AVOGADRO * math.pi * _DIAMETER**2 * speed
    return min(limit or math.inf, math.exp(log_prefactor(temperature)))


def limit_barriers(
    network: Network,
    limit: MeetingLimit | None,
    temperature: float,
    ids: Iterable[str] | None = None,
) -> dict[str, Floats]:
    """Raises transition states, member by member, until no barrier is negative and no meeting is
    faster than `limit`. Without one, only steps that have no barrier are touched.

    Returns the former energies of those raised.
    """
    former = {}
    for id in list(network.reactions) if ids is None else ids:
        reaction = network.reactions[id]
        energy = reaction.ts_energy
        if energy is None or not (limit or is_barrierless(energy)):
            continue
        limited = above_the_floor(network, reaction, energy, limit, temperature)
        if (energy < limited).any():
            former[id] = energy
            network.update_reaction(id, ts_energy=limited)
    return former


def above_the_floor(
    network: Network, step: Reaction, energy: Floats, limit: MeetingLimit | None, temperature: float
) -> Floats:
    """This computed energy of the step's transition state, with the limits applied."""
    rt = GAS_CONSTANT * temperature

    def least(side: Side) -> Floats:
        names = [name for name, count in side for _ in range(count)]
        fastest = fastest_meeting(network, names, limit, temperature) if names else 1.0
        meetings = rt * (log_prefactor(temperature) - math.log(fastest)) * max(len(names) - 1, 0)
        # Like molecules make half as many pairs.
        pairs = rt * sum(math.lgamma(count + 1) for _, count in side)
        return side_energy(network, side) + meetings + pairs

    floor = np.maximum(
        least(step.reactants), least(step.products if step.reversible else step.reactants)
    )
    return np.maximum(floor + (energy - NO_BARRIER) if is_barrierless(energy) else energy, floor)
