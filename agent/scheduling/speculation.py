"""Speculative execution: running likely calls ahead, within a cap on the work that is wasted."""

import math
import time
from collections.abc import Collection, Iterable
from functools import partial
from itertools import islice

from agent.exploration.events import SEARCH
from agent.exploration.state import State
from agent.refinement.energies import RefinementRound
from agent.runs.journal import Journal
from agent.scheduling.calls import Call, refinement_calls
from agent.scheduling.forecast import Forecaster, LikelyCall
from agent.scheduling.inbox import Inbox

_REFINEMENT_RISK = 0.1  # the chance that a refinement which seems likely is never requested
_REST = 3  # A forecast shares the loop's core, so this multiple of its CPU time passes after it.


class Speculation:
    """Likely trials or likely refinements, soonest first, each with the risk that it is wasted.

    A call that has started ahead counts by its risk while it is on the list, and in full once it
    is not. Counting all of them in full would leave 16 workers idle three quarters of the time.
    """

    def __init__(self, risks: Iterable[tuple[Call, float]] = (), *, of_trials: bool = True):
        self._of_trials = of_trials
        self._left = {call.id: (call, risk) for call, risk in risks}
        self._risks = {id: risk for id, (_, risk) in self._left.items()}
        self._expected = sum(1 - risk for risk in self._risks.values())

    def remove(self, ids: Iterable[str]) -> None:
        """Take calls off the list because they have become needed."""
        for id in ids:
            self._left.pop(id, None)
            self._expected -= 1 - self._risks.pop(id, 1.0)

    def affordable(self, state: State, max_waste: float, most: int) -> list[Call]:
        calls = state.calls
        self._left = {id: pair for id, pair in self._left.items() if not calls.has_tried(id)}
        if not self._left or not max_waste:
            return []
        own = [id for id, call in calls.ahead.items() if (call.level == SEARCH) == self._of_trials]
        at_risk = sum(self._risks.get(id, 0.0) for id in own)
        wasted = sum(id not in self._risks for id in own)
        # The past alone must cover what is at risk, since a forecast can fail as a whole.
        allowance = max_waste * self._needed(state) - at_risk
        allowance -= max(wasted - max_waste * self._expected, 0)
        # A nearly sure call earns more allowance than it uses, unless the forecasts keep failing.
        is_trusted = wasted <= 2 * max_waste * self._needed(state)
        safe = is_trusted * min(max_waste, 1.0) / 2
        chosen: list[Call] = []
        for call, risk in self._left.values():
            cost = 0.0 if call.id in calls.ahead else risk  # A stop has interrupted this one.
            if cost <= max(allowance, safe):
                chosen.append(call)
                allowance -= cost
                if len(chosen) == most:
                    break
        return chosen

    def _needed(self, state: State) -> int:
        if not self._of_trials:
            return len(state.found.refinements) + len(state.requested)
        waiting = len(state.trials) - len(state.results)
        return state.finished_trials + len(state.failed_trials) + waiting


def later_refinements(round: RefinementRound, state: State) -> Speculation:
    risks = ((call, _REFINEMENT_RISK) for call in refinement_calls(round.likely, state))
    return Speculation(risks, of_trials=False)


class Forecast:
    """Each kind of call has its own cap. Refinements go first, since they take longer."""

    def __init__(self, calls: list[LikelyCall]):
        self._kinds = [
            Speculation([e for e in calls if (e.call.level == SEARCH) == kind], of_trials=kind)
            for kind in (False, True)
        ]

    def remove(self, ids: Collection[str]) -> None:
        for own in self._kinds:
            own.remove(ids)

    def affordable(self, state: State, max_waste: float, most: int) -> list[Call]:
        calls = (call for own in self._kinds for call in own.affordable(state, max_waste, most))
        return list(islice(calls, most))


class Speculator:
    """Keeps the likely trials and refinements fresh. While a forecast runs, the last serves."""

    def __init__(self, forecaster: Forecaster, journal: Journal, inbox: Inbox):
        self._forecaster, self._journal, self._inbox = forecaster, journal, inbox
        self._likely = Forecast([])
        self._is_stale, self._not_before, self._has_failed = True, 0.0, False
        self._needed_since: set[str] = set()  # The running forecast does not know of these.

    def affordable(self, state: State, max_waste: float, most: int) -> list[Call]:
        return self._likely.affordable(state, max_waste, most)

    def outdate(self, now_needed: Iterable[str] = ()) -> None:
        self._is_stale, ids = True, set(now_needed)
        self._likely.remove(ids)
        self._needed_since |= ids if self._not_before == math.inf else set()

    def refresh(self, workers: int) -> None:
        if self._is_stale and time.monotonic() >= self._not_before:
            self._is_stale, self._not_before, self._needed_since = False, math.inf, set()
            task = partial(self._forecast, self._journal.state.fork(), workers)
            self._inbox.spawn(task, self._adopt)

    def _forecast(self, state: State, workers: int) -> tuple[Forecast, float]:
        start, calls = time.thread_time(), []
        try:
            calls = self._forecaster.likely_calls(state, workers)
        except Exception as error:  # It may concern a network that the real run never has.
            self._inbox.post(partial(self._mention, error))
        return Forecast(calls), time.thread_time() - start

    def _adopt(self, forecast: tuple[Forecast, float]) -> None:
        self._likely, seconds = forecast
        self._likely.remove(self._needed_since)
        self._not_before = time.monotonic() + _REST * seconds

    def _mention(self, error: Exception) -> None:
        if not self._has_failed:
            self._journal.notify(
                f"a forecast of the trials failed, which changes no result: {error}"
            )
        self._has_failed = True
