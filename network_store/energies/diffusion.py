"""The diffusion limit of a table, from the steady state of each encounter pair."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from network_store.conditions.corrections import DIFFUSION_LIMIT, record_correction
from network_store.energies.encounter import Encounter, channels_by_side, competing_constants
from network_store.model.network import Floats, Network
from network_store.model.rates import log_constant_curves, log_constants, slowed
from network_store.model.temperature_curves import NODE_RT
from network_store.units import GAS_CONSTANT


def encounter_constant(viscosity: float, temperature: float) -> float:
    """Smoluchowski's 8 R T / (3 viscosity) for equal spheres, in L/(mol s) from mPa s."""
    return 8 * GAS_CONSTANT * temperature / (3 * viscosity) * 1e9


def limit_by_diffusion(network: Network, limit: float, temperature: float) -> None:
    """Divide both constants of a reaction by 1 + (the sum over its pair's channels) / `limit`.

    One factor for both directions keeps the equilibrium constant.
    """
    record_correction(network, DIFFUSION_LIMIT)
    reactions = dict(network.reactions)
    constants = {id: list(log_constants(network, r, temperature)) for id, r in reactions.items()}
    curves = {
        id: [None, None] if r.curve is None else log_constant_curves(network, r)
        for id, r in reactions.items()
    }
    over_temperature = _slowings(network, curves, limit)
    for id, slowing in _slowings(network, constants, limit).items():
        curve = over_temperature[id] * NODE_RT if id in over_temperature else None
        # With rate constants, a factor of 1 keeps every bit as a stored run has it.
        rt = 1.0 if reactions[id].ts_energy is None else GAS_CONSTANT * temperature
        network.replace_reaction(slowed(reactions[id], rt * slowing, curve, rt))


def _slowings(
    network: Network, logs: Mapping[str, Sequence[Floats | None]], limit: float
) -> dict[str, Floats]:
    """Return ln of each reaction's divisor, where all the `logs` of rate constants are known."""
    terms, unknown = defaultdict(list), set[str]()
    for side, channels in channels_by_side(network.reactions.values()).items():
        encounter = Encounter.of(side, network.species)
        if len(encounter.molecules) < 2:
            continue
        own = [each for id, way in channels if (each := logs[id][way]) is not None]
        back = [-np.inf if (each := logs[id][1 - way]) is None else each for id, way in channels]
        if len(own) < len(channels):
            unknown.update(id for id, _ in channels)
            continue
        log_limit = math.log(limit) - encounter.log_symmetry - encounter.log_solvent
        for (id, _), total in zip(channels, competing_constants(own, back), strict=True):
            terms[id].append(total - log_limit)
    return {
        id: np.logaddexp.reduce(own, axis=0, initial=0.0)
        for id, own in terms.items()
        if id not in unknown
    }
