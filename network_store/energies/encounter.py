"""The encounter limit: two molecules react no faster than they meet, by all channels together."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from network_store.model.equations import Side
from network_store.model.network import SOLVENT_FROM, Floats, Reaction, Species
from network_store.model.rates import log_prefactor
from network_store.units import AVOGADRO, GAS_CONSTANT

if TYPE_CHECKING:  # It imports pydantic, which reading a table does not need.
    from network_store.energies.records import EnergyRecord

_DIAMETER = 4e-10  # m
_USUAL_MASS = 30.0  # g/mol
_WIDEST_RATIO, _NO_RETURN = math.log(1e3), math.log(1e14)  # see `competing_constants`


class Encounter(NamedTuple):
    """What must happen before one side of a reaction can react."""

    molecules: list[Species]  # those that must diffuse together, which a solvent need not
    log_solvent: float  # ln of the product of the solvents' concentrations
    log_symmetry: float  # Like molecules make half as many pairs.

    @classmethod
    def of(cls, side: Side, species: Mapping[str, Species]) -> "Encounter":
        solutes = [(species[name], n) for name, n in side if species[name].c0 < SOLVENT_FROM]
        solvents = (n * math.log(species[k].c0) for k, n in side if species[k].c0 >= SOLVENT_FROM)
        symmetry = sum(math.lgamma(count + 1) for _, count in solutes)
        return cls([each for each, count in solutes for _ in range(count)], sum(solvents), symmetry)


Channel = tuple[str, int]
"""A reaction's id and a direction, which is 0 forwards and 1 backwards."""


def channels_by_side(reactions: Iterable[Reaction]) -> dict[Side, list[Channel]]:
    """Group the directions that start from the same two or more molecules."""
    groups: dict[Side, list[Channel]] = defaultdict(list)
    for each in reactions:
        for way, side in enumerate((each.reactants, each.products)[: 1 + each.reversible]):
            if sum(count for _, count in side) > 1:
                groups[tuple(sorted(side))].append((each.id, way))
    return groups


def competing_constants(log_k: Sequence[ArrayLike], log_back: Sequence[ArrayLike]) -> Floats:
    """For each channel of one pair, return ln of the sum of the constants that use up the pair.

    `log_back` holds the constants of the reverse directions. A channel whose product returns to
    the pair is a pre-equilibrium for much slower ones, and must not slow those. It therefore counts
    with at most R times the other's constant. R is its equilibrium constant K up to 1000, and
    K / 1e14 if that is more, since such a product does not return for months.
    """
    own, back = (np.array(np.broadcast_arrays(*each)) for each in (log_k, log_back))
    if len(own) == 1:
        return np.asarray(own)
    with np.errstate(invalid="ignore"):
        depth = np.nan_to_num(own - back, nan=0.0, posinf=1e4)
    ratio = np.maximum(np.minimum(depth, _WIDEST_RATIO), depth - _NO_RETURN)
    sums = np.empty_like(own)
    for index, constant in enumerate(own):
        terms = np.minimum(own, constant + ratio)
        terms[index] = constant
        sums[index] = np.logaddexp.reduce(terms, axis=0)
    return sums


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

    def ts_energies(
        self, records: Mapping[Reaction, "EnergyRecord"], species: Mapping[str, Species]
    ) -> dict[str, Floats]:
        """Raise the energies in each member until no barrier is negative and no pair too fast.

        Without a `rate`, the energy of a saddle point stays as it is.
        """
        found = {each.id: record.energy for each, record in records.items()}
        limited = {r: record for r, record in records.items() if self.rate or record.barrierless}
        sides: dict[str, list[Floats]] = {}
        for each, record in limited.items():
            own = (each.reactants, each.products)[: 1 + each.reversible]
            sides[each.id] = [_energy_of(side, species) for side in own]
            top = np.max(sides[each.id], axis=0)
            found[each.id] = top if record.barrierless else np.maximum(record.energy, top)
        rt, unlimited = GAS_CONSTANT * self.temperature, dict(found)
        for side, channels in channels_by_side(limited).items():
            log_k, log_back = [], []
            for id, way in channels:
                logs = [(energy - unlimited[id]) / rt for energy in sides[id]] + [-np.inf]
                log_k.append(logs[way])
                log_back.append(logs[1 - way])
            encounter = Encounter.of(side, species)
            is_shared = self.rate and len(encounter.molecules) > 1
            sums = competing_constants(log_k, log_back) if is_shared else log_k
            for (id, way), own_log, total in zip(channels, log_k, sums, strict=True):
                floor = self._floor(sides[id][way], encounter) + rt * (total - own_log)
                found[id] = np.maximum(found[id], floor)
        heights = {each.id: record.energy for each, record in limited.items() if record.barrierless}
        return found | {id: found[id] + height for id, height in heights.items()}

    def _floor(self, energy: Floats, encounter: Encounter) -> Floats:
        """Return the transition state's energy at which this side reacts at the limit."""
        rt, molecules = GAS_CONSTANT * self.temperature, encounter.molecules
        if len(molecules) < 2:
            return energy
        slowing = log_prefactor(self.temperature) - math.log(self.rate_constant(molecules))
        corrections = encounter.log_symmetry + encounter.log_solvent
        return energy + rt * slowing * (len(molecules) - 1) + rt * corrections


def _energy_of(side: Side, species: Mapping[str, Species]) -> Floats:
    return np.asarray(sum(count * np.asarray(species[name].energy) for name, count in side))
