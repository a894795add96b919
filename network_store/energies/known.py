"""Imposing the barriers and reaction energies that a user knows better than any level does."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from network_store.energies.records import EnergyRecord, Records
from network_store.model.equations import Side
from network_store.model.network import Floats, Reaction
from network_store.model.stationary_points import StationaryPoint


class KnownEnergy(NamedTuple):
    """The energy of `point` is set so that it gives the `value`."""

    point: StationaryPoint  # a transition state for a barrier, or else a species
    reactants: Side
    products: Side
    value: Floats  # kJ/mol above the reactants, for each member
    mirror_image: StationaryPoint | None = None  # It gets the same energy as `point`.


def with_known_energies(
    records: Records, reactions: Iterable[Reaction], known: Sequence[KnownEnergy]
) -> Records:
    """The species move first, since a barrier is counted from them."""
    changed = dict(records)

    def place(entry: KnownEnergy, energy: Floats) -> None:
        for point in filter(None, (entry.point, entry.mirror_image)):
            changed[point] = replace(changed[point], energy=energy, barrierless=False)

    moved = [entry for entry in known if entry.point.kind == "species"]
    for entry in moved:
        counts = Counter(dict(entry.products))
        counts.subtract(dict(entry.reactants))
        lacking = entry.value - _energy_of(tuple(counts.items()), changed)
        place(entry, changed[entry.point].energy + lacking / counts[entry.point.name])
    names = {p.name for entry in moved for p in (entry.point, entry.mirror_image) if p}
    for reaction in reactions:
        saddle = changed.get(point := StationaryPoint.of(reaction))
        if saddle and not saddle.barrierless and names.intersection(reaction.species):
            sides = (reaction.reactants, reaction.products)[: 1 + reaction.reversible]
            highest = np.max([saddle.energy, *(_energy_of(s, changed) for s in sides)], axis=0)
            changed[point] = replace(saddle, energy=highest)  # No barrier may become negative.
    for entry in known:
        if entry.point.kind != "species":
            place(entry, _energy_of(entry.reactants, changed) + entry.value)
    return changed


def _energy_of(side: Side, records: Mapping[StationaryPoint, EnergyRecord]) -> Floats:
    terms = (count * records[StationaryPoint("species", name)].energy for name, count in side)
    return np.asarray(sum(terms))
