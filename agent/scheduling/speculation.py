"""Choosing the calls to run ahead, within the cap on work done in vain."""

from collections.abc import Iterable

from agent.exploration.state import State
from agent.exploration.statistics import TRIAL
from agent.scheduling.calls import Call


class Shortlist:
    """Calls of one kind that are likely to be needed, soonest first, each with its risk.

    Nobody knows which will be in vain. So each call that has been started ahead counts by its
    risk, and in full once it is off the list. Counting all in full would leave 16 workers
    idle three quarters of the time.
    """

    def __init__(self, kind: str, risks: Iterable[tuple[Call, float]] = ()):
        self._kind = kind
        self._left = {call.id: (call, risk) for call, risk in risks}
        self._risks = {id: risk for id, (_, risk) in self._left.items()}
        self._expected = sum(1 - risk for risk in self._risks.values())

    def strike(self, ids: Iterable[str]) -> None:
        """These have become needed, and so are no longer the list's to offer."""
        for id in ids:
            self._left.pop(id, None)
            self._expected -= 1 - self._risks.pop(id, 1.0)

    def affordable(self, state: State, max_waste: float, most: int) -> list[Call]:
        accounts = state.calls
        self._left = {id: pair for id, pair in self._left.items() if not accounts.has_tried(id)}
        if not self._left or not max_waste:
            return []
        own = [id for id, call in accounts.ahead.items() if call["kind"] == self._kind]
        at_risk = sum(self._risks.get(id, 0.0) for id in own)
        in_vain = sum(id not in self._risks for id in own)
        needed = self._needed(state)
        # What is at risk must be covered by the past alone, since a forecast can fail as a whole.
        allowance = max_waste * needed - at_risk - max(in_vain - max_waste * self._expected, 0)
        chosen: list[Call] = []
        for call, risk in self._left.values():
            cost = 0.0 if call.id in accounts.ahead else risk  # a stop has cut it short
            if cost <= allowance:
                chosen.append(call)
                allowance -= cost
                if len(chosen) == most:
                    break
        return chosen

    def _needed(self, state: State) -> int:
        if self._kind == TRIAL:
            ended = state.finished_trials + len(state.failed_trials)
            return ended + len(state.trials) - len(state.results)
        return len(state.refined) + len(state.failed_refinements) + len(state.asked)
