"""Trials and refinements as work for an explorer, and their outcomes as events."""

from collections.abc import Mapping
from operator import methodcaller
from typing import Any, NamedTuple

from agent.coordination.pools import Failure, Work
from agent.exploration.accounts import REFINEMENT, TRIAL
from agent.exploration.planning import digest
from agent.exploration.state import call_id
from agent.explorers.interface import Trial
from agent.runs.ledger import stamped
from network_store import Network, Reaction, Species
from network_store.records import Record, pack_floats, to_record
from simulators.analysis.structures import Structure


class Call(NamedTuple):
    kind: str
    id: str
    key: str
    work: Work

    def started(self, ahead: bool) -> Record:
        return {"id": self.id, "key": self.key, "kind": self.kind, "ahead": ahead}

    def ended(self, value: Any, ahead: bool) -> Record:
        names = {"key": self.key, "id": self.id, "ahead": ahead}
        if isinstance(value, Failure):
            return stamped(f"{self.kind}_failed", reason=value.reason, **names)
        if self.kind == REFINEMENT:
            return stamped("refined", energy=pack_floats(value), **names)
        species, reactions = ([to_record(each) for each in found] for found in value)
        return stamped("trial_finished", species=species, reactions=reactions, **names)


def trial_call(record: Record, known: Mapping[str, Species]) -> Call:
    trial = Trial(record["key"], record["species"], record["detail"])
    work = methodcaller("run", trial, {name: known[name] for name in trial.species})
    return Call(TRIAL, call_id(record), trial.key, work)


def refinement_call(structure: Structure, network: Network) -> Call:
    entry = structure.entry(network)
    names = entry.species if isinstance(entry, Reaction) else []
    species = {name: network.species[name] for name in names}
    id = digest(str(structure), [entry, *species.values()])
    return Call(REFINEMENT, id, str(structure), methodcaller("refine", entry, species))
