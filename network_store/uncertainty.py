"""Turning stated uncertainties into an ensemble."""

from dataclasses import dataclass, field, replace

import numpy as np

from network_store.errors import InputError
from network_store.network import NOMINAL, Floats, Network
from network_store.sampling import labelled_generator

DEFAULT_MEMBERS = 25


@dataclass
class Sigmas:
    """Standard deviations in kJ/mol of species by name and of transition states by reaction id."""

    species: dict[str, float] = field(default_factory=dict)
    reactions: dict[str, float] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any(self.species.values()) or any(self.reactions.values())


def widen(network: Network, sigmas: Sigmas, members: int = DEFAULT_MEMBERS) -> Network:
    """Add independent normal errors to every member but the nominal one.

    The members that the network has take turns as the centres of the `members - 1` drawn ones.
    A structure's draws depend on its name alone, so they stay as the network grows.
    """
    centres = list(range(1, len(network.members))) or [0]
    turns = -(-(members - 1) // len(centres))  # whole turns, so that no centre weighs more
    source = np.array([0, *centres * turns])
    names = [
        f"{network.members[centre]}-{turn}" if centre else str(turn)
        for turn in range(1, turns + 1)
        for centre in centres
    ]
    wide = Network([NOMINAL, *names], network.temperature)

    def drawn(values: Floats | None, sigma: float, *label: str) -> Floats | None:
        if values is None and sigma:
            raise InputError(f"{label[0]} '{label[1]}' has a sigma but no energy")
        if values is None or not sigma:
            return None if values is None else values[source]
        errors = labelled_generator(*label).normal(0.0, sigma, len(names))
        return values[source] + np.concatenate([[0.0], errors])

    for name, species in network.species.items():
        energy = drawn(species.energy, sigmas.species.get(name, 0.0), "species", name)
        wide.add_species(replace(species, energy=energy))
    for id, reaction in network.reactions.items():
        energy = drawn(reaction.ts_energy, sigmas.reactions.get(id, 0.0), "reaction", id)
        kf, kr = drawn(reaction.kf, 0.0), drawn(reaction.kr, 0.0)
        wide.add_reaction(replace(reaction, ts_energy=energy, kf=kf, kr=kr))
    return wide
