"""kinscout's own steps, forecasts and cap on waste, in simulated time and without a journal."""

import heapq
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from agent.exploration import events
from agent.exploration.assessment import assess, rank_iteration
from agent.exploration.planning import list_trials, plan_iteration
from agent.exploration.ranking import Ranker
from agent.exploration.requests import Assess, OpenIteration, RunTrials, next_request
from agent.exploration.state import State
from agent.exploration.values import Assessment
from agent.explorers.stored import StoredExplorer
from agent.scenario.settings import stored_scenario
from agent.scheduling.calls import Call, trial_call
from agent.scheduling.forecast import Forecaster
from agent.scheduling.speculation import Speculation
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions

FORECAST_EVERY = 0.2  # of the simulated time's unit; assessments themselves take none


class Replayed(NamedTuple):
    state: State
    time: float
    busy: float  # the share of the workers' time that went to needed trials
    waste: float  # trials in vain, for each needed one


class SimulatedRun:
    """`settings` are the keys of [exploration]."""

    def __init__(self, explorer: StoredExplorer, options: AnalysisOptions, **settings: Any):
        table = {"kind": "table", "network": ""}
        values = {"t_max": options.t_max, "explorer": table, "exploration": settings}
        self._scenario, self._explorer = stored_scenario(values), explorer
        self._rank = Ranker(self._scenario.exploration, options, explorer, run_here)
        self._forecaster = Forecaster(lambda _: self._rank)
        self._assessments: dict[int, Assessment] = {}  # by step, since timing changes none

    def run(
        self, workers: int = 1, max_waste: float = 0.0, duration: Callable[[str], float] = len
    ) -> Replayed:
        self._state, self._now = State(), 0.0
        self._running: list[tuple[float, str, Call]] = []
        scenario, reactants = self._scenario.model_dump(), self._explorer.reactants()
        self._apply(events.Started(scenario=scenario, fingerprint="", reactants=reactants))
        state, waiting, needed = self._state, deque[Call](), []
        likely, next_forecast = Speculation(), 0.0
        while True:
            match request := next_request(state):
                case OpenIteration(species):
                    plan = plan_iteration(
                        state, request, list_trials(state, self._explorer, species)
                    )
                    self._apply(plan)
                    trials = plan.trials
                    likely.remove(trial.id for trial in trials)
                    needed += [duration(trial.key) for trial in trials]
                    calls = (trial_call(t, state.network.species) for t in state.waiting_trials())
                    waiting += (call for call in calls if call.id not in state.calls.running)
                case Assess():
                    self._apply(events.IterationAssessed(assessment=self._assessment()))
                case RunTrials():
                    while waiting and len(self._running) < workers:
                        self._start(waiting.popleft(), False, duration)
                    if max_waste and (room := workers - len(self._running)):
                        if self._now >= next_forecast:
                            likely = Speculation(
                                self._forecaster.likely_calls(state.fork(), workers)
                            )
                            next_forecast = self._now + FORECAST_EVERY
                        for call in likely.affordable(state, max_waste, room):
                            self._start(call, True, duration)
                    self._end_the_next(FORECAST_EVERY / 10 if workers > 100 else 0.0)
                case _:
                    busy = sum(needed) / workers / (self._now or 1.0)
                    return Replayed(state, self._now, busy, len(state.calls.ahead) / len(needed))

    def _assessment(self) -> Assessment:
        state = self._state
        if state.iterations not in self._assessments:
            ranking = rank_iteration(state, state.network, self._rank)
            self._assessments[state.iterations] = assess(state, state.network, ranking, self._rank)
        return self._assessments[state.iterations]

    def _start(self, call: Call, ahead: bool, duration: Callable[[str], float]) -> None:
        self._apply(events.CallsStarted(calls=[call.started(ahead)]))
        heapq.heappush(self._running, (self._now + duration(call.key), call.id, call))

    def _end_the_next(self, together: float) -> None:
        until = self._running[0][0] + together
        while self._running and self._running[0][0] <= until:
            self._now, _, call = heapq.heappop(self._running)
            self._apply(call.ended(call.work(self._explorer)))

    def _apply(self, event: events.JournalEvent) -> None:
        self._state.apply(replace(event, time=self._now))
