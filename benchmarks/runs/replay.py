"""kinscout's own steps, forecasts and cap on waste, in simulated time and without a journal."""

from collections import deque
from collections.abc import Callable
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
from benchmarks.runs.simulated_workers import SimulatedWorkers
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
        pool = SimulatedWorkers(workers)

        def start(call: Call, ahead: bool) -> None:
            pool.start(call.ended(call.work(self._explorer)), duration(call.key), ahead)

        scenario, reactants = self._scenario.model_dump(), self._explorer.reactants()
        pool.apply(events.Started(scenario=scenario, fingerprint="", reactants=reactants))
        state, waiting, needed = pool.state, deque[Call](), []
        likely, next_forecast = Speculation(), 0.0
        while True:
            match request := next_request(state):
                case OpenIteration(species):
                    plan = plan_iteration(
                        state, request, list_trials(state, self._explorer, species)
                    )
                    pool.apply(plan)
                    trials = plan.trials
                    likely.remove(trial.id for trial in trials)
                    needed += [duration(trial.key) for trial in trials]
                    calls = (trial_call(t, state.network.species) for t in state.waiting_trials())
                    waiting += (call for call in calls if call.id not in state.calls.running)
                case Assess():
                    pool.apply(events.IterationAssessed(assessment=self._assessment(state)))
                case RunTrials():
                    while waiting and pool.idle:
                        start(waiting.popleft(), ahead=False)
                    if max_waste and pool.idle:
                        if pool.now >= next_forecast:
                            likely = Speculation(
                                self._forecaster.likely_calls(state.fork(), workers)
                            )
                            next_forecast = pool.now + FORECAST_EVERY
                        for call in likely.affordable(state, max_waste, pool.idle):
                            start(call, ahead=True)
                    pool.end_calls(pool.next_end + FORECAST_EVERY / 10 * (workers > 100))
                case _:
                    busy = sum(needed) / workers / (pool.now or 1.0)
                    return Replayed(state, pool.now, busy, len(state.calls.ahead) / len(needed))

    def _assessment(self, state: State) -> Assessment:
        if state.iterations not in self._assessments:
            ranking = rank_iteration(state, state.network, self._rank)
            self._assessments[state.iterations] = assess(state, state.network, ranking, self._rank)
        return self._assessments[state.iterations]
