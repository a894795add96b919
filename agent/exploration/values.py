"""The values that events and the state are made of, each with its form in the journal."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import PlainSerializer, PlainValidator, TypeAdapter

from network_store import Network, Reaction, Species
from network_store.energies.records import EnergyRecord
from network_store.journal import serialisation
from network_store.journal.serialisation import JsonDict
from network_store.model.stationary_points import StationaryPoint

_KEY = re.compile(r"(?:(final) |level (\d+) )?(species|transition state) (.*)", re.DOTALL)


class RefinementKey(NamedTuple):
    """A stationary point at a level of refinement. The search is level 0."""

    point: StationaryPoint
    level: int

    def __str__(self) -> str:
        """Events and the names of folders hold this text, so it must not change."""
        return {1: "", 2: "final "}.get(self.level, f"level {self.level} ") + str(self.point)

    @classmethod
    def parse(cls, text: str) -> "RefinementKey":
        if not (match := _KEY.fullmatch(text)):
            raise ValueError(f"{text!r} names no stationary point")
        final, level, kind, name = match.groups()
        point = StationaryPoint("species" if kind == "species" else "transition state", name)
        return cls(point, 2 if final else int(level or 1))


class SpeciesPair(NamedTuple):
    """Two species in alphabetical order. A pair's `sluggish` trials wait apart from its others."""

    first: str
    second: str
    sluggish: bool = False

    @property
    def names(self) -> tuple[str, str]:
        return self.first, self.second


def _record_to_dict(record: EnergyRecord) -> JsonDict:
    rest = {name: getattr(record, name) for name in ("barrierless", "geometry", "warnings")}
    return {"energy": serialisation.pack_floats(record.energy)} | {
        k: v for k, v in rest.items() if v
    }


def _record_from(stored: JsonDict) -> EnergyRecord:
    energy, warnings = serialisation.unpack_floats(stored["energy"]), stored.get("warnings", ())
    return EnergyRecord(energy, "barrierless" in stored, stored.get("geometry"), tuple(warnings))


_WRITE_ENTRY, _WRITE_TEXT = PlainSerializer(serialisation.entry_to_dict), PlainSerializer(str)
StoredSpecies = Annotated[Species, PlainValidator(serialisation.species_from), _WRITE_ENTRY]
StoredReaction = Annotated[Reaction, PlainValidator(serialisation.reaction_from), _WRITE_ENTRY]
StoredNetwork = Annotated[
    Network,
    PlainValidator(serialisation.network_from),
    PlainSerializer(serialisation.network_to_dict),
]
StoredRecord = Annotated[
    EnergyRecord, PlainValidator(_record_from), PlainSerializer(_record_to_dict)
]
StoredKey = Annotated[RefinementKey, PlainValidator(RefinementKey.parse), _WRITE_TEXT]
StoredSet = Annotated[set[str], PlainSerializer(lambda texts: sorted(texts))]
StoredPoint = Annotated[
    StationaryPoint, PlainValidator(lambda text: RefinementKey.parse(text).point), _WRITE_TEXT
]
StoredPair = Annotated[
    SpeciesPair,
    PlainValidator(lambda stored: SpeciesPair(stored[0], stored[1], len(stored) > 2)),
    PlainSerializer(lambda pair: [*pair.names, "sluggish"][: 2 + pair.sluggish]),
]


@dataclass(frozen=True, kw_only=True)
class UntriedChange:
    key: str
    products: str
    barrier: float  # kJ/mol, as estimated
    sigma: float
    chance: float  # that it would matter, if it is a reaction at all


@dataclass(frozen=True)
class Frontier:
    """The trials with an estimated barrier that have not run; `frontier` in docs/results.md."""

    untried: int
    expected_to_matter: float  # the sum of their chances
    likeliest: list[UntriedChange]


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """The verdict on one iteration. Its fields are those of `history` in docs/results.md."""

    step: int = 0
    species: int = 0
    reactions: int = 0
    unexplored_species: int = 0
    delta: float | None = None
    Delta: float | None = None
    unexplored_flux: float = 0.0
    eta: float = 0.0
    next: list[str] = field(default_factory=list)  # the species to explore
    pairs: list[StoredPair] | None = None  # the pairs to try; None stands for all
    converged: str = ""  # the reason, if it has
    unreached: list[str] = field(default_factory=list)
    unsolved_members: dict[str, str] = field(default_factory=dict)
    # The history leaves out the rest.
    trials: list[str] = field(default_factory=list)  # the keys of those that this iteration needs
    frontier: Frontier | None = None
    amounts: dict[str, float] = field(default_factory=dict)  # mol/L that form of the `next` species
    threshold: float = 0.0  # the amount that makes a species relevant
    relevant: int = 0  # the number of unexplored species above it

    def as_dict(self) -> JsonDict:
        absent = {"trials", "frontier", "amounts", "threshold", "relevant"}
        absent.update(["pairs"] * (self.pairs is None))
        fields: JsonDict = adapter_of(Assessment).dump_python(self, exclude=absent)
        return fields


_ADAPTERS: dict[type, TypeAdapter[Any]] = {}


def adapter_of(kind: type) -> TypeAdapter[Any]:
    """Return the converter between a dataclass and plain data. It is slow to build."""
    return _ADAPTERS.get(kind) or _ADAPTERS.setdefault(kind, TypeAdapter(kind))
