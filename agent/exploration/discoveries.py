"""The reactions that a run has found, and the record of each stationary point at each level."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TypeVar

from agent.exploration.plausibility import implausible_points
from agent.exploration.values import (
    RefinementKey,
    StoredKey,
    StoredNetwork,
    StoredPoint,
    StoredReaction,
    StoredRecord,
)
from network_store import Network, Reaction, Species
from network_store.energies.encounter import EncounterLimit
from network_store.energies.mirror_images import mirror_images
from network_store.energies.records import EnergyRecord, Records, split_record, with_record
from network_store.energies.uncertainty import EnergyKey
from network_store.failures import Failure
from network_store.model.stationary_points import StationaryPoint, all_points
from network_store.molecules.naming import find_reactions, find_species
from network_store.molecules.xyz import mirrored_xyz
from network_store.units import ROOM_TEMPERATURE

Entry = TypeVar("Entry", Species, Reaction)

_ANOTHER_STRUCTURE = 1.0  # kJ/mol by which the search must lower a point to outdate its refinements


@dataclass(frozen=True)
class Refinement:
    """One finished refinement. It has either a `record` or a `failure`."""

    call_id: str
    start: StoredRecord  # the search's record of the structure that was refined
    record: StoredRecord | None = None
    failure: Failure | None = None
    assessed: bool = False  # An assessment has been made since it ended.


@dataclass
class Discoveries:
    topology: StoredNetwork = field(default_factory=Network)  # species and reactions, no energies
    searched: dict[StoredPoint, StoredRecord] = field(default_factory=dict)  # level 0
    refinements: dict[StoredKey, Refinement] = field(default_factory=dict)
    excluded_species: tuple[str, ...] = ()  # They stay in `topology`, without reactions.
    excluded_reactions: tuple[StoredReaction, ...] = ()  # They keep their records.

    def copy(self) -> "Discoveries":
        searched, refinements = dict(self.searched), dict(self.refinements)
        return replace(
            self, topology=self.topology.copy(), searched=searched, refinements=refinements
        )

    def with_excluded(self) -> Network:
        """Return the topology as it would be without exclusions."""
        whole = self.topology.copy()
        whole.extend_unchecked([], self.excluded_reactions)
        return whole

    def exclude(self, texts: Sequence[str]) -> None:
        """Take these species and reactions out of the topology, and put all others back."""
        if not (texts or self.excluded_species or self.excluded_reactions):
            return
        whole = self.with_excluded()
        names = {find_species(whole, text) for text in texts} - whole.starting_materials().keys()
        ids = {reaction.id for text in texts for reaction in find_reactions(whole, text)}
        ids.update(id for id, each in whole.reactions.items() if names.intersection(each.species))
        self.excluded_species = tuple(name for name in whole.species if name in names)
        self.excluded_reactions = tuple(each for id, each in whole.reactions.items() if id in ids)
        kept = (each for id, each in whole.reactions.items() if id not in ids)
        self.topology = whole.blank()
        self.topology.extend_unchecked(whole.species.values(), kept)

    def merge(
        self,
        species: Iterable[Species],
        reactions: Iterable[Reaction],
        barrierless: Collection[int],
        limit: EncounterLimit,
    ) -> bool:
        """Add what is new or lower in the nominal energy. Return whether anything was."""
        changes = [self.add_species(each) for each in species]
        changes += [
            self._add_reaction(each, i in barrierless, limit) for i, each in enumerate(reactions)
        ]
        return any(changes)

    def add_species(self, found: Species) -> bool:
        (bare, record), point = split_record(found), StationaryPoint.of(found)
        if point.is_in(self.topology):
            known = self.searched.get(point)
            if not (record and known and record.energy[0] < known.energy[0]):
                return False
        self.topology.extend_unchecked([bare], [])
        self.searched |= {point: record} if record else {}
        return True

    def _add_reaction(self, found: Reaction, barrierless: bool, limit: EncounterLimit) -> bool:
        (bare, record), point = split_record(found, barrierless), StationaryPoint.of(found)

        def nominal(each: EnergyRecord) -> float:
            """A barrierless reaction has an absolute energy only through its species."""
            if not each.barrierless:
                return float(each.energy[0])
            entries = map(self.topology.species.__getitem__, found.species)
            species = {s.name: self._as_found(s) for s in entries}
            return float(limit.ts_energies({found: each}, species)[found.id][0])

        if point.is_in(self.topology) or point in self.searched:
            known = self.searched.get(point)
            if not (record and known and nominal(record) < nominal(known)):
                return False
        self.topology.extend_unchecked([], [bare])
        self.searched |= {point: record} if record else {}
        return True

    def drop_outdated_refinements(self) -> None:
        """Drop those of a conformer or a transition state that a lower one has replaced."""
        for key, refinement in list(self.refinements.items()):
            old, new = refinement.start, self.searched.get(key.point, refinement.start)
            shift = abs(new.energy[0] - old.energy[0])
            if shift > _ANOTHER_STRUCTURE or new.barrierless != old.barrierless:
                del self.refinements[key]

    def fail_implausible_refinements(self, level: int) -> None:
        own = {
            k.point: r.record for k, r in self.refinements.items() if r.record and k.level == level
        }
        reactions = (self.topology.reactions.get(p.name) for p in own if p.kind != "species")
        for point, why in implausible_points(filter(None, reactions), own).items():
            key = RefinementKey(point, level)
            self.refinements[key] = replace(
                self.refinements[key], record=None, failure=Failure(why)
            )

    def reread(self, network: Network) -> None:
        """Take the known species and reactions anew from the stored network that they are from."""
        self.exclude([])
        part, self.searched = network.subnetwork(self.topology.reactions), {}
        species = (network.species[name] for name in self.topology.species)
        reactions = [part.reactions[id] for id in self.topology.reactions]
        self.topology = part.blank()
        self.merge(species, reactions, (), EncounterLimit(None, ROOM_TEMPERATURE))
        self.drop_outdated_refinements()

    def mark_assessed(self) -> None:
        fresh = {key: each for key, each in self.refinements.items() if not each.assessed}
        self.refinements |= {key: replace(each, assessed=True) for key, each in fresh.items()}

    def refined(self, assessed_only: bool = False) -> dict[RefinementKey, EnergyRecord | None]:
        """Return each refinement's record, or None if it failed.

        They are in the order of the network, so that the order in which they ended leaves no trace.
        """
        depth = max((key.level for key in self.refinements), default=0)
        points = all_points(self.topology) if depth else []
        keys = (RefinementKey(point, level + 1) for level in range(depth) for point in points)
        found = ((key, self.refinements.get(key)) for key in keys)
        own = {k: each.record for k, each in found if each and each.assessed >= assessed_only}
        return own and with_mirror_images(own, self.mirror_images())

    def mirror_images(self) -> dict[StationaryPoint, StationaryPoint]:
        """Map each point to its mirror image, if that was found earlier and is refined for both."""
        network, topology = self.topology.blank(), self.topology
        network.extend_unchecked(
            map(self._as_found, topology.species.values()),
            map(self._as_found, topology.reactions.values()),
        )

        def point(key: EnergyKey) -> StationaryPoint:
            return StationaryPoint("species" if key[0] == "species" else "transition state", key[1])

        return {point(image): point(first) for image, first in mirror_images(network, {}).items()}

    def _as_found(self, entry: Entry) -> Entry:
        return with_record(entry, self.searched.get(StationaryPoint.of(entry)))


def with_mirror_images(
    refined: Mapping[RefinementKey, EnergyRecord | None],
    images: Mapping[StationaryPoint, StationaryPoint],
) -> dict[RefinementKey, EnergyRecord | None]:
    """Give each mirror image the records of its original."""
    completed = dict(refined)
    for (image, first), level in product(images.items(), sorted({key.level for key in refined})):
        if (key := RefinementKey(first, level)) in refined:
            if (record := refined[key]) and record.geometry:
                record = replace(record, geometry=mirrored_xyz(record.geometry))
            completed[RefinementKey(image, level)] = record
    return completed


def by_level(refined: Mapping[RefinementKey, EnergyRecord | None]) -> list[Records]:
    """Group records by their level, from level 1 to the highest that has one."""
    levels: list[dict[StationaryPoint, EnergyRecord]] = []
    for (point, level), record in refined.items():
        if record:
            levels += [{} for _ in range(level - len(levels))]
            levels[level - 1][point] = record
    return [*levels]
