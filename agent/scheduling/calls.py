"""Trials and refinements as work for an explorer, and their outcomes as events."""

from collections.abc import Mapping
from operator import methodcaller
from typing import Any, NamedTuple

from agent.exploration.levels import key_of
from agent.exploration.planning import digest
from agent.exploration.state import call_id
from agent.exploration.statistics import REFINEMENT, TRIAL
from agent.explorers.interface import Trial
from agent.runs.ledger import stamped
from agent.scheduling.pools import Failure, Work
from network_store import Network, Reaction, Species
from network_store.journal.serialisation import JsonDict, entry_to_dict, pack_floats
from network_store.model.stationary_points import StationaryPoint


class Call(NamedTuple):
    kind: str
    id: str
    key: str
    work: Work
    seconds: float | None = None  # that the explorer expects it to take

    def started(self, ahead: bool) -> JsonDict:
        expected = {"seconds": self.seconds} if self.seconds else {}
        return {"id": self.id, "key": self.key, "kind": self.kind, "ahead": ahead} | expected

    def ended(self, value: Any, ahead: bool) -> JsonDict:
        names: JsonDict = {"key": self.key, "id": self.id, "ahead": ahead}
        if isinstance(value, Failure):
            return stamped(f"{self.kind}_failed", reason=value.reason, **names)
        said = {key: list(getattr(value, key, ())) for key in ("lost", "warnings")}
        names |= {key: sentences for key, sentences in said.items() if sentences}
        if self.kind == REFINEMENT:
            names |= {"geometry": value.geometry} if value.geometry else {}
            return stamped("refined", energy=pack_floats(value.energy), **names)
        species, reactions = ([entry_to_dict(each) for each in found] for found in value[:2])
        return stamped("trial_finished", species=species, reactions=reactions, **names)


def trial_call(record: JsonDict, known: Mapping[str, Species]) -> Call:
    trial = Trial(record["key"], record["species"], record["detail"])
    work = methodcaller("run", trial, {name: known[name] for name in trial.species})
    return Call(TRIAL, call_id(record), trial.key, work, record.get("seconds"))


def refinement_call(structure: StationaryPoint, network: Network, final: bool = False) -> Call:
    entry = structure.entry(network)
    names = entry.species if isinstance(entry, Reaction) else []
    species = {name: network.species[name] for name in names}
    key, work = key_of(structure, final), methodcaller("refine", entry, species, final)
    return Call(REFINEMENT, digest(key, [entry, *species.values()]), key, work)
