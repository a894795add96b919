"""The stationary points behind the rate constants: species and transition states.

Changing one absolute energy keeps detailed balance, which swapping rate constants does not.
"""

from collections.abc import Container, Mapping
from typing import Literal, NamedTuple

from network_store.model.network import Floats, Network, Reaction, Species


class StationaryPoint(NamedTuple):
    kind: Literal["species", "transition state"]
    name: str  # a species' name or a reaction's id

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    @classmethod
    def of(cls, entry: Species | Reaction) -> "StationaryPoint":
        if isinstance(entry, Species):
            return cls("species", entry.name)
        return cls("transition state", entry.id)

    def is_in(self, network: Network) -> bool:
        return self.name in (network.species if self.kind == "species" else network.reactions)

    def entry(self, network: Network) -> Species | Reaction:
        return (network.species if self.kind == "species" else network.reactions)[self.name]

    def energy(self, network: Network) -> Floats:
        energy = energy_of(self.entry(network))
        assert energy is not None
        return energy


def energy_of(entry: Species | Reaction) -> Floats | None:
    return entry.energy if isinstance(entry, Species) else entry.ts_energy


def points_of(reaction: Reaction, but: Container[StationaryPoint] = ()) -> list[StationaryPoint]:
    """List the points whose energies set this reaction's rate constants, `but` the given ones."""
    if reaction.kf is not None:
        return []
    species = (StationaryPoint("species", name) for name in reaction.energetic_species)
    return [point for point in (StationaryPoint.of(reaction), *species) if point not in but]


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


def ts_names(network: Network) -> dict[str, str]:
    """Return the names that the user has given to transition states, by reaction id."""
    return {id: each.ts_name for id, each in network.reactions.items() if each.ts_name}
