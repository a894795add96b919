"""The trials of an iteration, each with an id that changes whenever its outcome could."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import msgpack

from agent.exploration.events import IterationExtended, IterationOpened
from agent.exploration.pair_screening import pair_of, waits_for_a_meeting
from agent.exploration.requests import ExtendIteration, OpenIteration
from agent.exploration.state import State
from agent.explorers.interface import Explorer, Trial
from network_store import Reaction, Species
from network_store.journal.serialisation import entry_to_dict


def list_trials(state: State, explorer: Explorer, species: list[str]) -> list[Trial]:
    """The first iteration may have no species, as in a tank that starts empty."""
    if state.is_widened:
        return explorer.trials(state.searched_network, state.active + species, [])
    opens = species or not state.iterations
    return explorer.trials(state.searched_network, species, state.active) if opens else []


def plan_iteration(state: State, request: OpenIteration, listed: list[Trial]) -> IterationOpened:
    """Take the `listed` and the deferred trials that are due, and defer the other `listed` ones."""
    pairs, defers = set(request.pairs or ()), request.pairs is not None

    def waits(trial: Trial) -> bool:
        is_screened = defers and waits_for_a_meeting(trial) and pair_of(trial) not in pairs
        return is_screened or trial.barrier is not None

    listed = [trial for trial in listed if trial.key not in state.opened]
    keys = {trial.key for trial in listed}
    withheld = [
        replace(t, is_follow_up=True) for t in listed if state.is_excluded(t) and not t.barred_by
    ]
    listed = [trial for trial in listed if not state.is_excluded(trial)]
    earlier = (t for t in state.deferred.values() if waits_for_a_meeting(t) and t.key not in keys)
    due = [trial for trial in listed if not waits(trial)]
    due += (trial for trial in earlier if pair_of(trial) in pairs)
    return IterationOpened(
        species=request.species,
        trials=[_with_id(trial, state) for trial in due if not trial.barred_by],
        deferred=[*filter(waits, listed), *withheld],
        barred={trial.key: trial.barred_by for trial in due if trial.barred_by},
    )


def plan_extension(state: State, request: ExtendIteration) -> IterationExtended:
    trials = [_with_id(state.deferred[key], state) for key in request.keys]
    return IterationExtended(species=[], trials=trials)


def _with_id(trial: Trial, state: State) -> Trial:
    given = (state.searched_network.species[name] for name in trial.species)
    return replace(trial, id=digest([trial.key, trial.species, trial.detail], given))


def digest(request: object, given: Iterable[Species | Reaction]) -> str:
    """The `given` entries count, since a lower conformer makes a call another calculation."""
    return hashlib.sha256(msgpack.packb([request, *map(_digest_of, given)])).hexdigest()[:24]


@lru_cache(maxsize=2**14)  # Entries are frozen, and hash by identity.
def _digest_of(entry: Species | Reaction) -> bytes:
    fields = entry_to_dict(entry)
    for untold in ("c0", "ts_name", "is_barrierless"):
        fields.pop(untold, None)
    return hashlib.sha256(msgpack.packb(fields)).digest()
