"""The shapes of a driver's replies, and of the structures that requests hold."""

from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field, ValidationError

from network_store import InputError, Reaction, Species
from network_store.energies.records import EnergyRecord
from network_store.journal.serialisation import JsonDict
from network_store.model.equations import Side
from network_store.model.network import NOMINAL
from network_store.settings import Positive, Settings

M = TypeVar("M", bound=Settings)

MOST_TRIALS = 200_000  # in one reply
MOST_STRUCTURES = 10_000  # species, and reactions, in one reply
MOST_MEMBERS = 10_000
_LARGEST_ENERGY = 1e9  # kJ/mol; beyond it, a double no longer resolves a barrier well

Text = Annotated[str, Field(min_length=1, max_length=1000)]
Geometry = Annotated[str, Field(max_length=1_000_000)]
Energy = Annotated[float, Field(ge=-_LARGEST_ENERGY, le=_LARGEST_ENERGY)]
Names = Annotated[list[Text], Field(min_length=1, max_length=100)]


class Energies(Settings):
    energy: Annotated[list[Energy], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]
    sigma: float = Field(default=0.0, ge=0, le=1e4)
    # These are the shares of the variance that it has in common with others of the same label.
    shared: dict[Text, Annotated[float, Field(ge=0, le=1)]] = Field(default={}, max_length=100)


class FoundSpecies(Energies):
    name: Text
    mass: Positive | None = None
    smiles: Text | None = None
    geometry: Geometry | None = None


class StartingSpecies(FoundSpecies):
    c0: float = Field(default=0.0, ge=0)
    fixed: bool = False


class ReactionEnergies(Energies):
    barrierless: bool = False  # If so, `energy` is the height above the encounter limit.


class RefinedEnergy(ReactionEnergies):
    geometry: Geometry | None = None
    warnings: list[Text] = Field(default=[], max_length=100)


class FoundReaction(ReactionEnergies):
    reactants: Names
    products: Names
    named: bool = False
    channel: str = Field(default="", max_length=1000)
    geometry: Geometry | None = None


class DriverDescription(Settings):
    version: Text
    members: list[Text] = Field(default=[NOMINAL], min_length=1, max_length=MOST_MEMBERS)
    species: list[StartingSpecies] = Field(default=[], max_length=MOST_STRUCTURES)
    lists_trials: bool = False
    options: dict[str, Any] = Field(default={})  # for all later requests
    refinement: Text | None = None
    final_refinement: Text | None = None
    levels: list[Text] = Field(default=[], max_length=20)  # in place of the two keys above
    warnings: list[Text] = Field(default=[], max_length=100)
    notes: list[Text] = Field(default=[], max_length=100)


class ListedTrial(Settings):
    key: Text
    species: list[Text] = Field(max_length=100)
    mirror: list[Text] = Field(default=[], max_length=2)
    detail: Any = None
    seconds: Positive | None = None
    atoms: int = Field(default=0, ge=0, le=10**6)
    sluggish: bool = False
    barred_by: str = Field(default="", max_length=200)
    barrier: Energy | None = None
    sigma: Positive = 40.0
    products: str = Field(default="", max_length=1000)


class FollowUp(ListedTrial):
    relative_to: Annotated[int, Field(ge=0)] | None = None  # a position in the reply's reactions


class TrialList(Settings):
    trials: list[ListedTrial] = Field(max_length=MOST_TRIALS)


class TrialFindings(Settings):
    species: list[FoundSpecies] = Field(default=[], max_length=MOST_STRUCTURES)
    reactions: list[FoundReaction] = Field(default=[], max_length=MOST_STRUCTURES)
    trials: list[FollowUp] = Field(default=[], max_length=MOST_TRIALS)
    exhaustive: bool = False
    lost: list[Text] = Field(default=[], max_length=1000)
    warnings: list[Text] = Field(default=[], max_length=100)


def parse(kind: type[M], reply: JsonDict) -> M:
    try:
        return kind.model_validate(reply)
    except ValidationError as invalid:
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in error["loc"])[1:]
    if error["type"] == "extra_forbidden":
        raise InputError(f"'{place:.200}' is not a key of the protocol")
    if error["type"] == "missing":
        raise InputError(f"'{place}' is missing")
    cause = error["msg"].replace("Input should", "it should")
    raise InputError(f"'{place}' is {error['input']!r:.60}, but {cause[0].lower()}{cause[1:]}")


def species_message(species: Species) -> JsonDict:
    energy = None if species.energy is None else species.energy.tolist()
    optional = {key: getattr(species, key) for key in ("mass", "smiles", "geometry")}
    return {"name": species.name, "energy": energy} | optional


def reaction_message(reaction: Reaction) -> JsonDict:
    return {
        "id": reaction.id,
        "reactants": _spelt_out(reaction.reactants),
        "products": _spelt_out(reaction.products),
        "energy": None if reaction.ts_energy is None else reaction.ts_energy.tolist(),
        "geometry": reaction.geometry,
    }


def record_message(record: EnergyRecord) -> JsonDict:
    energy = record.energy.tolist()
    return {"energy": energy, "barrierless": record.barrierless, "geometry": record.geometry}


def _spelt_out(side: Side) -> list[str]:
    return [name for name, count in side for _ in range(count)]
