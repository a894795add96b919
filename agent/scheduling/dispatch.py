"""Handing calls to the explorers: needed ones first, with deadlines and journalled attempts."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from agent.exploration.statistics import TRIAL
from agent.runs.archive import Archive
from agent.runs.ledger import Ledger, stamped
from agent.scenario.explorer import ExplorerSettings
from agent.scheduling.calls import Call
from agent.scheduling.pools import Failure, Pool
from network_store.journal.serialisation import JsonDict

HOLD_SECONDS = 1.5
"""Before a failed attempt counts. A batch system's signal may reach a worker before the run."""

_NARROWING = 4  # how many times fewer calls run beside one that was struck again
_COORDINATOR_DIED = "the coordinator died each time that it ran, as when memory runs out"


class _Running(NamedTuple):
    call: Call
    deadline: float
    earlier: int  # calls that had ended when it started


class _Held(NamedTuple):
    call: Call
    failure: Failure
    company: int
    due: float


class Dispatcher:
    """A lack of memory strikes all calls that run, so it fails only one that ran alone.

    One that is struck twice runs again in less and less company, until it ends or is alone.
    """

    def __init__(self, pool: Pool, ledger: Ledger, settings: ExplorerSettings):
        self._pool, self._ledger, self._accounts = pool, ledger, ledger.state.calls
        self._retries, self._timeout = settings.retries, settings.timeout
        self._archive = Archive(ledger.folder.path, settings.keep_files)
        self._waiting: deque[Call] = deque()
        self._running: dict[str, _Running] = {}  # in the order of their deadlines
        self._widths: dict[str, float] = {}  # of the running ones that must have room
        self._held: dict[str, _Held] = {}
        self._busy_since, self._started = 0.0, 0

    @property
    def is_idle(self) -> bool:
        return not self._running and not self._held

    @property
    def busy_seconds(self) -> float:
        """For how long some call or other has been running."""
        return time.monotonic() - self._busy_since if self._running else 0.0

    @property
    def runs_needed_calls(self) -> bool:
        return any(id not in self._accounts.ahead for id in self._accounts.running)

    @property
    def will_have_room(self) -> bool:
        """Whether the needed calls will soon leave workers with nothing to do."""
        return len(self._waiting) < self._pool.size > 1

    def need(self, calls: Iterable[Call]) -> None:
        for call in calls:
            if call.id in self._accounts.running:
                continue
            attempts = self._accounts.attempts.get(call.id)
            if attempts and self._is_spent(attempts):
                reason = attempts["reason"] or _COORDINATOR_DIED
                self._ledger.record(call.ended(Failure(reason), ahead=False))
            else:
                self._waiting.append(call)

    def collect(self) -> int:
        """Journals the calls that have ended, and says how many those are."""
        events, again = [], []
        for (call, _, earlier), value in self._ended():
            self._keep_files(call, value)
            if isinstance(value, Failure) and not value.final:
                # All that ran at any time beside it: one shortage may be reported call by call.
                company = min(self._started - earlier, max(self._accounts.most_workers, 1))
                self._held[call.id] = _Held(call, value, company, time.monotonic() + HOLD_SECONDS)
            else:
                events.append(call.ended(value, call.id in self._accounts.ahead))
        for call, failure, company, due in list(self._held.values()):
            if due <= time.monotonic():
                del self._held[call.id]
                blame = {"reason": failure.reason, "company": company if failure.shared else 0}
                events.append(stamped("attempt_failed", id=call.id, **blame))
                again += [] if call.id in self._accounts.ahead else [(call, failure.reason)]
        if events:
            self._ledger.record(*events)
        for call, reason in again:
            self.need([call])
            if call.id in self._accounts.attempts:
                message = f"{call.key} is tried again: {reason}"
                self._ledger.record(stamped("notice", message=message))
        return len(events)

    def dispatch(self, ahead: Callable[[int], list[Call]]) -> None:
        """`ahead` gives up to so many calls for workers that would else be idle."""
        room = self._pool.size - len(self._running) - len(self._waiting)
        spare = ahead(room) if room > 0 and self.will_have_room and not self._widths else []
        vacancies = self._pool.vacancies(len(self._waiting), len(spare))
        needed = self._take_needed(vacancies)
        spare = [] if self._waiting or self._widths else spare[: vacancies - len(needed)]
        events = []
        if self._pool.size != self._accounts.workers:
            events.append(stamped("pool_resized", workers=self._pool.size))
        if needed or spare:
            listed = [call.started(False) for call in needed] + [c.started(True) for c in spare]
            events.append(stamped("calls_started", calls=listed))
        if events:
            self._ledger.record(*events)
        if not self._running:
            self._busy_since = time.monotonic()
        earlier, self._started = (
            self._started - len(self._running),
            self._started + len(needed + spare),
        )
        for call in needed + spare:
            self._running[call.id] = _Running(call, time.monotonic() + self._timeout, earlier)
            self._pool.start(call.id, call.work)

    def pause(self) -> None:
        """In place of `dispatch`, so that the pool lets its idle workers go."""
        self._pool.vacancies(0)

    def withdraw(self, kind: str) -> None:
        """Needed calls of this kind that have not started will not."""
        self._waiting = deque(call for call in self._waiting if call.kind != kind)

    def displace(self, kind: str) -> None:
        """Gives up calls of this kind that run ahead, as far as needed ones wait for a worker."""
        lacking = len(self._waiting) + len(self._running) - self._pool.size
        ahead = self._accounts.ahead
        ids = [id for id in reversed(self._running) if id in ahead and ahead[id]["kind"] == kind]
        for id in ids[: max(lacking, 0)]:
            self._ledger.record(stamped("call_given_up", id=id))
            self._pool.abandon(id)
            del self._running[id]

    def _keep_files(self, call: Call, value: Any) -> None:
        """Those of a trial tell of steps that it has lost."""
        failed = isinstance(value, Failure) or call.kind == TRIAL
        if notice := self._archive.store(call.key, value.files, failed):
            self._ledger.record(stamped("notice", message=notice))

    def _take_needed(self, vacancies: int) -> list[Call]:
        taken: list[Call] = []
        narrowest = min(self._widths.values(), default=math.inf)
        while self._waiting and len(taken) < vacancies:
            width = self._width(self._waiting[0].id)
            narrowest = min(narrowest, width)
            if len(self._running) + len(taken) >= narrowest:
                break
            taken.append(self._waiting.popleft())
            if width < math.inf:
                self._widths[taken[-1].id] = width
        return taken

    def _width(self, id: str) -> float:
        """How many calls may run at once while this one does."""
        attempts = self._accounts.attempts.get(id)
        if not attempts or attempts["struck"] < 2:
            return math.inf
        return int(max(1, attempts["company"] // _NARROWING))

    def _is_spent(self, attempts: JsonDict) -> bool:
        own = attempts["failed"] + (attempts["struck"] if attempts["company"] == 1 else 0)
        return bool(own > self._retries)

    def _ended(self) -> Iterator[tuple[_Running, Any]]:
        for id, value in self._pool.collect():
            if id in self._running:  # else it was delivered before
                yield self._release(id), value
        while self._running:
            id, (_, deadline, _) = next(iter(self._running.items()))
            if deadline > time.monotonic():
                return
            self._pool.abandon(id)
            yield self._release(id), Failure(f"no answer within {self._timeout:g} s")

    def _release(self, id: str) -> _Running:
        self._widths.pop(id, None)
        return self._running.pop(id)
