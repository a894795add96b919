"""The event loop: it deals with whatever has ended, and hands out whatever can start."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import TypeVar

from agent.exploration.assessment import assess
from agent.exploration.forecast import Forecaster
from agent.exploration.planning import list_trials, plan_step
from agent.exploration.ranking import Ranker
from agent.exploration.requests import Assess, Conclude, OpenStep, next_request
from agent.exploration.state import State
from agent.exploration.statistics import REFINEMENT, TRIAL
from agent.explorers.interface import Explorer
from agent.runs.events import counted, with_cost
from agent.runs.folder import Halt
from agent.runs.ledger import Ledger, stamped
from agent.runs.opening import matching_explorer
from agent.runs.status import summarise
from agent.scenario.options import make_options
from agent.scenario.settings import Scenario, stored_scenario
from agent.scheduling.calls import trial_call
from agent.scheduling.conclusion import Conclusion, Reopened, Results
from agent.scheduling.dispatch import Dispatcher
from agent.scheduling.inbox import Inbox
from agent.scheduling.integration import Integrations
from agent.scheduling.lookahead import Lookahead
from agent.scheduling.pools import Pool
from agent.scheduling.refinement import Order, Refiner
from agent.scheduling.speculation import Shortlist
from network_store import Network
from network_store.journal.serialisation import JsonDict
from simulators.analysis.results.analysis import ConcentrationBands

T = TypeVar("T")
MakePools = Callable[
    [Scenario, Explorer, Callable[[], None], Callable[[str], None]], tuple[Pool, Pool]
]
"""Gives the integrators and the explorers, who can wake the loop and leave it a notice."""

_POLL_SECONDS = 0.1  # for what sends no word: deadlines, and requests to stop
_REFINEMENT_RISK = 0.1  # that one which the analysis expects to ask for is never asked for
_KEPT_BACK = 1 / 3  # of a budget of seconds, to verify and refine the answer in
_KEPT_REFINEMENTS = 1 / 2  # of a budget of refinements, likewise


class Stopped(Exception):
    pass


class Coordinator:
    """The state machine's steps are taken one after another, each as a task beside the loop.
    Only the explorers' calls run out of that order, and their outcomes wait for their step."""

    def __init__(self, ledger: Ledger, make_pools: MakePools, cleanup: contextlib.ExitStack):
        self._ledger, self._state = ledger, ledger.state
        self._scenario = scenario = stored_scenario(self._state.scenario)
        self._explorer = explorer = matching_explorer(self._state, scenario)
        cleanup.callback(explorer.close)
        options = make_options(scenario, self._state.network)
        self._inbox = inbox = Inbox()
        cleanup.callback(inbox.close)
        integrators, explorers = make_pools(scenario, explorer, inbox.wake, self._notify)
        cleanup.callback(integrators.close)
        cleanup.callback(explorers.close)
        self._integrations = Integrations(integrators, inbox, self._notify)
        self._dispatcher = Dispatcher(explorers, ledger, scenario.explorer)
        self._rank = Ranker(scenario.exploration, options, explorer, self._integrations.run)
        when_idle = replace(self._rank, run_jobs=partial(self._integrations.run, optional=True))
        self._lookahead = Lookahead(Forecaster(scenario, when_idle), ledger, inbox)
        self._verifies = explorer.verifies and scenario.analysis.refine
        self._budget = scenario.budget.seconds or math.inf
        self._kept_back = _KEPT_BACK * (scenario.budget.seconds or 0.0) * self._verifies
        self._explore_until = self._budget - self._kept_back
        self._refinements = Shortlist(REFINEMENT)
        self._refined: Future[State] | None = None  # what the analysis waits for
        self._has_task = self._is_concluding = False
        self._assessing_took = deque[float](maxlen=3)  # s; the least, since some load kernels
        self._end: tuple[JsonDict, dict[str, Network], ConcentrationBands | None] | None = None

    def run(self) -> tuple[JsonDict, dict[str, Network], ConcentrationBands | None]:
        self._need_trials()
        while self._end is None:
            self._turn()
        return self._end

    def _turn(self) -> None:
        self._integrations.collect()
        if self._dispatcher.collect():
            self._lookahead.outdate()
        halt = self._halt()
        if halt == Halt.NOW or (halt and self._dispatcher.is_idle):
            raise Stopped
        spent, is_busy = self._spent(), self._dispatcher.runs_needed_calls
        # Trials that run may end, but not out of the time that is kept back.
        deadline = max(self._budget, self._state.last_trial_at + self._kept_back)
        if spent > self._explore_until:
            self._dispatcher.withdraw(TRIAL)
        if not halt:
            self._answer_the_analysis(spent > deadline and not is_busy)
            if not self._has_task:
                self._advance(spent > self._explore_until and not is_busy)
            self._integrations.dispatch()
        if halt or spent >= deadline:
            self._dispatcher.pause()
        else:
            self._dispatch(spent <= self._explore_until)
        self._inbox.handle(_POLL_SECONDS)

    def _advance(self, time_is_up: bool) -> None:
        match request := next_request(self._state, self._scenario, time_is_up):
            case OpenStep():
                self._start_task(partial(self._plan, request), self._open_step)
            case Assess():
                self._start_task(self._assess, self._record_assessment)
            case Conclude(status="failed"):
                self._end = summarise(self._state, *request), {}, None
            case Conclude():
                self._is_concluding = True
                self._start_task(partial(self._conclude, request), partial(self._finish, request))

    def _dispatch(self, may_explore: bool) -> None:
        dispatcher, max_waste = self._dispatcher, self._scenario.explorer.max_waste
        if self._is_concluding:
            dispatcher.displace(TRIAL)
        # Where trials take less than an assessment, a forecast would only delay the next one.
        elif (
            max_waste
            and self._explorer.costly_trials
            and dispatcher.will_have_room
            and dispatcher.busy_seconds > min(self._assessing_took, default=0.0)
        ):
            self._lookahead.refresh(self._state.calls.workers)
        exploring = may_explore and not self._is_concluding
        shortlist = self._lookahead.shortlist if exploring else self._refinements
        dispatcher.dispatch(partial(shortlist.affordable, self._state, max_waste))

    def _start_task(self, task: Callable[[State], T], then: Callable[[T], None]) -> None:
        def take(value: T) -> None:
            self._has_task = False
            then(value)

        self._has_task = True
        self._inbox.spawn(partial(task, self._state.fork()), take)

    def _plan(self, request: OpenStep, state: State) -> JsonDict:
        return plan_step(state, request, list_trials(state, self._explorer, request.species))

    def _open_step(self, plan: JsonDict) -> None:
        trials, calls = plan["trials"], self._state.calls
        known = self._state.network.species
        left = [
            trial_call(t, known).started(False) for t in trials if t["id"] not in calls.outcomes
        ]
        cost = {"ready": len(trials) - len(left), "seconds": calls.estimate(left)}
        self._ledger.record(stamped("step_opened", **plan, **cost))
        self._lookahead.outdate(trial["id"] for trial in trials)
        self._need_trials()

    def _need_trials(self) -> None:
        known = self._state.network.species
        self._dispatcher.need([trial_call(trial, known) for trial in self._state.waiting_trials()])

    def _assess(self, state: State) -> JsonDict:
        limit = self._scenario.budget.refinements
        share = limit and math.floor(limit * (1 - _KEPT_REFINEMENTS))
        refiner = Refiner(state, share, self._compute, self._rank)
        if self._verifies:
            refiner.verify()
        start = time.monotonic()
        assessment = assess(state, refiner.network, self._rank)
        self._assessing_took.append(time.monotonic() - start)
        # What it would have verified next might have changed the verdict.
        return assessment | {"converged": ""} if refiner.out_of_time else assessment

    def _record_assessment(self, assessment: JsonDict) -> None:
        self._ledger.record(stamped("step_assessed", assessment=assessment))
        self._ledger.snapshot_if_due()

    def _conclude(self, request: Conclude, state: State) -> Results | Reopened:
        def announce(message: str) -> None:
            self._inbox.post(partial(self._announce, message))

        conclusion = Conclusion(self._scenario, self._rank, self._compute, announce)
        return conclusion.reach(state, request.status == "converged")

    def _compute(self, order: Order) -> State:
        """For a task."""
        state: State = self._inbox.ask(partial(self._ask_to_refine, order))
        return state

    def _ask_to_refine(self, order: Order, reply: Future[State]) -> None:
        self._refined, needed = reply, order.needed
        self._refinements = Shortlist(REFINEMENT, ((c, _REFINEMENT_RISK) for c in order.likely))
        if needed:
            work = f"{order.verb} {counted(len(needed), 'energy', 'energies')}"
            seconds = self._state.calls.estimate([call.started(False) for call in needed])
            self._announce(with_cost(work, seconds))
            keys = {call.id: call.key for call in needed}
            self._ledger.record(stamped("refinements_asked", keys=keys, shown=order.shown))
            self._dispatcher.need([call for call in needed if call.id in self._state.asked])

    def _answer_the_analysis(self, time_is_up: bool) -> None:
        if self._refined and (time_is_up or not self._state.asked):
            self._refined.set_result(self._state.fork())
            self._refined = None

    def _finish(self, request: Conclude, outcome: Results | Reopened) -> None:
        if isinstance(outcome, Reopened):
            self._is_concluding, self._refinements = False, Shortlist(REFINEMENT)
            names = ", ".join(outcome.assessment["next"]) or "further pairs"
            self._ledger.record(
                stamped("notice", message=f"with the refined energies, {names} must be explored"),
                stamped("step_assessed", assessment=outcome.assessment),
            )
            return
        self._announce("writing the results")
        summary = summarise(self._state, *request)
        warnings = outcome.fields["warnings"] + summary["warnings"] + outcome.warnings
        warnings.sort(key=lambda text: text in self._state.network.notes)  # they hold for any run
        self._end = (
            summary | outcome.fields | {"warnings": warnings},
            outcome.networks,
            outcome.bands,
        )

    def _halt(self) -> Halt:
        disk = Halt.AFTER_RUNNING if self._ledger.disk_is_full else Halt.NO
        return max(self._ledger.folder.stop_request(), disk)

    def _spent(self) -> float:
        return self._state.seconds + time.time() - self._state.time

    def _announce(self, message: str) -> None:
        self._ledger.record(stamped("progress", message=message))

    def _notify(self, message: str) -> None:
        self._ledger.record(stamped("notice", message=message))
