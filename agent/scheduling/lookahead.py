"""Keeping a forecast of the coming trials fresh, for the workers that would else be idle."""

import math
import time
from collections.abc import Iterable
from functools import partial

from agent.exploration.forecast import Forecaster
from agent.exploration.state import State
from agent.exploration.statistics import TRIAL
from agent.runs.ledger import Ledger, stamped
from agent.scheduling.calls import trial_call
from agent.scheduling.inbox import Inbox
from agent.scheduling.speculation import Shortlist

_REST = 3  # times its own CPU time that passes after a forecast, since it shares the loop's core


class Lookahead:
    """One forecast is under way at a time. Meanwhile the one before it serves."""

    def __init__(self, forecaster: Forecaster, ledger: Ledger, inbox: Inbox):
        self._forecaster, self._ledger, self._inbox = forecaster, ledger, inbox
        self.shortlist = Shortlist(TRIAL)
        self._is_stale, self._not_before, self._has_failed = True, 0.0, False
        self._needed_since: set[str] = set()  # the forecast that is under way cannot know them

    def outdate(self, now_needed: Iterable[str] = ()) -> None:
        self._is_stale, ids = True, set(now_needed)
        self.shortlist.strike(ids)
        self._needed_since |= ids if self._not_before == math.inf else set()

    def refresh(self, workers: int) -> None:
        if self._is_stale and time.monotonic() >= self._not_before:
            self._is_stale, self._not_before, self._needed_since = False, math.inf, set()
            task = partial(self._forecast, self._ledger.state.fork(), workers)
            self._inbox.spawn(task, self._adopt)

    def _forecast(self, state: State, workers: int) -> tuple[Shortlist, float]:
        start = time.thread_time()
        try:
            prospects = self._forecaster.prospects(state, workers)
        except Exception as error:  # it may be about a network that the run never meets
            self._inbox.post(partial(self._mention, error))
            prospects = []
        calls = ((trial_call(each.trial, each.species), each.risk) for each in prospects)
        return Shortlist(TRIAL, calls), time.thread_time() - start

    def _adopt(self, forecast: tuple[Shortlist, float]) -> None:
        self.shortlist, seconds = forecast
        self.shortlist.strike(self._needed_since)
        self._not_before = time.monotonic() + _REST * seconds

    def _mention(self, error: Exception) -> None:
        if not self._has_failed:
            message = f"a look at the coming steps failed, which changes no result: {error}"
            self._ledger.record(stamped("notice", message=message))
        self._has_failed = True
