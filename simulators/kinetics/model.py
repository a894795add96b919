"""A network as the numbers that its rate equations need."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from network_store import InputError, Network
from network_store.network import Floats
from network_store.units import BOLTZMANN, GAS_CONSTANT, PLANCK

Indices: TypeAlias = NDArray[np.integer]
Terms: TypeAlias = tuple[int, ...]
"""Species numbers on one side of a reaction, repeated by their count."""


@dataclass(frozen=True)
class KineticModel:
    """An ensemble of mass-action models that share their reactions.

    Fixed species are folded into the rate constants and appear on neither side.
    """

    species: tuple[str, ...]
    members: tuple[str, ...]
    c0: Floats  # [species]
    sides: tuple[tuple[Terms, Terms], ...]  # [reaction]
    reversible: tuple[bool, ...]  # [reaction]
    constants: Floats  # [member, reaction, forward and backward]

    def with_constants(self, constants: Floats, members: tuple[str, ...]) -> "KineticModel":
        return replace(self, constants=constants, members=members)

    def select(self, members: Indices | list[int]) -> "KineticModel":
        return self.with_constants(self.constants[members], tuple(self.members[m] for m in members))


def net_change(left: Terms, right: Terms) -> dict[int, int]:
    """The reaction's column of the stoichiometric matrix, without its zeros."""
    change = dict.fromkeys(left + right, 0)
    for species in left:
        change[species] -= 1
    for species in right:
        change[species] += 1
    return {species: count for species, count in change.items() if count}


def build_model(network: Network, temperature: float) -> KineticModel:
    """Rate constants by Eyring's equation where the network gives energies."""
    species = list(network.species.values())
    reactions = list(network.reactions.values())
    number = {entry.name: index for index, entry in enumerate(species)}
    flat_sides = [
        tuple([number[name] for name, count in side for _ in range(count)])
        for reaction in reactions
        for side in (reaction.reactants, reaction.products)
    ]
    constants = _rate_constants(network, flat_sides, temperature)
    if any(entry.fixed for entry in species):
        for index, terms in enumerate(flat_sides):
            constants[index] *= np.prod([species[s].c0 for s in terms if species[s].fixed])
            flat_sides[index] = tuple(s for s in terms if not species[s].fixed)
    if not np.isfinite(constants).all():
        reaction = reactions[np.argwhere(~np.isfinite(constants))[0, 0] // 2]
        raise InputError(
            f"reaction {reaction.id} ({reaction.equation}): its rate constant overflows, because "
            "the transition state lies thousands of kJ/mol below one side; check the energies' unit"
        )
    members = len(network.members)
    return KineticModel(
        species=tuple(number),
        members=network.members,
        c0=np.array([entry.c0 for entry in species], dtype=np.float64),
        sides=tuple(zip(flat_sides[::2], flat_sides[1::2], strict=True)),
        reversible=tuple([reaction.reversible for reaction in reactions]),
        constants=np.ascontiguousarray(constants.T).reshape(members, len(reactions), 2),
    )


def _rate_constants(network: Network, flat_sides: list[Terms], temperature: float) -> Floats:
    """[2 * reaction + direction, member]"""
    blank = np.zeros(len(network.members))
    reactions = network.reactions.values()
    constants = np.zeros((len(flat_sides), len(blank)))
    if any(r.ts_energy is not None for r in reactions):
        energy = [blank if s.energy is None else s.energy for s in network.species.values()]
        # Each side's sum starts from a blank row, so that an empty side has a sum too.
        terms = [index for side in flat_sides for index in (-1, *side)]
        starts = np.cumsum([0, *[len(side) + 1 for side in flat_sides[:-1]]])
        side_energy = np.add.reduceat(np.array([*energy, blank])[terms], starts)
        top = np.array([blank if r.ts_energy is None else r.ts_energy for r in reactions])
        barrier = np.repeat(top, 2, axis=0) - side_energy
        with np.errstate(over="ignore"):
            constants = np.exp(barrier / (-GAS_CONSTANT * temperature))
            constants *= BOLTZMANN * temperature / PLANCK
    for index, reaction in enumerate(reactions):
        if reaction.ts_energy is None:
            constants[2 * index], constants[2 * index + 1] = reaction.kf, reaction.kr
    return constants
