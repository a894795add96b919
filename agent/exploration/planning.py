"""The trials that a step opens, each with an id that changes whenever its outcome could."""

import hashlib
from collections.abc import Iterable
from functools import lru_cache

import msgpack

from agent.exploration.state import State
from agent.explorers.interface import Explorer
from network_store import Reaction, Species
from network_store.records import Record, to_record


def plan_step(state: State, explorer: Explorer, species: list[str]) -> list[Record]:
    known = state.network.species
    return [
        trial._asdict() | {"id": digest(trial, (known[name] for name in trial.species))}
        for trial in explorer.trials(state.network, species, state.active)
    ]


def digest(request: object, given: Iterable[Species | Reaction]) -> str:
    """A species that is found again in a lower conformer makes its trials other calculations."""
    return hashlib.sha256(msgpack.packb([request, *map(_digest_of, given)])).hexdigest()[:24]


@lru_cache(maxsize=2**14)  # entries are frozen, and hash by identity
def _digest_of(entry: Species | Reaction) -> bytes:
    record = to_record(entry)
    record.pop("c0", None)  # no explorer is told
    return hashlib.sha256(msgpack.packb(record)).digest()
