"""The accounts of the calls to explorers: attempts, work run ahead, and the workers' time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from network_store.journal.serialisation import JsonDict

TRIAL, REFINEMENT = "trial", "refinement"
FINAL = "final "
"""Goes before a structure's key for the final level of refinement."""


@dataclass
class Accounts:
    """A call is a trial or a refinement. Its id is a digest of all that the explorer is told.

    Nothing here may sway a result, since all of it depends on timing.
    """

    running: dict[str, JsonDict] = field(default_factory=dict)  # the call, and `since` when
    attempts: dict[str, JsonDict] = field(default_factory=dict)  # of those that have gone wrong
    ahead: dict[str, JsonDict] = field(default_factory=dict)  # started, and not yet asked for
    outcomes: dict[str, JsonDict] = field(default_factory=dict)  # the events that ended those
    costs: dict[str, list[float]] = field(default_factory=dict)  # by kind: s taken, and expected
    used_ahead: int = 0
    workers: int = 0
    most_workers: int = 0
    worker_seconds: float = 0.0
    busy_seconds: float = 0.0

    def pass_time(self, seconds: float) -> None:
        self.worker_seconds += max(self.workers, len(self.running)) * seconds
        self.busy_seconds += len(self.running) * seconds

    def resize(self, workers: int) -> None:
        self.workers, self.most_workers = workers, max(workers, self.most_workers)

    def start(self, call: JsonDict, time: float) -> None:
        self.running[call["id"]] = call | {"since": time}
        if call["ahead"]:
            self.ahead.setdefault(call["id"], {"kind": call["kind"], "seconds": 0.0})

    def stop(self, id: str, time: float) -> None:
        running = self.running.pop(id, None)
        if running and id in self.ahead:
            seconds = self.ahead[id]["seconds"] + max(time - running["since"], 0.0)
            self.ahead[id] = self.ahead[id] | {"seconds": seconds}

    def stop_all(self, time: float) -> None:
        for id in list(self.running):
            self.stop(id, time)
        self.workers = 0

    def fail(self, id: str, time: float, company: int, reason: str = "") -> None:
        """`company` is how many calls ran, if this one was struck by what any of them may have
        caused: a lack of memory, or the coordinator's death."""
        self.stop(id, time)
        before = self.attempts.get(id, {"failed": 0, "struck": 0, "company": 0})
        before = before | {"reason": reason}
        if company:
            self.attempts[id] = before | {"struck": before["struck"] + 1, "company": company}
        else:
            self.attempts[id] = before | {"failed": before["failed"] + 1}

    def end(self, id: str, event: JsonDict) -> None:
        if (call := self.running.get(id, {})).get("kind"):
            taken, expected = self.costs.get(_account(call), (0.0, 0.0))
            taken += max(event["time"] - call["since"], 0.0)
            self.costs[_account(call)] = [taken, expected + call.get("seconds", 1.0)]
        self.stop(id, event["time"])
        self.attempts.pop(id, None)
        if id in self.ahead:
            self.outcomes.setdefault(id, event)

    def estimate(self, calls: Sequence[JsonDict]) -> float | None:
        """The workers' seconds for these calls of one kind. Those that have ended show how far
        the explorer's own expectations can be trusted, if it has any."""
        if not calls:
            return 0.0
        if _account(calls[0]) not in self.costs and not all("seconds" in call for call in calls):
            return None
        taken, foreseen = self.costs.get(_account(calls[0]), (1.0, 1.0))
        return taken / foreseen * sum(float(call.get("seconds", 1.0)) for call in calls)

    def has_tried(self, id: str) -> bool:
        return id in self.running or id in self.outcomes or id in self.attempts

    def claim(self, id: str) -> JsonDict | None:
        """The call is needed from now on. Returns the event that ended it, if it has ended."""
        self.used_ahead += self.ahead.pop(id, None) is not None
        return self.outcomes.pop(id, None)

    def forget_failures(self) -> None:
        self.attempts = {}
        self.outcomes = {id: event for id, event in self.outcomes.items() if "reason" not in event}


def _account(call: JsonDict) -> str:
    return FINAL if call["key"].startswith(FINAL) else str(call["kind"])
