"""The trials that a step opens, each with an id that changes whenever its outcome could."""

import hashlib
from collections.abc import Iterable
from functools import lru_cache

import msgpack

from agent.exploration.pair_screening import pair_of
from agent.exploration.requests import OpenStep
from agent.exploration.state import State
from agent.explorers.interface import Explorer, Trial
from network_store import Reaction, Species
from network_store.journal.serialisation import JsonDict, entry_to_dict


def plan_step(state: State, request: OpenStep, listed: list[Trial]) -> JsonDict:
    """The content of its event, from the trials that its species open. One of a pair that does
    not yet meet often enough is deferred."""
    records = [trial._asdict() for trial in listed]
    due = set(map(tuple, request.pairs or ()))
    waits = request.pairs is not None

    def is_due(record: JsonDict) -> bool:
        return len(record["species"]) != 2 or pair_of(record) in due

    trials = [each for each in records if not waits or is_due(each)]
    trials += [each for each in state.deferred.values() if is_due(each)]
    return {
        "species": request.species,
        "trials": [each | {"id": _id_of(each, state)} for each in trials],
        "deferred": [each for each in records if waits and not is_due(each)],
    }


def list_trials(state: State, explorer: Explorer, species: list[str]) -> list[Trial]:
    """The first step may have no species, as in a tank that starts empty."""
    opens = species or not state.steps
    return explorer.trials(state.network, species, state.active) if opens else []


def _id_of(trial: JsonDict, state: State) -> str:
    given = (state.network.species[name] for name in trial["species"])
    return digest([trial["key"], trial["species"], trial["detail"]], given)


def digest(request: object, given: Iterable[Species | Reaction]) -> str:
    """A species that is found again in a lower conformer makes its trials other calculations."""
    return hashlib.sha256(msgpack.packb([request, *map(_digest_of, given)])).hexdigest()[:24]


@lru_cache(maxsize=2**14)  # entries are frozen, and hash by identity
def _digest_of(entry: Species | Reaction) -> bytes:
    record = entry_to_dict(entry)
    record.pop("c0", None)  # no explorer is told
    return hashlib.sha256(msgpack.packb(record)).digest()
