"""Handing calls to workers, with deadlines and retries, wherever the workers are."""

import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from agent.explorers.interface import TrialFailure
from agent.runs.folder import Halt

Call = Callable[[Any], Any]
"""Is given the worker's resident: its explorer, or None on an integrator."""

POLL_SECONDS = 0.2


class Failure(NamedTuple):
    reason: str
    final: bool = False  # trying again would not help


class NoWorkers(RuntimeError):
    """The work cannot be run anywhere."""


class Crew(Protocol):
    """Workers that take one call each at a time."""

    def vacancies(self, wanted: int) -> int:
        """How many calls can start now. May hire for the `wanted` number."""

    def start(self, key: str, call: Call) -> None: ...

    def collect(self, timeout: float) -> list[tuple[str, Any]]:
        """The calls that have ended, each with its value or a Failure."""

    def abandon(self, key: str) -> None: ...

    def close(self) -> None: ...


def attempt(call: Call, resident: Any) -> Any:
    """Runs on the worker, and turns an exception into a Failure."""
    try:
        return call(resident)
    except TrialFailure as failure:
        return Failure(str(failure), final=True)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


@dataclass
class Dispatcher:
    crew: Crew
    retries: int
    timeout: float
    notify: Callable[[str], None]

    def run(self, calls: Mapping[str, Call], halt: Callable[[], Halt]) -> Iterator[dict[str, Any]]:
        """Yields values and final Failures as they come. After a halt, some calls have neither."""
        waiting, attempts = deque(calls), Counter[str]()
        deadlines: dict[str, float] = {}
        try:
            while deadlines or waiting:
                order = halt()
                if order and not deadlines:
                    return
                for _ in range(
                    0 if order else min(len(waiting), self.crew.vacancies(len(waiting)))
                ):
                    key = waiting.popleft()
                    attempts[key] += 1
                    deadlines[key] = time.monotonic() + self.timeout
                    self.crew.start(key, calls[key])
                ended, again = {}, []
                for key, value in self._ended(deadlines, 0 if order == Halt.NOW else POLL_SECONDS):
                    if not isinstance(value, Failure) or value.final:
                        ended[key] = value
                    elif halt() == Halt.NOW:
                        continue  # the signal that stops the run may have hit the worker too
                    elif attempts[key] > self.retries:
                        ended[key] = value
                    else:
                        again.append(f"{key} is tried again: {value.reason}")
                        waiting.append(key)
                if ended:
                    yield ended
                for message in again:
                    self.notify(message)
                if order == Halt.NOW:
                    return
        finally:
            for key in deadlines:
                self.crew.abandon(key)

    def _ended(self, deadlines: dict[str, float], wait: float) -> Iterator[tuple[str, Any]]:
        for key, value in self.crew.collect(wait):
            if deadlines.pop(key, None) is not None:  # else it was delivered before
                yield key, value
        now = time.monotonic()
        for key in [key for key, deadline in deadlines.items() if deadline < now]:
            del deadlines[key]
            self.crew.abandon(key)
            yield key, Failure(f"no answer within {self.timeout:g} s")


class InProcessCrew:
    """One call at a time, in a thread so that deadlines and stops are still noticed."""

    def __init__(self, resident: Any = None):
        self._resident = resident
        self._answer: queue.SimpleQueue[tuple[str, Any]] | None = None

    def vacancies(self, wanted: int) -> int:
        return int(self._answer is None)

    def start(self, key: str, call: Call) -> None:
        answer = self._answer = queue.SimpleQueue()
        threading.Thread(
            target=lambda: answer.put((key, attempt(call, self._resident))), daemon=True
        ).start()

    def collect(self, timeout: float) -> list[tuple[str, Any]]:
        try:
            ended = [self._answer.get(timeout=timeout)] if self._answer else []
        except queue.Empty:
            return []
        self._answer = None
        return ended

    def abandon(self, key: str) -> None:
        """A thread cannot be killed: it runs on, and its answer is ignored."""
        self._answer = None

    def close(self) -> None:
        pass
