"""The event loop: it records whatever has ended, and hands out whatever can start."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import TypeVar

from agent.exploration import events, requests
from agent.exploration.planning import list_trials, plan_extension, plan_iteration
from agent.exploration.ranking import Ranker
from agent.exploration.state import State
from agent.exploration.values import Assessment
from agent.explorers.interface import CallError, Explorer
from agent.output.publishing import RunResults
from agent.phrases import counted, with_cost
from agent.refinement.energies import RefinementRound
from agent.refinement.rounds import Rounds
from agent.refinement.verification import verify_and_assess
from agent.runs.commands import CommandQueue, SteeringCommand
from agent.runs.folder import StopRequest
from agent.runs.journal import Journal
from agent.runs.status import summarise
from agent.runs.steering import SteeringPlan, plan_steering, record_steering
from agent.scenario.settings import Scenario
from agent.scheduling.calls import Call, refinement_calls, trial_call
from agent.scheduling.conclusion import conclude
from agent.scheduling.dispatch import Dispatcher
from agent.scheduling.forecast import Forecaster
from agent.scheduling.inbox import Inbox
from agent.scheduling.integration import Integrations
from agent.scheduling.outages import Outages
from agent.scheduling.pools import Pool
from agent.scheduling.speculation import Speculation, Speculator, later_refinements
from network_store import InputError
from network_store.failures import Failure
from simulators.analysis.propagation.outlines import LastOutline

T = TypeVar("T")
MakePools = Callable[
    [Scenario, Explorer, Callable[[], None], Callable[[str], None]], tuple[Pool, Pool]
]
"""Makes the integrators and the explorers, which can wake the loop and leave it a notice."""
Answer = RefinementRound | Assessment | RunResults

_LISTING = Call("listing", "the listing of trials", methodcaller("trials"))
_POLL_SECONDS = 0.1  # Deadlines and requests to stop do not wake the loop.
_RESERVED_SHARE = 1 / 3  # of a budget of seconds, for verifying and refining the answer


class Stopped(Exception):
    pass


class Coordinator:
    """Answers the state machine's requests one after another, each in a task beside the loop.

    Only the explorers' calls run out of that order, and their outcomes wait until they are needed.
    """

    def __init__(
        self,
        journal: Journal,
        explorer: Explorer,
        make_pools: MakePools,
        cleanup: contextlib.ExitStack,
    ):
        self._journal, self._state, self._cleanup = journal, journal.state, cleanup
        scenario, self._explorer = self._state.config.scenario, explorer
        cleanup.callback(explorer.close)
        self._state.config.options  # noqa: B018  # Bad options must stop it before any trial runs.
        self._inbox = inbox = Inbox()
        cleanup.callback(inbox.close)
        integrators, explorers = make_pools(scenario, explorer, inbox.wake, journal.notify)
        cleanup.callback(integrators.close)
        cleanup.callback(explorers.close)
        self._integrations = Integrations(integrators, inbox, journal.notify)
        self._explorers, self._dispatcher = explorers, Dispatcher(explorers, journal)
        self._listing_outages, self._commands = Outages(journal), CommandQueue(journal.folder)
        self._start_afresh()
        self._has_task, self._last_outline = False, LastOutline()
        self._assessing_took = deque[float](maxlen=3)  # s; The first ones also load the kernels.
        self._results: RunResults | None = None

    def _start_afresh(self) -> None:
        """Forget all that the journal does not hold, so that a resumed run would go on alike."""
        forecaster = Forecaster(partial(self._ranker, optional=True))
        self._speculator = Speculator(forecaster, self._journal, self._inbox)
        self._likely_refinements = Speculation(of_trials=False)
        self._handed_over: requests.Request | None = None  # The dispatcher has this one's calls.
        self._conclusion: Rounds[RunResults | Assessment] | None = None

    def run(self) -> RunResults:
        while self._results is None:
            self._turn()
        return self._results

    def _turn(self) -> None:
        self._integrations.collect()
        if self._dispatcher.collect():
            self._speculator.outdate()
        stop = self._stop_request()
        if stop == StopRequest.NOW or (stop and self._dispatcher.is_idle):
            raise Stopped
        state, is_busy = self._state, self._dispatcher.runs_needed_calls
        spent = state.seconds + time.time() - state.time
        explore_until, refine_until = self._deadlines()
        if not stop:
            if not self._has_task and (command := self._commands.first()):
                plan = partial(plan_steering, command, living=self._explorer)
                self._start_task(plan, partial(self._steer, command), keeps_the_calls=True)
            if not self._has_task:
                may = (is_busy or spent <= until for until in (explore_until, refine_until))
                self._advance(*may)
            self._integrations.dispatch()
        if spent > explore_until:
            self._dispatcher.withdraw_trials()
        if stop or spent >= refine_until:
            self._dispatcher.pause()
        else:
            self._dispatch(spent <= explore_until)
        self._inbox.handle(_POLL_SECONDS)

    def _deadlines(self) -> tuple[float, float]:
        """Return the run's seconds after which no trial starts, and no refinement."""
        scenario = self._state.config.scenario
        if not (budget := scenario.budget.seconds):
            return math.inf, math.inf
        reserved = _RESERVED_SHARE * budget * (self._explorer.verifies and scenario.analysis.refine)
        # Running trials may end, but their time is not taken from the refinements.
        return budget - reserved, max(budget, self._state.last_trial_at + reserved)

    def _advance(self, may_explore: bool, may_refine: bool) -> None:
        state = self._state
        match request := requests.next_request(state, may_explore, may_refine):
            case requests.OpenIteration() if self._listing_outages.admit(_LISTING):
                self._start_task(partial(self._plan, request), self._open_listed_iteration)
            case requests.ExtendIteration():
                self._start_task(partial(plan_extension, request=request), self._open_iteration)
            case requests.RunTrials() if request != self._handed_over:
                species, self._handed_over = state.searched_network.species, request
                self._dispatcher.need([trial_call(t, species) for t in state.waiting_trials()])
            case requests.RunRefinements() if request != self._handed_over:
                calls, self._handed_over = (
                    refinement_calls([*state.requested.values()], state),
                    request,
                )
                pairs = zip(state.requested, calls, strict=True)
                self._dispatcher.need([call._replace(id=id) for id, call in pairs])
            case requests.Assess():
                self._start_task(partial(self._assess, may_refine), self._take_answer)
            case requests.Conclude(status="failed"):
                self._results = RunResults(summarise(state, request.status, request.reason))
            case requests.Conclude():
                self._start_task(partial(self._conclude, request), self._take_answer)

    def _dispatch(self, may_explore: bool) -> None:
        dispatcher, max_waste = self._dispatcher, self._state.config.scenario.explorer.max_waste
        if self._conclusion:
            dispatcher.displace_speculative_trials()
        # Where trials take less time than an assessment, a forecast would only delay the next one.
        elif (
            max_waste
            and self._explorer.costly_trials
            and dispatcher.will_have_room
            and dispatcher.busy_seconds > min(self._assessing_took, default=0.0)
        ):
            self._speculator.refresh(self._state.calls.workers)
        exploring = may_explore and not self._conclusion
        likely = self._speculator if exploring else self._likely_refinements
        dispatcher.dispatch(partial(likely.affordable, self._state, max_waste))

    def _start_task(
        self, task: Callable[[State], T], then: Callable[[T], None], keeps_the_calls: bool = False
    ) -> None:
        """Run `task` on a fork of the state in a thread, and `then` on its value in the loop."""

        def take(value: T) -> None:
            self._has_task = False
            self._handed_over = self._handed_over if keeps_the_calls else None
            then(value)

        self._has_task = True
        self._inbox.spawn(partial(task, self._state.fork()), take)

    def _ranker(self, state: State, optional: bool = False) -> Ranker:
        config, run_jobs = state.config, partial(self._integrations.run, optional=optional)
        settings = config.scenario.exploration
        return Ranker(settings, config.options, self._explorer, run_jobs, self._last_outline)

    def _steer(self, command: SteeringCommand, plan: SteeringPlan) -> None:
        if not record_steering(self._journal, command, plan) or not plan.explorer:
            return
        if plan.explorer is not self._explorer:
            self._explorer = plan.explorer
            self._cleanup.callback(plan.explorer.close)
            self._explorers.replace_resident(plan.explorer)
        self._dispatcher.reconfigure()
        self._start_afresh()

    def _plan(
        self, request: requests.OpenIteration, state: State
    ) -> events.IterationOpened | Failure:
        try:
            listed = list_trials(state, self._explorer, request.species)
        except CallError as error:
            return error.failure
        return plan_iteration(state, request, listed)

    def _open_listed_iteration(self, plan: events.IterationOpened | Failure) -> None:
        outages = self._listing_outages
        if not isinstance(plan, Failure):
            self._listing_outages = Outages(self._journal)
            outages.forget()
            self._open_iteration(plan)
        elif outages.may_be_one(_LISTING, plan):
            outages.note_failure(_LISTING, plan, time.monotonic(), is_last=True)
            outages.give_up_if_too_long()
        else:
            raise InputError(f"[explorer], asked 'trials': {plan.reason}")

    def _open_iteration(self, plan: events.IterationOpened) -> None:
        calls, species = self._state.calls, self._state.searched_network.species
        left = [trial_call(t, species).started() for t in plan.trials if t.id not in calls.outcomes]
        ready, seconds = len(plan.trials) - len(left), calls.estimate(left)
        self._journal.record(replace(plan, time=time.time(), ready=ready, seconds=seconds))
        self._speculator.outdate(trial.id for trial in plan.trials)

    def _assess(self, may_refine: bool, state: State) -> Answer:
        start = time.monotonic()
        answer = verify_and_assess(state, self._ranker(state), may_refine)
        self._assessing_took.append(time.monotonic() - start)
        return answer

    def _conclude(self, request: requests.Conclude, state: State) -> Answer:
        """Take the analysis on to its next round of refinements, or to its end."""

        def announce(message: str) -> None:
            self._inbox.post(partial(self._announce, message))

        try:
            if self._conclusion:
                return self._conclusion.send(state)
            converged = request.status == "converged"
            self._conclusion = conclude(state, self._ranker(state), converged, announce)
            return next(self._conclusion)
        except StopIteration as end:
            answer: Answer = end.value
        if isinstance(answer, RunResults):
            answer.summary.setdefault("status", request.status)
            answer.summary.setdefault("reason", request.reason)
        return answer

    def _take_answer(self, answer: Answer) -> None:
        if isinstance(answer, RefinementRound):
            self._request_refinements(answer)
        elif isinstance(answer, Assessment):
            self._record_assessment(answer)
        else:
            self._announce("writing the results")
            fields = answer.summary
            summary = summarise(self._state, fields["status"], fields["reason"])
            self._results = answer._replace(summary=summary | fields)

    def _request_refinements(self, round: RefinementRound) -> None:
        needed = refinement_calls(round.needed, self._state)
        self._likely_refinements = later_refinements(round, self._state)
        work = f"{round.verb} {counted(len(needed), 'energy', 'energies')}"
        seconds = self._state.calls.estimate([call.started() for call in needed])
        self._announce(with_cost(work, seconds))
        keys = {call.id: key for call, key in zip(needed, round.needed, strict=True)}
        self._journal.record(events.RefinementsRequested(keys=keys))
        self._speculator.outdate(keys)

    def _record_assessment(self, assessment: Assessment) -> None:
        if self._conclusion:
            self._conclusion, self._likely_refinements = None, Speculation(of_trials=False)
            names = ", ".join(assessment.next) or "further reactions"
            self._journal.notify(f"with the refined energies, {names} must be explored")
        self._journal.record(events.IterationAssessed(assessment=assessment))
        self._journal.snapshot_if_due()

    def _stop_request(self) -> StopRequest:
        disk = StopRequest.AFTER_RUNNING if self._journal.disk_is_full else StopRequest.NONE
        return max(self._journal.folder.stop_request(), disk)

    def _announce(self, message: str) -> None:
        self._journal.record(events.ActivityChanged(message=message))
