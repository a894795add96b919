"""The structures behind the rate constants: species and transition states.

Changing one absolute energy keeps detailed balance, which swapping rate constants does not.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from network_store import Network, Reaction, Species
from network_store.model.network import Floats
from network_store.units import ROOM_TEMPERATURE
from simulators.kinetics.conservation import find_laws
from simulators.kinetics.model import build_model

OWN_ZERO_FROM = 20.0  # kJ/mol by which a member's scale is shifted before that counts as its own


class StationaryPoint(NamedTuple):
    kind: Literal["species", "transition state"]
    name: str  # a species' name or a reaction's id

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    def entry(self, network: Network) -> Species | Reaction:
        return (
            network.species[self.name] if self.kind == "species" else network.reactions[self.name]
        )

    def energy(self, network: Network) -> Floats:
        entry = self.entry(network)
        energy = entry.energy if isinstance(entry, Species) else entry.ts_energy
        assert energy is not None
        return energy


def points_of(reaction: Reaction) -> list[StationaryPoint]:
    if reaction.ts_energy is None:
        return []
    return [
        StationaryPoint("transition state", reaction.id),
        *(StationaryPoint("species", name) for name in reaction.energetic_species),
    ]


def all_points(network: Network) -> list[StationaryPoint]:
    return list(dict.fromkeys(s for r in network.reactions.values() for s in points_of(r)))


def with_energies(network: Network, energies: Mapping[StationaryPoint, Floats]) -> Network:
    changed = network.copy()
    for (kind, name), energy in energies.items():
        if kind == "species":
            changed.update_species(name, energy=energy)
        else:
            changed.update_reaction(name, ts_energy=energy)
    return changed


class EnsembleMean:
    """What a structure's energies would be if the members agreed on it.

    Total energies from different methods differ by much per atom. That changes no rate, but
    averaging it in one structure and not in its neighbours would, so each member keeps its zero.
    """

    def __init__(self, network: Network):
        self._network = network
        self._shifts = _scale_shifts(network)

    def __call__(self, structure: StationaryPoint) -> Floats:
        energy, entry = structure.energy(self._network), structure.entry(self._network)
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
