"""The event loop: it deals with whatever has ended, and hands out whatever can start."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from agent.coordination.calls import Call, trial_call
from agent.coordination.conclusion import Conclusion, Reopened, Results
from agent.coordination.dispatch import Dispatcher
from agent.coordination.inbox import Inbox
from agent.coordination.integration import Integrations
from agent.coordination.lookahead import Lookahead
from agent.coordination.pools import Pool
from agent.coordination.waste import Shortlist
from agent.exploration.accounts import REFINEMENT, TRIAL
from agent.exploration.assessment import assess
from agent.exploration.forecast import Forecaster
from agent.exploration.planning import plan_step
from agent.exploration.requests import Assess, Conclude, OpenStep, next_request
from agent.exploration.state import State
from agent.exploration.study import make_study
from agent.explorers.interface import Explorer
from agent.runs.events import counted
from agent.runs.folder import Halt
from agent.runs.ledger import Ledger, stamped
from agent.runs.opening import matching_explorer
from agent.runs.status import summarise
from agent.scenario.settings import Scenario, stored_scenario
from network_store import Network
from network_store.records import Record

T = TypeVar("T")
MakePools = Callable[
    [Scenario, Explorer, Callable[[], None], Callable[[str], None]], tuple[Pool, Pool]
]
"""Gives the integrators and the explorers, who can wake the loop and leave it a notice."""

_POLL_SECONDS = 0.1  # for what sends no word: deadlines, and requests to stop
_REFINEMENT_RISK = 0.1  # that one which the analysis expects to ask for is never asked for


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
        self._study = make_study(scenario, self._state.network)
        self._inbox = inbox = Inbox()
        cleanup.callback(inbox.close)
        integrators, explorers = make_pools(scenario, explorer, inbox.wake, self._notify)
        cleanup.callback(integrators.close)
        cleanup.callback(explorers.close)
        self._integrations = Integrations(integrators, inbox, self._notify)
        settings = scenario.explorer
        self._dispatcher = Dispatcher(explorers, ledger, settings.retries, settings.timeout)
        forecaster = Forecaster(scenario, self._study, explorer)
        self._lookahead = Lookahead(forecaster, ledger, inbox, self._integrations)
        self._refinements = Shortlist(REFINEMENT)
        self._refined: Future[State | None] | None = None  # what the analysis waits for
        self._has_task = self._is_concluding = False
        self._assessing_took = deque[float](maxlen=3)  # s; the least, since some load kernels
        self._end: tuple[Record, dict[str, Network]] | None = None

    def run(self) -> tuple[Record, dict[str, Network]]:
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
        out_of_time = self._out_of_time()
        time_is_up = out_of_time and not self._dispatcher.runs_needed_calls
        if not halt:
            self._answer_the_analysis(time_is_up)
            if not self._has_task:
                self._advance(time_is_up)
            self._integrations.dispatch()
        if halt or out_of_time:
            self._dispatcher.pause()
        else:
            self._dispatch()
        self._inbox.handle(_POLL_SECONDS)

    def _advance(self, time_is_up: bool) -> None:
        match request := next_request(self._state, self._scenario, time_is_up):
            case OpenStep(species):
                plan = partial(plan_step, explorer=self._explorer, species=species)
                self._start_task(plan, partial(self._open_step, species))
            case Assess():
                self._start_task(self._assess, partial(self._record_assessment, time.monotonic()))
            case Conclude(status="failed"):
                self._end = summarise(self._state, *request), {}
            case Conclude():
                self._is_concluding = True
                self._start_task(partial(self._conclude, request), partial(self._finish, request))

    def _dispatch(self) -> None:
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
        shortlist = self._refinements if self._is_concluding else self._lookahead.shortlist
        dispatcher.dispatch(partial(shortlist.affordable, self._state, max_waste))

    def _start_task(self, task: Callable[[State], T], then: Callable[[T], None]) -> None:
        def take(value: T) -> None:
            self._has_task = False
            then(value)

        self._has_task = True
        self._inbox.spawn(partial(task, self._state.fork()), take)

    def _open_step(self, species: list[str], trials: list[Record]) -> None:
        ready = sum(trial["id"] in self._state.calls.outcomes for trial in trials)
        self._ledger.record(stamped("step_opened", species=species, trials=trials, ready=ready))
        self._lookahead.outdate(trial["id"] for trial in trials)
        self._need_trials()

    def _need_trials(self) -> None:
        known = self._state.network.species
        self._dispatcher.need([trial_call(trial, known) for trial in self._state.waiting_trials()])

    def _assess(self, state: State) -> Record:
        settings, full_network = self._scenario.exploration, self._explorer.full_network()
        return assess(state, settings, self._study, full_network, self._integrations.run)

    def _record_assessment(self, since: float, assessment: Record) -> None:
        self._assessing_took.append(time.monotonic() - since)
        self._ledger.record(stamped("step_assessed", assessment=assessment))
        self._ledger.snapshot_if_due()

    def _conclude(self, request: Conclude, state: State) -> Results | Reopened:
        conclusion = Conclusion(
            self._scenario,
            self._study,
            self._explorer,
            self._integrations.run,
            lambda needed, likely: self._inbox.ask(partial(self._ask_to_refine, needed, likely)),
            lambda message: self._inbox.post(partial(self._announce, message)),
        )
        return conclusion.reach(state, request.status == "converged")

    def _ask_to_refine(
        self, needed: list[Call], likely: list[Call], reply: Future[State | None]
    ) -> None:
        self._refined = reply
        self._refinements = Shortlist(REFINEMENT, ((call, _REFINEMENT_RISK) for call in likely))
        if needed:
            self._announce(f"refining {counted(len(needed), 'energy', 'energies')}")
            self._ledger.record(stamped("refinements_asked", keys={c.id: c.key for c in needed}))
            self._dispatcher.need([call for call in needed if call.id in self._state.asked])

    def _answer_the_analysis(self, time_is_up: bool) -> None:
        if self._refined and (time_is_up or not self._state.asked):
            self._refined.set_result(None if self._state.asked else self._state.fork())
            self._refined = None

    def _finish(self, request: Conclude, outcome: Results | Reopened) -> None:
        if isinstance(outcome, Reopened):
            self._is_concluding, self._refinements = False, Shortlist(REFINEMENT)
            names = ", ".join(outcome.assessment["next"])
            self._ledger.record(
                stamped("notice", message=f"with the refined energies, {names} must be explored"),
                stamped("step_assessed", assessment=outcome.assessment),
            )
            return
        self._announce("writing the results")
        summary = summarise(self._state, *request)
        warnings = outcome.fields["warnings"] + summary["warnings"] + outcome.warnings
        self._end = summary | outcome.fields | {"warnings": warnings}, outcome.networks

    def _halt(self) -> Halt:
        disk = Halt.AFTER_RUNNING if self._ledger.disk_is_full else Halt.NO
        return max(self._ledger.folder.stop_request(), disk)

    def _out_of_time(self) -> bool:
        spent = self._state.seconds + time.time() - self._state.time
        return spent > (self._scenario.budget.seconds or math.inf)

    def _announce(self, message: str) -> None:
        self._ledger.record(stamped("progress", message=message))

    def _notify(self, message: str) -> None:
        self._ledger.record(stamped("notice", message=message))
