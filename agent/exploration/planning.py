"""The trials of an iteration, each with an id that changes whenever its outcome could."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import msgpack

from agent.exploration.events import IterationOpened
from agent.exploration.pair_screening import pair_of
from agent.exploration.requests import OpenIteration
from agent.exploration.state import State
from agent.explorers.interface import Explorer, Trial
from network_store import Reaction, Species
from network_store.journal.serialisation import entry_to_dict


def list_trials(state: State, explorer: Explorer, species: list[str]) -> list[Trial]:
    """The first iteration may have no species, as in a tank that starts empty."""
    opens = species or not state.iterations
    return explorer.trials(state.network, species, state.active) if opens else []


def plan_iteration(state: State, request: OpenIteration, listed: list[Trial]) -> IterationOpened:
    """Take the `listed` and the deferred trials that are due, and defer the other `listed` ones."""
    pairs, species = set(request.pairs or ()), state.network.species

    def is_due(trial: Trial) -> bool:
        return len(trial.species) != 2 or pair_of(trial) in pairs

    def with_id(trial: Trial) -> Trial:
        given = (species[name] for name in trial.species)
        return replace(trial, id=digest([trial.key, trial.species, trial.detail], given))

    barred = {trial.key: trial.barred_by for trial in listed if trial.barred_by}
    listed, defers = [trial for trial in listed if not trial.barred_by], request.pairs is not None
    due = [trial for trial in listed if not defers or is_due(trial)]
    due += filter(is_due, state.deferred.values())
    deferred = [trial for trial in listed if defers and not is_due(trial)]
    return IterationOpened(
        species=request.species, trials=[*map(with_id, due)], deferred=deferred, barred=barred
    )


def digest(request: object, given: Iterable[Species | Reaction]) -> str:
    """The `given` entries count, since a lower conformer makes a call another calculation."""
    return hashlib.sha256(msgpack.packb([request, *map(_digest_of, given)])).hexdigest()[:24]


@lru_cache(maxsize=2**14)  # Entries are frozen, and hash by identity.
def _digest_of(entry: Species | Reaction) -> bytes:
    fields = entry_to_dict(entry)
    fields.pop("c0", None)  # No explorer is told the concentration.
    return hashlib.sha256(msgpack.packb(fields)).digest()
