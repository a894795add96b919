"""Handing calls to the explorers: needed ones first, with deadlines and journalled attempts."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from agent.exploration import events
from agent.exploration.call_statistics import Attempts
from agent.explorers.interface import CallError, Files
from agent.explorers.timeouts import timeout_of
from agent.runs.archive import Archive
from agent.runs.journal import Journal
from agent.scheduling.calls import Call, Outcome
from agent.scheduling.outages import CONTROL, Outages
from agent.scheduling.pools import Pool
from network_store.failures import Failure, FailureKind

HOLD_SECONDS = 1.5
"""A failed attempt counts after this time. A batch system's signal may reach a worker first."""

_NARROWING = 4  # the factor by which the concurrency drops for a call that keeps being killed


class _Running(NamedTuple):
    call: Call
    since: float
    earlier: int  # the number of calls that had ended when it started


class _HeldFailure(NamedTuple):
    call: Call
    failure: Failure
    concurrency: int
    due: float


class Dispatcher:
    """A lack of memory kills all running calls, so it counts only against one that ran alone.

    A call that was killed twice in that way is retried with a quarter of the concurrency, and so
    on, until it ends or runs alone.
    """

    def __init__(self, pool: Pool, journal: Journal):
        self._pool, self._journal, self._calls = pool, journal, journal.state.calls
        self._settings = journal.state.config.scenario.explorer
        self._archive = Archive(journal.folder.path, self._settings.keep_files)
        self._outages = Outages(journal)
        self._waiting: deque[Call] = deque()
        self._running: dict[str, _Running] = {}  # in the order of their starts
        self._next_deadline = math.inf  # No running call has an earlier one.
        self._not_ahead: set[str] = set()  # These ran ahead and failed, perhaps in an outage.
        self._caps: dict[str, float] = {}  # the concurrency that some running calls allow
        self._held: dict[str, _HeldFailure] = {}
        self._busy_since, self._started = 0.0, 0

    @property
    def is_idle(self) -> bool:
        return not self._running and not self._held

    @property
    def busy_seconds(self) -> float:
        """For how long at least one call has been running."""
        return time.monotonic() - self._busy_since if self._running else 0.0

    @property
    def runs_needed_calls(self) -> bool:
        return any(id not in self._calls.ahead for id in self._calls.running)

    @property
    def will_have_room(self) -> bool:
        """Whether the needed calls will soon leave workers with nothing to do."""
        return len(self._waiting) < self._pool.size > 1

    def need(self, calls: Iterable[Call]) -> None:
        for call in calls:
            if call.id in self._calls.running:
                continue
            attempts = self._calls.attempts.get(call.id)
            if attempts and self._has_no_retry_left(attempts):
                self._journal.record(call.ended(attempts.last))
            else:
                self._waiting.append(call)

    def reconfigure(self) -> None:
        """Follow a change of the scenario. The needed calls must be handed in anew."""
        self._settings, self._next_deadline = self._journal.state.config.scenario.explorer, 0.0
        self._archive = Archive(self._journal.folder.path, self._settings.keep_files)
        self._waiting.clear()
        self._outages.forget()
        self._held = {id: held for id, held in self._held.items() if id in self._calls.running}
        for id in [id for id in self._running if id not in self._calls.running]:
            self._pool.abandon(id)
            self._release(id)

    def collect(self) -> int:
        """Journal the calls and the attempts that have ended, and return their number."""
        ended: list[events.JournalEvent] = []
        for running, outcome in self._ended():
            call = running.call
            if isinstance(outcome, CallError):
                ended += self._failed(running, self._with_files(call, outcome))
                continue
            self._outages.note_success(call, running.since)
            if call.id.startswith(CONTROL):
                ended.append(events.CallAbandoned(id=call.id))
            else:
                # A trial returns files only for the reactions that it has lost.
                self._keep_files(call, outcome.files, failed=call.level == events.SEARCH)
                ended.append(call.ended(outcome, call.id in self._calls.ahead))
        failed = [held for held in self._held.values() if held.due <= time.monotonic()]
        for call, failure, concurrency, _ in failed:
            del self._held[call.id]
            ended.append(events.AttemptFailed(id=call.id, failure=failure, concurrency=concurrency))
        if ended:
            self._journal.record(*ended)
        for held in (held for held in failed if held.call.id not in self._calls.ahead):
            self.need([held.call])
            if held.call.id in self._calls.attempts:
                self._journal.notify(f"{held.call.key} is tried again: {held.failure.reason}")
        return len(ended)

    def dispatch(self, likely: Callable[[int], list[Call]]) -> None:
        """`likely(n)` returns up to n calls for the workers that would else be idle."""
        room = self._pool.size - len(self._running) - len(self._waiting)
        is_calm = not (self._caps or self._outages.is_suspected)
        spare = likely(room) if room > 0 and self.will_have_room and is_calm else []
        spare = [call for call in spare if call.id not in self._not_ahead]
        if self._waiting and not self._running:
            self._outages.give_up_if_too_long()
        vacancies = self._pool.vacancies(len(self._waiting), len(spare))
        needed = self._take_needed(vacancies)
        spare = [] if self._waiting or self._caps else spare[: vacancies - len(needed)]
        changes: list[events.JournalEvent] = []
        if self._pool.size != self._calls.workers:
            changes.append(events.PoolResized(workers=self._pool.size))
        nodes = self._pool.nodes(len(calls := needed + spare))
        if started := [
            call.started(index >= len(needed), nodes[index], self._timeout(call))
            for index, call in enumerate(calls)
        ]:
            changes.append(events.CallsStarted(calls=started))
        if changes:
            self._journal.record(*changes)
        if not self._running:
            self._busy_since = time.monotonic()
        earlier = self._started - len(self._running)
        self._started += len(started)
        for call in calls:
            self._running[call.id] = _Running(call, now := time.monotonic(), earlier)
            self._next_deadline = min(self._next_deadline, now + self._timeout(call))
            self._pool.start(call.id, call.work)

    def pause(self) -> None:
        """Call this in place of `dispatch`, so that the pool lets its idle workers go."""
        self._pool.vacancies(0)

    def withdraw_trials(self) -> None:
        """Forget the needed trials that have not started."""
        self._waiting = deque(call for call in self._waiting if call.level != events.SEARCH)
        if not self._waiting:
            self._outages.forget()

    def displace_speculative_trials(self) -> None:
        """Abandon as many trials that run ahead as there are needed calls without a worker."""
        lacking = len(self._waiting) + len(self._running) - self._pool.size
        ahead = self._calls.ahead
        ids = [i for i in reversed(self._running) if i in ahead and ahead[i].level == events.SEARCH]
        for id in ids[: max(lacking, 0)]:
            self._journal.record(events.CallAbandoned(id=id))
            self._pool.abandon(id)
            del self._running[id]

    def _failed(self, running: _Running, failure: Failure) -> list[events.JournalEvent]:
        call, is_ahead = running.call, running.call.id in self._calls.ahead
        if self._outages.may_be_one(call, failure):
            if is_ahead:
                self._not_ahead.add(call.id)
            else:
                self._outages.note_failure(call, failure, running.since, not self._waiting)
                self._waiting.extend([call] * (not call.id.startswith(CONTROL)))
            return [events.CallAbandoned(id=call.id)]
        if failure.kind == FailureKind.CONVERGENCE:
            self._outages.note_answer(call, running.since)
        if not failure.kind.is_transient:
            return [call.ended(failure, is_ahead)]
        # One shortage may be reported call by call, so all that overlapped with it count.
        overlapping = min(self._started - running.earlier, max(self._calls.most_workers, 1))
        concurrency = overlapping * (failure.kind == FailureKind.SHORTAGE)
        due = time.monotonic() + HOLD_SECONDS
        self._held[call.id] = _HeldFailure(call, failure, concurrency, due)
        return []

    def _with_files(self, call: Call, error: CallError) -> Failure:
        files = {**error.files, "error.txt": f"{error.failure.reason}\n".encode(errors="replace")}
        return replace(error.failure, files=self._keep_files(call, files, failed=True))

    def _keep_files(self, call: Call, files: Files, failed: bool) -> str:
        """Return their place, or an empty text if they are not kept."""
        place, notice = self._archive.store(str(call.key), files, failed)
        if notice:
            self._journal.notify(notice)
        return place

    def _timeout(self, call: Call) -> float:
        return timeout_of(self._settings, call.level, call.atoms)

    def _take_needed(self, vacancies: int) -> list[Call]:
        taken: list[Call] = []
        lowest_cap = min(self._caps.values(), default=math.inf)
        while self._waiting and len(taken) < vacancies:
            cap = self._concurrency_cap(self._waiting[0].id)
            lowest_cap = min(lowest_cap, cap)
            if len(self._running) + len(taken) >= lowest_cap:
                break
            if not (call := self._outages.admit(self._waiting[0])):
                break
            taken.append(self._waiting.popleft() if call is self._waiting[0] else call)
            if cap < math.inf:
                self._caps[taken[-1].id] = cap
        return taken

    def _concurrency_cap(self, id: str) -> float:
        """Return how many calls may run at once while this one does."""
        attempts = self._calls.attempts.get(id)
        if not attempts or attempts.shared < 2:
            return math.inf
        return max(1, attempts.concurrency // _NARROWING)

    def _has_no_retry_left(self, attempts: Attempts) -> bool:
        ran_alone = attempts.concurrency == 1
        return attempts.own + attempts.shared * ran_alone > self._settings.retries

    def _ended(self) -> Iterator[tuple[_Running, Outcome]]:
        for id, outcome in self._pool.collect():
            if id in self._running:  # A pool may deliver an outcome twice.
                yield self._release(id), outcome
        if (now := time.monotonic()) < self._next_deadline:
            return
        self._next_deadline = math.inf
        for id, (call, since, _) in list(self._running.items()):
            if (deadline := since + self._timeout(call)) > now:
                self._next_deadline = min(self._next_deadline, deadline)
                continue
            self._pool.abandon(id)
            reason = f"no answer within {self._timeout(call):g} s"
            yield self._release(id), CallError(reason, FailureKind.TIMEOUT)

    def _release(self, id: str) -> _Running:
        self._caps.pop(id, None)
        return self._running.pop(id)
