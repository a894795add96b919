"""The energy that a stationary point would have if all members agreed on it."""

import numpy as np

from network_store import Network
from network_store.model.network import Floats, Reaction
from network_store.model.stationary_points import StationaryPoint
from network_store.units import ROOM_TEMPERATURE
from simulators.kinetics.conservation import find_laws
from simulators.kinetics.model import build_model

OWN_ZERO_FROM = 20.0  # kJ/mol by which a member's scale is shifted before that counts as its own


class EnsembleMean:
    """What a structure's energies would be if the members agreed on it.

    Total energies from different methods differ by much per atom. That changes no rate, but
    averaging it in one structure and not in its neighbours would, so each member keeps its zero.
    """

    def __init__(self, network: Network):
        self._network = network
        self._shifts = _scale_shifts(network)

    def __call__(self, point: StationaryPoint) -> Floats:
        energy, entry = point.energy(self._network), point.entry(self._network)
        atoms = entry.reactants if isinstance(entry, Reaction) else ((entry.name, 1),)
        shift = np.zeros(len(energy))
        for name, count in atoms if self._shifts else ():
            shift += count * self._shifts[name]
        return np.asarray((energy - shift).mean() + shift)


def _scale_shifts(network: Network) -> dict[str, Floats]:
    """The part of each member's difference from the nominal that every step conserves."""
    part = network.subnetwork(r.id for r in network.reactions.values() if r.ts_energy is not None)
    blank = np.zeros(len(network.members))
    energies = [blank if s.energy is None else s.energy for s in part.species.values()]
    difference = np.array([energy - energy[0] for energy in energies])
    if not part.reactions or np.abs(difference).max() < OWN_ZERO_FROM:
        return {}
    for name in list(part.species):
        part.update_species(name, fixed=False)
    laws = find_laws(build_model(part, network.temperature or ROOM_TEMPERATURE)).weights.T
    shifts = laws @ np.linalg.lstsq(laws, difference)[0]
    reacting = laws.any(axis=1)
    if not reacting.any() or shifts[reacting].std() < 3 * (difference - shifts)[reacting].std():
        return {}
    return dict(zip(part.species, shifts, strict=True))
