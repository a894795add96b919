"""Workers that apply the events of their calls to a run's state, in simulated time."""

import heapq
from dataclasses import replace

from agent.exploration import events
from agent.exploration.state import State


class SimulatedWorkers:
    def __init__(self, count: int):
        self.state, self.count = State(), count
        self.now = self.work = 0.0  # The work is the sum of the durations of all started calls.
        self._running: list[tuple[float, str, events.CallEnded]] = []

    @property
    def idle(self) -> int:
        return self.count - len(self._running)

    @property
    def next_end(self) -> float:
        return self._running[0][0]

    def apply(self, event: events.JournalEvent) -> None:
        self.state.apply(replace(event, time=self.now))

    def start(self, outcome: events.CallEnded, duration: float, ahead: bool) -> None:
        key = vars(outcome)["key"]
        started = events.StartedCall(outcome.id, str(key), level_of(outcome), ahead)
        self.apply(events.CallsStarted(calls=[started]))
        self.work += duration
        heapq.heappush(self._running, (self.now + duration, outcome.id, outcome))

    def end_calls(self, until: float) -> None:
        while self._running and self.next_end <= until:
            self.now, _, outcome = heapq.heappop(self._running)
            self.apply(outcome)


def level_of(outcome: events.CallEnded) -> int:
    key = vars(outcome)["key"]
    return events.SEARCH if isinstance(key, str) else int(key.level)
