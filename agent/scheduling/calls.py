"""Trials and refinements as work for an explorer, and their outcomes as events."""

from collections.abc import Mapping
from operator import methodcaller
from typing import NamedTuple

from agent.exploration import events
from agent.exploration.planning import digest
from agent.exploration.state import State
from agent.exploration.values import RefinementKey
from agent.explorers.interface import (
    FIRST_CHAINED_LEVEL,
    CallError,
    Findings,
    RefinementResult,
    Trial,
)
from agent.scheduling.pools import Work
from network_store import Reaction, Species
from network_store.journal.serialisation import pack_floats

Outcome = Findings | RefinementResult | CallError


class Call(NamedTuple):
    id: str
    key: str | RefinementKey  # A trial's key is text.
    work: Work
    seconds: float | None = None  # the time that the explorer expects it to take

    @property
    def level(self) -> int:
        return events.SEARCH if isinstance(self.key, str) else self.key.level

    def started(self, ahead: bool = False) -> events.StartedCall:
        return events.StartedCall(self.id, str(self.key), self.level, ahead, self.seconds)

    def ended(self, outcome: Outcome, ahead: bool = False) -> events.CallEnded:
        id, key = self.id, self.key
        if isinstance(key, RefinementKey):
            if isinstance(outcome, CallError):
                return events.RefinementFailed(id=id, key=key, ahead=ahead, failure=outcome.failure)
            assert isinstance(outcome, RefinementResult)
            return events.Refined(id=id, key=key, ahead=ahead, record=outcome.record)
        if isinstance(outcome, CallError):
            return events.TrialFailed(id=id, key=key, ahead=ahead, failure=outcome.failure)
        assert isinstance(outcome, Findings)
        return events.TrialFinished(
            id=id,
            key=key,
            ahead=ahead,
            species=outcome.species,
            reactions=outcome.reactions,
            barrierless=list(outcome.barrierless),
            lost=list(outcome.lost),
            warnings=list(outcome.warnings),
            follow_ups=list(outcome.follow_ups),
            named=list(outcome.named),
        )


def trial_call(trial: Trial, known: Mapping[str, Species]) -> Call:
    work = methodcaller("run", trial, {name: known[name] for name in trial.species})
    return Call(trial.id, trial.key, work, trial.seconds)


def refinement_calls(keys: list[RefinementKey], state: State) -> list[Call]:
    """The explorer is shown each structure as the search found it.

    Its answer thus does not depend on what else has been refined, and can be computed ahead.
    """
    state, calls = state.cut_short(), []
    for key in keys:
        entry = key.point.entry(state.network)
        names = entry.species if isinstance(entry, Reaction) else []
        species = {name: state.network.species[name] for name in names}
        request: object = str(key)
        previous = None
        if key.level >= FIRST_CHAINED_LEVEL:
            previous = state.found.refinements[RefinementKey(key.point, key.level - 1)].record
            start = previous and [pack_floats(previous.energy), previous.geometry]
            request = [request, state.config.level_fingerprint(key.level), start]
        work = methodcaller("refine", entry, species, key.level, previous)
        calls.append(Call(digest(request, [entry, *species.values()]), key, work))
    return calls
