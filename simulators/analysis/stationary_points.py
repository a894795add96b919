"""The structures behind the rate constants: species and transition states.

Changing one absolute energy keeps detailed balance, which swapping rate constants does not.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from network_store import Network, Reaction, Species
from network_store.model.network import Floats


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
