"""Telling an outage from a calculation that fails, and waiting for its end.

A call that fails without naming a cause is a suspect, and spends no attempt. Its failure counts
only if it recurs after another call has shown that the program works.
"""

import math
import re
import time
from dataclasses import dataclass, field

from agent.exploration.events import Paused, Unpaused
from agent.phrases import rough_time
from agent.runs.journal import Journal
from agent.scheduling.calls import Call
from agent.scheduling.pools import NoWorkers
from network_store.failures import Failure, FailureKind

FIRST_WAIT, LONGEST_WAIT = 1.0, 300.0  # s
BRIEF_SECONDS = 90.0
"""After this time, a finished call is repeated as a control. It may pass in a partial outage."""

CONTROL = "control "  # the prefix of its id
_FEWEST_TO_PAUSE = 3  # suspects, while other calls are waiting
_RECOVERY_SECONDS = 20.0  # A probe that runs for so long lets the other calls start.
_CHEAP_CONTROL = 600.0  # s
_UNEXPLAINED = (FailureKind.UNKNOWN, FailureKind.RANDOM)


@dataclass
class _Outage:
    level: int
    failure: Failure  # the last one
    since: float  # All times are monotonic.
    suspects: set[str] = field(default_factory=set)  # their ids
    waits: int = 0
    paused_at: float = -math.inf
    probe_from: float = math.inf  # From then on, one call may start.
    all_from: float = -math.inf  # From then on, all may.


class Outages:
    def __init__(self, journal: Journal):
        self._journal = journal
        self._outage: _Outage | None = None
        self._cleared: set[str] = set()  # the suspects whose next failure counts
        self._usual_reasons: set[str] = set()  # those of failures that have counted
        self._controls: dict[int, tuple[float, Call]] = {}  # by level, each with its seconds

    @property
    def is_suspected(self) -> bool:
        return self._outage is not None

    def may_be_one(self, call: Call, failure: Failure) -> bool:
        """Tell whether an outage may be the cause. If nothing has ever worked, the setup is."""
        if failure.kind == FailureKind.UNAVAILABLE or call.id.startswith(CONTROL):
            return True
        if failure.kind not in _UNEXPLAINED:
            return False
        if call.id in self._cleared:
            self._usual_reasons.add(_gist(failure))
            return False
        return self._journal.state.finished_trials > 0

    def note_failure(self, call: Call, failure: Failure, started: float, is_last: bool) -> None:
        """Make the call a suspect. It `is_last` if no other call waits to be tried."""
        now = time.monotonic()
        if not (self._outage and self._outage.level == call.level):
            self._outage = _Outage(call.level, failure, now)
        outage = self._outage
        outage.failure = failure
        outage.suspects.add(call.id)
        is_sure = outage.waits or failure.kind == FailureKind.UNAVAILABLE
        if not (is_sure or is_last or len(outage.suspects) >= _FEWEST_TO_PAUSE):
            self._journal.notify(f"{call.key} is tried again: {failure.reason}")
        elif started >= outage.paused_at:  # Else it was under way when this pause began.
            self._pause(outage, call)

    def note_success(self, call: Call, started: float) -> None:
        seconds, known = time.monotonic() - started, self._controls.get(call.level)
        if not call.id.startswith(CONTROL) and (
            not known or seconds < max(known[0], _CHEAP_CONTROL)
        ):
            self._controls[call.level] = seconds, call._replace(id=CONTROL + call.id)
        self.note_answer(call, started)

    def note_answer(self, call: Call, started: float) -> None:
        """The program has run. That proves nothing if it had started before the outage."""
        if self._outage and self._outage.level == call.level and started >= self._outage.since:
            self._cleared |= self._outage.suspects
            self.forget()

    def admit(self, call: Call) -> Call | None:
        """Return the waiting call if it may start now, or else a control that starts before it."""
        if not (outage := self._outage) or outage.level != call.level:
            return call
        now = time.monotonic()
        if not outage.waits and call.id in outage.suspects:  # All other calls have started.
            self._pause(outage, call)
        if now >= outage.all_from:
            return call
        control = self._controls[call.level][1] if call.level in self._controls else None
        if now < outage.probe_from or (control and control.id in self._journal.state.calls.running):
            return None
        outage.probe_from, outage.all_from = math.inf, now + _RECOVERY_SECONDS
        brief = BRIEF_SECONDS * (_gist(outage.failure) not in self._usual_reasons)
        if outage.failure.kind == FailureKind.UNAVAILABLE or now < outage.since + brief:
            return call
        if not control:
            self.note_answer(call, now)
            return call
        outage.all_from = math.inf
        return control

    def give_up_if_too_long(self) -> None:
        most = self._journal.state.config.scenario.explorer.max_outage
        if (outage := self._outage) and outage.waits and time.monotonic() > outage.since + most:
            raise NoWorkers(
                f"every calculation has failed for {rough_time(most)} (explorer.max_outage), and "
                f"none is lost; the last: {outage.failure.reason}"
            )

    def forget(self) -> None:
        self._outage = None
        if self._journal.state.calls.pause:
            self._journal.record(Unpaused())

    def _pause(self, outage: _Outage, call: Call) -> None:
        now, wait = time.monotonic(), min(FIRST_WAIT * 2 ** min(outage.waits, 30), LONGEST_WAIT)
        outage.waits, outage.paused_at = outage.waits + 1, now
        outage.probe_from, outage.all_from = now + wait, math.inf
        since = time.time() - (now - outage.since)
        self._journal.record(
            Paused(key=str(call.key), failure=outage.failure, since=since, wait=wait)
        )


def _gist(failure: Failure) -> str:
    return re.sub(r"\d+", "", failure.reason.partition("\n")[0])
