"""Statistics of the calls to explorers: attempts, speculative work, and the workers' time.

All of this depends on timing, so none of it may influence a result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from agent.exploration.events import (
    AttemptFailed,
    CallAbandoned,
    CallEnded,
    CallsStarted,
    JournalEvent,
    Paused,
    PoolResized,
    Recovered,
    Refined,
    RefinementFailed,
    StartedCall,
    TrialFailed,
    TrialFinished,
    Unpaused,
    event_from,
)
from network_store.failures import Failure, FailureKind

_STORED = PlainValidator(event_from), PlainSerializer(JournalEvent.as_dict)
StoredOutcome = Annotated[CallEnded, *_STORED]
StoredPause = Annotated[Paused, *_STORED]

_COORDINATOR_DIED = Failure(
    "the coordinator died each time that it ran, as when memory runs out", FailureKind.SHORTAGE
)


@dataclass(frozen=True)
class RunningCall:
    call: StartedCall
    since: float


@dataclass(frozen=True)
class SpeculativeCall:
    """A call that was started ahead, and that the run has not needed so far."""

    level: int
    seconds: float = 0.0  # the time that it has taken


@dataclass(frozen=True)
class Attempts:
    """The failed attempts at one call."""

    last: Failure
    own: int = 0  # failures that the call itself caused
    shared: int = 0  # failures that any running call may have caused, such as a lack of memory
    concurrency: int = 0  # the number of calls that ran at the last shared failure


@dataclass
class CallStatistics:
    running: dict[str, RunningCall] = field(default_factory=dict)  # by id, as are the next three
    attempts: dict[str, Attempts] = field(default_factory=dict)
    ahead: dict[str, SpeculativeCall] = field(default_factory=dict)
    outcomes: dict[str, StoredOutcome] = field(default_factory=dict)  # of those in `ahead`
    costs: dict[int, tuple[float, float]] = field(default_factory=dict)  # s taken and expected
    ended: dict[int, int] = field(default_factory=dict)  # the number of calls, by level as well
    pause: StoredPause | None = None
    used_ahead: int = 0
    workers: int = 0
    most_workers: int = 0
    worker_seconds: float = 0.0
    busy_seconds: float = 0.0

    def apply(self, event: JournalEvent, last_time: float) -> None:
        """`last_time` is the time of the event before this one."""
        match event:
            case PoolResized(workers=workers):
                self.workers, self.most_workers = workers, max(workers, self.most_workers)
            case CallsStarted():
                for call in event.calls:
                    self.running[call.id] = RunningCall(call, event.time)
                    if call.ahead:
                        self.ahead.setdefault(call.id, SpeculativeCall(call.level))
            case CallAbandoned():
                self.stop(event.id, event.time)
            case Paused():
                self.pause = event
            case Unpaused():
                self.pause = None
            case AttemptFailed():
                self._fail(event.id, event.time, event.failure, event.concurrency)
            case CallEnded():
                self._end(event)
            case Recovered():
                running, self.workers, self.pause = list(self.running), 0, None
                for id in running:
                    self._fail(id, last_time, _COORDINATOR_DIED, len(running))

    def pass_time(self, seconds: float) -> None:
        self.worker_seconds += max(self.workers, len(self.running)) * seconds
        self.busy_seconds += len(self.running) * seconds

    def stop_all(self, time: float) -> None:
        for id in list(self.running):
            self.stop(id, time)
        self.workers, self.pause = 0, None

    def estimate(self, calls: Sequence[StartedCall]) -> float | None:
        """Estimate the workers' seconds for calls of one level.

        The explorer's expectations, if it has any, are scaled by how the ended calls met theirs.
        """
        if not calls:
            return 0.0
        if calls[0].level not in self.costs and not all(call.seconds for call in calls):
            return None
        taken, expected = self.costs.get(calls[0].level, (1.0, 1.0))
        return taken / expected * sum(call.seconds or 1.0 for call in calls)

    def has_tried(self, id: str) -> bool:
        return id in self.running or id in self.outcomes or id in self.attempts

    def claim(self, id: str) -> CallEnded | None:
        """Count the call as needed from now on. Return the event that ended it, if it has ended."""
        self.used_ahead += self.ahead.pop(id, None) is not None
        return self.outcomes.pop(id, None)

    def forget_failures(self) -> None:
        failed = TrialFailed | RefinementFailed
        self.attempts = {}
        self.outcomes = {id: e for id, e in self.outcomes.items() if not isinstance(e, failed)}

    def forget_outcomes(self, kind: type[Refined | TrialFinished]) -> None:
        self.outcomes = {id: e for id, e in self.outcomes.items() if not isinstance(e, kind)}

    def release(self, id: str) -> None:
        """Undo `claim` for a running call, so that its outcome waits until it is needed again."""
        if running := self.running.get(id):
            self.ahead.setdefault(id, SpeculativeCall(running.call.level))

    def stop(self, id: str, time: float) -> None:
        running = self.running.pop(id, None)
        if running and (call := self.ahead.get(id)):
            self.ahead[id] = replace(call, seconds=call.seconds + max(time - running.since, 0.0))

    def _fail(self, id: str, time: float, failure: Failure, concurrency: int) -> None:
        self.stop(id, time)
        old = self.attempts.get(id, Attempts(failure))
        if concurrency:
            self.attempts[id] = Attempts(failure, old.own, old.shared + 1, concurrency)
        else:
            self.attempts[id] = replace(old, last=failure, own=old.own + 1)

    def _end(self, event: CallEnded) -> None:
        if running := self.running.get(event.id):
            taken, expected = self.costs.get(running.call.level, (0.0, 0.0))
            taken += max(event.time - running.since, 0.0)
            self.costs[running.call.level] = taken, expected + (running.call.seconds or 1.0)
            self.ended[running.call.level] = self.ended.get(running.call.level, 0) + 1
        self.stop(event.id, event.time)
        self.attempts.pop(event.id, None)
        if event.id in self.ahead:
            self.outcomes.setdefault(event.id, event)
