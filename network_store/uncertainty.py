"""Turning stated uncertainties into an ensemble."""

from dataclasses import dataclass, field, replace

import numpy as np

from network_store.errors import InputError
from network_store.network import NOMINAL, Floats, Network
from network_store.sampling import labelled_generator

DEFAULT_MEMBERS = 25

Structure = tuple[str, str]
"""("species", name), or ("reaction", id) for a transition state."""


@dataclass(frozen=True)
class Covariance:
    """In (kJ/mol)^2."""

    structures: list[Structure]
    matrix: Floats

    def draw(self, count: int) -> dict[Structure, Floats]:
        # The symmetric root exists for a singular matrix too, and ignores the order of the rows.
        values, vectors = np.linalg.eigh(self.matrix)
        root = vectors * np.sqrt(values.clip(min=0.0)) @ vectors.T
        normal = [labelled_generator("covariance", *s).normal(size=count) for s in self.structures]
        return dict(zip(self.structures, root @ np.array(normal), strict=True))


@dataclass
class Sigmas:
    """Standard deviations in kJ/mol of species by name and of transition states by reaction id."""

    species: dict[str, float] = field(default_factory=dict)
    reactions: dict[str, float] = field(default_factory=dict)
    covariance: Covariance | None = None

    def __bool__(self) -> bool:
        return any([self.covariance, *self.species.values(), *self.reactions.values()])


def widen(network: Network, sigmas: Sigmas, members: int = DEFAULT_MEMBERS) -> Network:
    """Add normal errors to every member but the nominal one.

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
    wide = network.blank([NOMINAL, *names])
    correlated = sigmas.covariance.draw(len(names)) if sigmas.covariance else {}

    def drawn(values: Floats | None, sigma: float, kind: str = "", name: str = "") -> Floats | None:
        if not sigma and (kind, name) not in correlated:
            return None if values is None else values[source]
        if values is None:
            raise InputError(f"{kind} '{name}' has an uncertainty but no energy")
        errors = labelled_generator(kind, name).normal(0.0, sigma, len(names))
        errors += correlated.get((kind, name), 0.0)
        widened: Floats = values[source] + np.concatenate([[0.0], errors])
        return widened

    for name, species in network.species.items():
        energy = drawn(species.energy, sigmas.species.get(name, 0.0), "species", name)
        wide.add_species(replace(species, energy=energy))
    for id, reaction in network.reactions.items():
        energy = drawn(reaction.ts_energy, sigmas.reactions.get(id, 0.0), "reaction", id)
        kf, kr = drawn(reaction.kf, 0.0), drawn(reaction.kr, 0.0)
        wide.add_reaction(replace(reaction, ts_energy=energy, kf=kf, kr=kr))
    return wide
