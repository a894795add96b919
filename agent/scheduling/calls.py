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
from agent.explorers.timeouts import atoms_in_point, atoms_in_trial
from agent.scheduling.pools import Work
from network_store import Reaction, Species
from network_store.failures import Failure
from network_store.journal.serialisation import pack_floats

Outcome = Findings | RefinementResult | CallError


class Call(NamedTuple):
    id: str
    key: str | RefinementKey  # A trial's key is text.
    work: Work
    seconds: float | None = None  # the time that the explorer expects it to take
    atoms: int = 0

    @property
    def level(self) -> int:
        return events.SEARCH if isinstance(self.key, str) else self.key.level

    def started(
        self, ahead: bool = False, node: str = "", timeout: float | None = None
    ) -> events.StartedCall:
        return events.StartedCall(
            self.id, str(self.key), self.level, ahead, self.seconds, node, timeout
        )

    def ended(
        self, outcome: Findings | RefinementResult | Failure, ahead: bool = False
    ) -> events.CallEnded:
        id, key = self.id, self.key
        if isinstance(key, RefinementKey):
            if isinstance(outcome, Failure):
                return events.RefinementFailed(id=id, key=key, ahead=ahead, failure=outcome)
            assert isinstance(outcome, RefinementResult)
            return events.Refined(id=id, key=key, ahead=ahead, record=outcome.record)
        if isinstance(outcome, Failure):
            return events.TrialFailed(id=id, key=key, ahead=ahead, failure=outcome)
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
            is_exhaustive=outcome.is_exhaustive,
        )


def trial_call(trial: Trial, known: Mapping[str, Species]) -> Call:
    work = methodcaller("run", trial, {name: known[name] for name in trial.species})
    return Call(trial.id, trial.key, work, trial.seconds, atoms_in_trial(trial, known))


def refinement_calls(keys: list[RefinementKey], state: State) -> list[Call]:
    """The explorer is shown each structure as the search found it.

    Its answer thus does not depend on what else has been refined, and can be computed ahead.
    """
    state, calls = state.cut_short(), []
    for key in keys:
        entry = key.point.entry(state.searched_network)
        names = entry.species if isinstance(entry, Reaction) else []
        species = {name: state.searched_network.species[name] for name in names}
        request: object = str(key)
        previous = None
        if key.level >= FIRST_CHAINED_LEVEL:
            previous = state.found.refinements[RefinementKey(key.point, key.level - 1)].record
            start = previous and [pack_floats(previous.energy), previous.geometry]
            request = [request, state.config.level_fingerprint(key.level), start]
        work = methodcaller("refine", entry, species, key.level, previous)
        id = digest(request, [entry, *species.values()])
        calls.append(Call(id, key, work, atoms=atoms_in_point(entry, species)))
    return calls
