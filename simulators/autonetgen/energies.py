"""Free energies for generated channels, with their correlated errors."""

from collections.abc import Callable, Mapping

import numpy as np

from network_store import Network, Reaction, Species
from network_store.model.equations import make_side
from network_store.model.network import Floats
from simulators.autonetgen.blueprint import Blueprint
from simulators.autonetgen.channels import Channel

SpeciesErrors = Callable[[str], Floats]
"""A species' deviation from its nominal energy in each sample."""

_EXACT_NORM_UP_TO = 1500  # species
_DECIMALS = 6  # keeps tables readable, and last-digit differences between BLAS builds out


def correlated_errors(generator: np.random.Generator, species: int, blueprint: Blueprint) -> Floats:
    """[species, sample] with the covariance P P^T, scaled to the largest eigenvalue sigma^2.

    P is square and uniform in [-0.5, 0.5]. Samples are P z, so the covariance is never formed.
    """
    normal = generator.standard_normal((species, blueprint.members - 1))
    if species <= _EXACT_NORM_UP_TO:
        matrix = generator.uniform(-0.5, 0.5, (species, species))
        return np.asarray(blueprint.sigma / np.linalg.norm(matrix, 2) * (matrix @ normal))
    blocks = [min(256, species - first) for first in range(0, species, 256)]
    product = np.concatenate([generator.uniform(-0.5, 0.5, (n, species)) @ normal for n in blocks])
    return blueprint.sigma / large_matrix_norm(species) * product


def large_matrix_norm(size: int) -> float:
    """The largest singular value that such a P tends to (Bai and Yin): twice the rows' length."""
    return float(2 * np.sqrt(size / 12))


def reactants(blueprint: Blueprint, errors: SpeciesErrors) -> Network:
    network = Network(blueprint.member_names)
    for index, (mass, c0) in enumerate(
        zip(blueprint.masses, blueprint.concentrations, strict=True), 1
    ):
        name = f"S{index}"
        network.add_species(Species(name, c0, _ensemble(0.0, errors(name)), mass=mass))
    return network


def realise(
    channel: Channel,
    id: str,
    known: Mapping[str, Species],
    blueprint: Blueprint,
    generator: np.random.Generator,
    errors: SpeciesErrors,
) -> tuple[list[Species], Reaction]:
    """The channel's new species and its reaction. Two new products share their energy by mass."""

    def energy_of(names: tuple[str, ...]) -> Floats:
        return sum((np.asarray(known[name].energy) for name in names), np.zeros(blueprint.members))

    left = energy_of(channel.reactants)
    right = energy_of(tuple(name for name in channel.products if name not in channel.new))
    drop = generator.normal(blueprint.reaction_energy_mean, blueprint.reaction_energy_sd)
    per_mass = (left[0] + drop - right[0]) / max(sum(channel.new.values()), 1)
    species = []
    for name, mass in channel.new.items():
        energy = _ensemble(per_mass * mass, errors(name))
        species.append(Species(name, energy=energy, mass=mass))
        right = right + energy
    higher = np.maximum(left, right)
    top = higher[0] + generator.uniform(blueprint.min_barrier, blueprint.max_barrier)
    top = top + (left - left[0] + right - right[0]) / 2
    top[1:] += generator.normal(0.0, 2 * blueprint.sigma, blueprint.members - 1)
    sides = (
        make_side((name, 1) for name in side) for side in (channel.reactants, channel.products)
    )
    ts_energy = np.round(higher + np.abs(top - higher), _DECIMALS)
    return species, Reaction(next(sides), next(sides), ts_energy, id=id)


def _ensemble(nominal: float, errors: Floats) -> Floats:
    return np.asarray(np.round(nominal + np.concatenate([[0.0], errors]), _DECIMALS))
