"""A network as the arrays that its rate equations need."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress, repeat
from operator import attrgetter, is_not
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from network_store import InputError, Network
from network_store.conditions.temperature import TemperatureScaling
from network_store.model.network import Floats
from network_store.units import BOLTZMANN, GAS_CONSTANT, PLANCK
from simulators.kinetics.schedule import Schedule

Indices: TypeAlias = NDArray[np.integer]
Mask: TypeAlias = NDArray[np.bool_]


class IndexLists(NamedTuple):
    """Lists of integers, as in a CSR matrix: list i is values[start[i] : start[i + 1]]."""

    start: Indices
    values: Indices

    @classmethod
    def of(cls, lengths: Indices, values: Indices) -> "IndexLists":
        start = np.zeros(len(lengths) + 1, dtype=np.uint32)
        start[1:] = lengths.cumsum()
        return cls(start, values.astype(np.uint32))

    @classmethod
    def grouped(cls, keys: Indices, values: Indices, count: int) -> "IndexLists":
        """Put each value into the list that its key names, keeping their order."""
        return cls.of(np.bincount(keys, minlength=count), values[keys.argsort(kind="stable")])

    def lengths(self) -> Indices:
        return (self.start[1:] - self.start[:-1]).astype(np.int64)

    def owners(self) -> Indices:
        """Return the number of the list that each value is in."""
        return np.arange(len(self.start) - 1).repeat(self.lengths())

    def positions(self, chosen: Indices) -> tuple[Indices, Indices]:
        """Return the lengths of the chosen lists, and the positions of their values."""
        lengths = self.lengths()[chosen]
        first = self.start[chosen] - (lengths.cumsum() - lengths)
        return lengths, first.repeat(lengths) + np.arange(lengths.sum())


@dataclass(frozen=True)
class KineticModel:
    """An ensemble of mass-action models that share their reactions.

    Fixed species are folded into the rate constants and appear on neither side.
    """

    species: tuple[str, ...]
    members: tuple[str, ...]
    c0: Floats  # [species]; with a recipe and a t_max, as if all had been there from the start
    sides: IndexLists  # [direction]: its reactants, each repeated by its coefficient
    changed: IndexLists  # [reaction]: the species whose amount it changes
    changes: Floats  # the net stoichiometric coefficient of each of `changed.values`
    reversible: Mask  # [reaction]
    constants: Floats  # [member, reaction, forward and backward]
    schedule: Schedule | None = None

    @property
    def reactions(self) -> int:
        return len(self.reversible)

    def select(self, members: list[int]) -> "KineticModel":
        names = tuple(self.members[member] for member in members)
        return replace(self, constants=self.constants[members], members=names)

    def part(self, reactions: Indices, species: Indices) -> "KineticModel":
        """Cut out these reactions, without constants. `species` must include all of theirs."""
        number = np.zeros(len(self.species), dtype=int)
        number[species] = np.arange(len(species))
        orders, terms = self.sides.positions((2 * reactions[:, None] + np.arange(2)).ravel())
        counts, changes = self.changed.positions(reactions)
        return KineticModel(
            species=tuple(self.species[index] for index in species.tolist()),
            members=self.members,
            c0=self.c0[species],
            sides=IndexLists.of(orders, number[self.sides.values[terms]]),
            changed=IndexLists.of(counts, number[self.changed.values[changes]]),
            changes=self.changes[changes],
            reversible=self.reversible[reactions],
            constants=self.constants[:, :0],
        )

    def with_sources(self, species: Sequence[int]) -> "KineticModel":
        """Append a zeroth-order reaction that feeds each species. The constants stay the same."""
        if not species:
            return self
        count, made = len(species), np.array(species)
        sides = np.append(self.sides.lengths(), np.tile([0, 1], count))
        changed = np.append(self.changed.lengths(), np.ones(count, dtype=int))
        return replace(
            self,
            sides=IndexLists.of(sides, np.append(self.sides.values, made)),
            changed=IndexLists.of(changed, np.append(self.changed.values, made)),
            changes=np.append(self.changes, np.ones(count)),
            reversible=np.append(self.reversible, np.zeros(count, dtype=bool)),
        )


def build_model(
    network: Network, temperature: float, t_max: float | None = None, counted: Collection[str] = ()
) -> KineticModel:
    """Build the model, with Eyring's equation for the reactions that are given by energies.

    A fixed species among `counted` enters the rates at its c0, and its column adds up what forms.
    """
    species, reactions = network.species.values(), list(network.reactions.values())
    number = {name: index for index, name in enumerate(network.species)}
    written = list(chain.from_iterable(map(attrgetter("reactants", "products"), reactions)))
    # Each list is traversed in C, since a large network can take longer to build than to solve.
    flat: list[Any] = list(chain.from_iterable(chain.from_iterable(written)))
    counts = np.fromiter(flat[1::2], np.int64, len(flat) // 2)
    terms = np.fromiter(map(number.__getitem__, flat[::2]), np.int64, len(counts)).repeat(counts)
    lengths = np.fromiter(map(len, written), np.int64, len(written))
    owners = np.arange(len(written)).repeat(lengths).repeat(counts)
    c0 = np.array([entry.c0 for entry in species], dtype=np.float64)
    constants, reversible = _rate_constants(network, terms, owners, temperature)
    is_fixed = np.array([entry.fixed for entry in species], dtype=bool)
    folded, is_held = np.ones(len(written)), is_fixed.copy()
    is_held[[number[name] for name in counted if name in number]] = False
    moving = ~is_held[terms]
    changed, changes = _net_changes(terms[moving], owners[moving], len(reactions), len(c0))
    if (fixed := is_fixed[terms]).any():
        np.multiply.at(constants.T, owners[fixed], c0[terms[fixed], None])
        np.multiply.at(folded, owners[fixed], c0[terms[fixed]])
        terms, owners = terms[~fixed], owners[~fixed]
    if not np.isfinite(constants).all():
        reaction = reactions[np.argwhere(~np.isfinite(constants))[0, 1] // 2]
        raise InputError(
            f"reaction {reaction.id} ({reaction.equation}): its rate constant overflows, because "
            "the transition state lies thousands of kJ/mol below one side; check the energies' unit"
        )
    orders, schedule = np.bincount(owners, minlength=len(written)), None
    if recipe := network.recipe:
        logs = np.log(np.where(folded > 0, folded, 1.0))
        heating = (
            TemperatureScaling.of(network, temperature, logs) if recipe.set_temperatures else None
        )
        columns = {name: number[name] for name in recipe.amounts}
        schedule = Schedule(recipe, c0, columns, is_fixed, orders, temperature, heating, t_max)
        c0 = c0 if t_max is None else schedule.as_batch(np.array(-1.0), c0)
    return KineticModel(
        species=tuple(number),
        members=network.members,
        c0=c0,
        sides=IndexLists.of(orders, terms),
        changed=changed,
        changes=changes,
        reversible=reversible,
        constants=constants.reshape(len(network.members), len(reactions), 2),
        schedule=schedule,
    )


def _net_changes(
    terms: Indices, owners: Indices, reactions: int, species: int
) -> tuple[IndexLists, Floats]:
    """Return the stoichiometric matrix in sparse form."""
    rows = owners // 2
    cells = rows * species + terms
    order = cells.argsort(kind="stable")
    # Each cell's sum lands on its first term; np.unique would take as long as all else here.
    changes = np.bincount(cells[order].searchsorted(cells), 2.0 * (owners - 2 * rows) - 1)
    kept = changes.nonzero()[0]
    lengths = np.bincount(rows[order[kept]], minlength=reactions)
    return IndexLists.of(lengths, terms[order[kept]]), changes[kept].astype(float)


def _rate_constants(
    network: Network, terms: Indices, owners: Indices, temperature: float
) -> tuple[Floats, Mask]:
    """Return the rate constants as [member, direction], and which reactions are reversible."""
    reactions, members = network.reactions.values(), len(network.members)
    blank, directions = np.zeros(members), 2 * len(reactions)
    constants = np.zeros((members, directions))
    given = [list(map(attrgetter(name), reactions)) for name in ("kf", "kr")]
    stated = [list(map(is_not, own, repeat(None))) for own in given]
    if not all(stated[0]):
        species = network.species.values()
        energy = np.array([blank if s.energy is None else s.energy for s in species])
        cells = owners[:, None] + directions * np.arange(members)
        sides = np.bincount(cells.ravel(), energy[terms].ravel(), constants.size)
        top = np.array([blank if r.ts_energy is None else r.ts_energy for r in reactions])
        barrier = top.T.repeat(2, axis=1) - sides.reshape(constants.shape)
        with np.errstate(over="ignore"):
            np.exp(barrier / (-GAS_CONSTANT * temperature), out=constants)
            constants *= BOLTZMANN * temperature / PLANCK
    reversible = np.ones(len(reactions), dtype=bool)
    for direction, (own, is_stated) in enumerate(zip(given, stated, strict=True)):
        if any(is_stated):
            values = np.concatenate(list(compress(own, is_stated))).reshape(-1, members).T
            places = np.frombuffer(bytes(is_stated), dtype=bool).nonzero()[0]
            constants[:, 2 * places + direction] = values
            reversible[places] &= values.any(axis=0) | (direction == 0)
    return constants, reversible
