"""kinscout's own steps, forecasts and cap on waste, in simulated time and without a journal."""

import heapq
from collections import Counter, deque
from collections.abc import Callable, Mapping
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

from agent.exploration.assessment import assess
from agent.exploration.forecast import Forecaster
from agent.exploration.planning import list_trials, plan_step
from agent.exploration.ranking import Ranker
from agent.exploration.requests import Assess, OpenStep, RunTrials, next_request
from agent.exploration.state import State
from agent.exploration.statistics import TRIAL
from agent.explorers.interface import Findings, Trial
from agent.explorers.stored import StoredExplorer
from agent.scenario.settings import stored_scenario
from agent.scheduling.calls import Call, trial_call
from agent.scheduling.speculation import Shortlist
from network_store import Network, Species
from network_store.journal.serialisation import JsonDict, network_to_dict
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions

FORECAST_EVERY = 0.2  # of the simulated time's unit; assessments themselves take none


class EveryPair(StoredExplorer):
    """Pays for each species and each pair, as a driver does, in `attempts` trials each."""

    costly_trials = True

    def __init__(self, network: Network, attempts: int = 1):
        super().__init__(network)
        self._attempts = attempts

    def trials(self, network: Network, new: list[str], old: list[str]) -> list[Trial]:
        groups = (*zip(new), *combinations_with_replacement(new, 2), *product(old, new))
        pairs = product(map(sorted, groups), range(self._attempts))
        return [Trial(f"{' + '.join(names)} #{n}", names, n) for names, n in pairs]

    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings:
        side = tuple(sorted(Counter(trial.species).items()))
        ids = [] if trial.detail else self._reactions_of.get(side, [])
        return super().run(trial._replace(detail=ids), species)


class Replayed(NamedTuple):
    state: State
    time: float
    busy: float  # the share of the workers' time that went to needed trials
    waste: float  # trials in vain, for each needed one


class Replay:
    """`settings` are the keys of [exploration]."""

    def __init__(self, explorer: StoredExplorer, options: AnalysisOptions, **settings: Any):
        table = {"kind": "table", "network": ""}
        values = {"t_max": options.t_max, "explorer": table, "exploration": settings}
        self._scenario, self._explorer = stored_scenario(values), explorer
        self._rank = Ranker(self._scenario.exploration, options, explorer, run_here)
        self._forecaster = Forecaster(self._scenario, self._rank)
        self._assessments: dict[int, JsonDict] = {}  # by step, since timing changes none

    def run(
        self, workers: int = 1, max_waste: float = 0.0, duration: Callable[[str], float] = len
    ) -> Replayed:
        self._state, self._now = State(), 0.0
        self._running: list[tuple[float, str, Call]] = []
        reactants = network_to_dict(self._explorer.reactants())
        self._apply("started", scenario={}, fingerprint="", reactants=reactants)
        state, waiting, needed = self._state, deque[Call](), []
        shortlist, next_forecast = Shortlist(TRIAL), 0.0
        while True:
            match request := next_request(state, self._scenario, out_of_time=False):
                case OpenStep(species):
                    plan = plan_step(state, request, list_trials(state, self._explorer, species))
                    self._apply("step_opened", **plan)
                    trials = plan["trials"]
                    shortlist.strike(trial["id"] for trial in trials)
                    needed += [duration(trial["key"]) for trial in trials]
                    calls = (trial_call(t, state.network.species) for t in state.waiting_trials())
                    waiting += (call for call in calls if call.id not in state.calls.running)
                case Assess():
                    self._apply("step_assessed", assessment=self._assessment())
                case RunTrials():
                    while waiting and len(self._running) < workers:
                        self._start(waiting.popleft(), False, duration)
                    if max_waste and (room := workers - len(self._running)):
                        if self._now >= next_forecast:
                            shortlist = self._forecast(workers)
                            next_forecast = self._now + FORECAST_EVERY
                        for call in shortlist.affordable(state, max_waste, room):
                            self._start(call, True, duration)
                    self._end_the_next(FORECAST_EVERY / 10 if workers > 100 else 0.0)
                case _:
                    busy = sum(needed) / workers / (self._now or 1.0)
                    return Replayed(state, self._now, busy, len(state.calls.ahead) / len(needed))

    def _assessment(self) -> JsonDict:
        state = self._state
        if state.steps not in self._assessments:
            self._assessments[state.steps] = assess(state, state.network, self._rank)
        return self._assessments[state.steps]

    def _forecast(self, workers: int) -> Shortlist:
        found = self._forecaster.prospects(self._state.fork(), workers)
        return Shortlist(TRIAL, ((trial_call(p.trial, p.species), p.risk) for p in found))

    def _start(self, call: Call, ahead: bool, duration: Callable[[str], float]) -> None:
        self._apply("calls_started", calls=[call.started(ahead)])
        heapq.heappush(self._running, (self._now + duration(call.key), call.id, call))

    def _end_the_next(self, together: float) -> None:
        until = self._running[0][0] + together
        while self._running and self._running[0][0] <= until:
            self._now, _, call = heapq.heappop(self._running)
            self._state.apply(call.ended(call.work(self._explorer), False) | {"time": self._now})

    def _apply(self, kind: str, **content: Any) -> None:
        self._state.apply({"kind": kind, "time": self._now} | content)
