"""The encounter limit: no reaction is faster than its reactants can meet."""

import math
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

import numpy as np

from network_store.energies.records import EnergyRecord
from network_store.model.equations import Side
from network_store.model.network import Floats, Reaction, Species
from network_store.model.rates import log_prefactor
from network_store.units import AVOGADRO, GAS_CONSTANT

_DIAMETER = 4e-10  # m
_USUAL_MASS = 30.0  # g/mol


class EncounterLimit(NamedTuple):
    """`rate` is the largest bimolecular rate constant in L/(mol s).

    "collisions" stands for that of hard spheres in a gas, and None for Eyring's prefactor.
    """

    rate: float | Literal["collisions"] | None
    temperature: float

    def rate_constant(self, species: Iterable[Species]) -> float:
        """Return the fastest rate constant with which these species can meet, in L/(mol s)."""
        rate = self.rate
        if rate == "collisions":
            inverse_mass = sum(1 / (each.mass or _USUAL_MASS) for each in species)
            speed = math.sqrt(8e6 * GAS_CONSTANT * self.temperature / math.pi * inverse_mass)
            rate = 1e3 * AVOGADRO * math.pi * _DIAMETER**2 * speed
        return min(rate or math.inf, math.exp(log_prefactor(self.temperature)))

    def ts_energy(
        self, reaction: Reaction, record: EnergyRecord, species: Mapping[str, Species]
    ) -> Floats:
        """Raise the record's energy in each member until neither direction exceeds the limit.

        Without a `rate`, the energy of a saddle point stays as it is.
        """
        if not (self.rate or record.barrierless):
            return record.energy
        floor = self._floor(reaction.reactants, species)
        if reaction.reversible:
            floor = np.maximum(floor, self._floor(reaction.products, species))
        return floor + record.energy if record.barrierless else np.maximum(record.energy, floor)

    def _floor(self, side: Side, species: Mapping[str, Species]) -> Floats:
        """Return the energy of the transition state at which this side reacts at the limit."""
        rt = GAS_CONSTANT * self.temperature
        molecules = [species[name] for name, count in side for _ in range(count)]
        fastest = self.rate_constant(molecules) if molecules else 1.0
        encounters = rt * (log_prefactor(self.temperature) - math.log(fastest))
        # Like molecules make half as many pairs.
        pairs = rt * sum(math.lgamma(count + 1) for _, count in side)
        energy = sum(count * np.asarray(species[name].energy) for name, count in side)
        return np.asarray(energy + encounters * max(len(molecules) - 1, 0) + pairs)
