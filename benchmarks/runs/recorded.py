"""Real runs replayed on many workers, with the times that their calculations took.

The run's decisions and outcomes come from its journal. The forecasts and the cap on waste are
kinscout's own. A call that runs ahead and is not in the journal finds nothing.
"""

import statistics
from argparse import Namespace
from collections import defaultdict, deque
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from agent.exploration import events
from agent.exploration.ranking import Ranker
from agent.exploration.state import State
from agent.explorers.factory import make_explorer
from agent.refinement.rounds import RefiningAnalysis
from agent.refinement.verification import VERIFICATION
from agent.runs.journal import decode_events
from agent.scheduling.calls import Call
from agent.scheduling.forecast import Forecaster
from agent.scheduling.speculation import Forecast, Speculation, later_refinements
from benchmarks.harness import print_table
from benchmarks.runs.simulated_workers import SimulatedWorkers, level_of
from network_store.failures import Failure
from network_store.journal.frames import read_frames
from simulators.analysis.jobs import run_here

WORKERS, CAPS = (16, 64, 256), (0.0, 0.15, 100.0)
_FORECASTS = 30  # in the time of the longest chain, since each costs real integrations
_DECISIONS = (
    *(events.Configured, events.IterationOpened),
    *(events.IterationAssessed, events.RefinementsRequested),
)


def run(options: Namespace) -> None:
    header = ["run", "calculations", "work, min", "chain, min", "workers", "max_waste"]
    rows = (row for folder in options.folders for row in _rows(folder))
    print_table([*header, "time, min", "times the limit", "work in vain"], rows)


def _rows(folder: Path) -> Iterator[list[object]]:
    recording = Recording(folder)
    work, chain = recording.work, recording.longest_chain()
    for cap in CAPS:
        for workers in WORKERS[: None if cap else 1]:
            time, all_work = _Simulation(recording, workers, cap, chain / _FORECASTS).run()
            figures = [time / 60, time / max(chain, work / workers), f"{all_work / work - 1:.0%}"]
            yield [
                folder.name,
                len(recording.needed),
                work / 60,
                chain / 60,
                workers,
                cap,
                *figures,
            ]


class Recording:
    def __init__(self, folder: Path):
        self.decisions: list[events.JournalEvent] = []
        self.outcomes: dict[str, events.CallEnded] = {}
        self.seconds: dict[str, float] = {}
        starts, by_level = dict[str, tuple[float, int]](), defaultdict(list)
        for event in (e for frame in read_frames(folder / "journal") for e in decode_events(frame)):
            if isinstance(event, _DECISIONS):
                self.decisions.append(event)
            elif isinstance(event, events.CallsStarted):
                starts |= {call.id: (event.time, call.level) for call in event.calls}
            elif isinstance(event, events.CallEnded) and event.id not in self.outcomes:
                since, level = starts[event.id]
                self.outcomes[event.id], self.seconds[event.id] = event, event.time - since
                by_level[level].append(event.time - since)
        self.usual = {level: statistics.mean(own) for level, own in by_level.items()}
        asked = (id for decision in self.decisions for id in _asked_by(decision))
        self.needed = [id for id in dict.fromkeys(asked) if id in self.outcomes]
        self.work = sum(self.seconds[id] for id in self.needed)
        (first := State()).apply(self.decisions[0])
        self._explorer, self._later = make_explorer(first.config.scenario), dict[int, Speculation]()
        self.forecaster = Forecaster(self._ranker)

    def _ranker(self, state: State) -> Ranker:
        config = state.config
        return Ranker(config.scenario.exploration, config.options, self._explorer, run_here)

    def later_refinements(self, state: State) -> Speculation:
        """Only the first round of a conclusion is asked, where a real run asks every round."""
        if state.iterations not in self._later:
            rounds = RefiningAnalysis(state.fork(), self._ranker(state)).analyse(lambda _: None)
            # A run that was resumed on other code may have asked for this round's calls later.
            first = next(rounds)
            first = first._replace(likely=first.needed + first.likely)
            self._later[state.iterations] = later_refinements(first, state)
        return deepcopy(self._later[state.iterations])

    def longest_chain(self) -> float:
        """A call waits only for those that found its structures, listed it, or began its energy.

        That takes perfect foresight of the run's decisions, so no scheduler can do better.
        """
        opened = (d for d in self.decisions if isinstance(d, events.IterationOpened))
        trials = {trial.id: trial for decision in opened for trial in decision.trials}
        known: dict[object, float] = {}  # when a species, reaction, trial or energy is first known
        present, longest = set[str](), 0.0
        for decision in self.decisions:
            if isinstance(decision, events.Configured):
                present.update(decision.reactants.species)
        for id in self.needed:
            outcome, gives = self.outcomes[id], list[object]()
            if isinstance(outcome, events.Refined | events.RefinementFailed):
                point, level = outcome.key
                needs: list[object] = [point.name, *[(point, level - 1)] * (level > 2)]
                gives = [(point, level)]
            else:
                needs = [trials[id].key, *trials[id].species]
            if isinstance(outcome, events.TrialFinished):
                gives = [*(s.name for s in outcome.species), *(r.id for r in outcome.reactions)]
                gives += [trial.key for trial in outcome.follow_ups]
            start = max((known.get(n, 0.0) for n in needs if n not in present), default=0.0)
            longest = max(longest, end := start + self.seconds[id])
            known |= {each: min(end, known.get(each, end)) for each in gives}
        return longest


def _asked_by(decision: events.JournalEvent) -> list[str]:
    if isinstance(decision, events.IterationOpened):
        return [trial.id for trial in decision.trials]
    return [*decision.keys] if isinstance(decision, events.RefinementsRequested) else []


class _Simulation:
    def __init__(self, recording: Recording, workers: int, max_waste: float, period: float):
        self._recording, self._max_waste = recording, max_waste
        self._pool = SimulatedWorkers(workers)
        self._state, self._likely, self._period = self._pool.state, Forecast([]), period
        self._later: Speculation | None = None  # during the conclusion
        self._next_forecast = 0.0

    def run(self) -> tuple[float, float]:
        """Return the seconds that the run takes, and those of all the work that it starts."""
        recording, calls = self._recording, self._state.calls
        left = set(recording.needed)  # A run that was resumed has asked for some of them twice.
        for decision in recording.decisions:
            ids = [id for id in _asked_by(decision) if id in left]
            left.difference_update(ids)
            waiting = deque(id for id in ids if not calls.has_tried(id))
            if isinstance(decision, events.RefinementsRequested):
                decision = replace(decision, keys={id: decision.keys[id] for id in ids})
            if isinstance(decision, events.Resumed):  # The replay is never interrupted.
                decision = events.Steered(
                    **vars(decision) | {"command": "", "message": "", "is_live": True}
                )
            keys = decision.keys if isinstance(decision, events.RefinementsRequested) else {}
            if isinstance(decision, events.IterationOpened):
                self._later = None
            elif not self._later and any(key.level > VERIFICATION for key in keys.values()):
                self._later = recording.later_refinements(self._state)
            self._pool.apply(decision)
            (self._later or self._likely).remove(ids)
            while waiting or calls.running.keys() & ids:
                while waiting and self._pool.idle:
                    self._start(recording.outcomes[waiting.popleft()], ahead=False)
                if self._max_waste and self._pool.idle:
                    self._run_ahead(self._pool.idle)
                self._wait()
        return self._pool.now, self._pool.work

    def _run_ahead(self, room: int) -> None:
        if self._pool.now >= self._next_forecast and not self._later:
            likely = self._recording.forecaster.likely_calls(self._state.fork(), self._pool.count)
            self._likely, self._next_forecast = Forecast(likely), self._pool.now + self._period
        for call in (self._later or self._likely).affordable(self._state, self._max_waste, room):
            self._start(self._recording.outcomes.get(call.id) or _in_vain(call), ahead=True)

    def _start(self, outcome: events.CallEnded, ahead: bool) -> None:
        usual = self._recording.usual[level_of(outcome)]
        self._pool.start(outcome, self._recording.seconds.get(outcome.id, usual), ahead)

    def _wait(self) -> None:
        """Go on to the end of the next call, or to the next forecast."""
        pool = self._pool
        if self._max_waste and pool.now < self._next_forecast < pool.next_end:
            pool.now = self._next_forecast
        else:
            pool.end_calls(pool.next_end)


def _in_vain(call: Call) -> events.CallEnded:
    return call.ended(Failure("the recorded run never needed it"))
