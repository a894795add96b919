"""The coordinator: asks the state machine what is next, has it done, and journals the outcome."""

import contextlib
import math
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import Any, TypeVar

from filelock import BaseFileLock

from agent.coordination.dispatch import Call, Crew, Dispatcher, Failure, InProcessCrew, NoWorkers
from agent.coordination.refinement import Refiner
from agent.exploration.assessment import assess, reassess
from agent.exploration.requests import Assess, Conclude, OpenStep, RunTrials, next_request
from agent.exploration.study import make_study
from agent.explorers.interface import Explorer, Findings, Trial
from agent.report.publishing import publish
from agent.results.summary import describe_analysis
from agent.runs.events import counted
from agent.runs.folder import Halt, RunFolder
from agent.runs.ledger import NO_SPACE, Ledger, Replay, stamped
from agent.runs.opening import matching_explorer
from agent.runs.status import summarise
from agent.scenario.settings import Scenario, stored_scenario
from network_store import InputError, Network
from network_store.records import Record, pack_floats, to_record
from simulators.analysis.uncertainty import NominalFailure
from simulators.analysis.workflow import Analyst

T = TypeVar("T")
Notify = Callable[[str], None]
Hire = Callable[[Scenario, Explorer, Notify], tuple[Crew, Crew]]
"""Gives the integrators and the explorers."""

_JOB_RETRIES = 3
_NOT_CONVERGED = "the exploration has not converged, so the products may yet change"
_CUT_SHORT = "the budget ended the refinement before the spread was small enough"
_STAND_IN = (
    "refinement set energies to their ensemble mean, as a stand-in for better calculations: "
    "it shows what those could gain. Quote the intervals before it"
)
_DISK_FULL = "the disk is full; make room, then resume"


class _Stopped(Exception):
    pass


def coordinate(
    folder: RunFolder, lock: BaseFileLock, hire: Hire, recovered: bool = False
) -> Record:
    """Take a run to its end and return its summary. Releases `lock`."""
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(lock.release)
        cleanup.callback(folder.clear_stop_requests)
        ledger = cleanup.enter_context(contextlib.closing(Ledger(Replay(folder))))
        if ledger.state.summary:
            return ledger.state.summary
        networks: dict[str, Network] = {}
        try:
            if recovered:
                ledger.record(stamped("recovered"))
            summary, networks = Coordinator(ledger, hire, cleanup).run()
        except Exception as error:
            summary = summarise(ledger.state, *_explain(error, ledger))
        return _finish(ledger, summary, {"explored": ledger.state.network_so_far()} | networks)


def coordinate_in_process(folder: RunFolder, lock: BaseFileLock) -> Record:
    return coordinate(
        folder, lock, lambda _, explorer, __: (InProcessCrew(), InProcessCrew(explorer))
    )


def _explain(error: Exception, ledger: Ledger) -> tuple[str, str]:
    if ledger.disk_is_full:
        return "stopped", _DISK_FULL
    if isinstance(error, _Stopped):
        return "stopped", "it was asked to stop"
    if isinstance(error, NoWorkers | NominalFailure | InputError | OSError):
        return "failed", str(error)
    return "failed", "a fault in kinscout:\n" + "".join(traceback.format_exception(error))


def _finish(ledger: Ledger, summary: Record, networks: dict[str, Network]) -> Record:
    try:
        publish(ledger.folder.path, summary, networks)
    except OSError as error:
        reason = _DISK_FULL if error.errno in NO_SPACE else f"results cannot be written: {error}"
        summary = summarise(ledger.state, "stopped", reason)
    with contextlib.suppress(OSError):  # without this record the run reads as stopped
        ledger.record(stamped("ended", summary=summary))
        ledger.snapshot_if_due()
    return summary


class Coordinator:
    def __init__(self, ledger: Ledger, hire: Hire, cleanup: contextlib.ExitStack):
        self._ledger, self._state = ledger, ledger.state
        self._scenario = stored_scenario(self._state.scenario)
        self._explorer = matching_explorer(self._state, self._scenario)
        cleanup.callback(self._explorer.close)
        self._study = make_study(self._scenario, self._state.network)
        integrators, explorers = hire(self._scenario, self._explorer, self._notify)
        cleanup.callback(integrators.close)
        cleanup.callback(explorers.close)
        settings = self._scenario.explorer
        self._integrators = Dispatcher(integrators, _JOB_RETRIES, math.inf, self._notify)
        self._explorers = Dispatcher(explorers, settings.retries, settings.timeout, self._notify)

    def run(self) -> tuple[Record, dict[str, Network]]:
        while True:
            self._stop_if_asked()
            match request := next_request(self._state, self._scenario, self._out_of_time()):
                case OpenStep():
                    self._open_step(request.species)
                case RunTrials():
                    self._run_trials(request.trials)
                case Assess():
                    self._assess()
                case Conclude(status="failed"):
                    return summarise(self._state, *request), {}
                case Conclude():
                    if results := self._analyse(request):
                        return results

    def _open_step(self, species: list[str]) -> None:
        trials = self._explorer.trials(self._state.network, species, self._state.active)
        records = [trial._asdict() for trial in trials]
        self._ledger.record(stamped("step_opened", species=species, trials=records))

    def _run_trials(self, trials: list[Trial]) -> None:
        known = self._state.network.species
        calls = {
            trial.key: methodcaller("run", trial, {name: known[name] for name in trial.species})
            for trial in trials
        }
        for ended in self._explorers.run(calls, self._explorer_halt):
            self._ledger.record(*(_trial_event(key, value) for key, value in ended.items()))

    def _assess(self) -> None:
        settings, full_network = self._scenario.exploration, self._explorer.full_network()
        assessment = assess(self._state, settings, self._study, full_network, self._run_jobs)
        self._ledger.record(stamped("step_assessed", assessment=assessment))
        self._ledger.snapshot_if_due()

    def _analyse(self, conclusion: Conclude) -> tuple[Record, dict[str, Network]] | None:
        """None if the refined energies show that there is more to explore."""
        settings = self._scenario.analysis
        stand_in = self._explorer.only_averages
        limit = self._scenario.budget.refinements
        refiner = Refiner(self._state, limit, self._refine, self._explorer)
        # A real method's errors cancel within a step, so there a step is refined as a whole.
        by = settings.refine_by or ("structure" if stand_in else "reaction")
        analyst = Analyst(self._study, self._run_jobs, self._announce)
        network = self._state.network_so_far()
        refining = settings.refine and self._explorer.refinement
        analysis = analyst.analyse(
            network, refiner if refining else None, by, refiner.resumed(network)
        )
        if not refiner.replaced:  # every refinement failed, or none was asked for
            analysis = replace(analysis, after=None)
        if (
            analysis.after
            and conclusion.status == "converged"
            and self._reopen(analysis.after.network)
        ):
            return None
        described = describe_analysis(analysis, self._scenario)
        if described["refinement"]:
            described["refinement"] |= {
                "method": self._explorer.refinement or "as before it was resumed",
                "structures": [str(structure) for structure in refiner.replaced],
            }
        summary = summarise(self._state, *conclusion)
        caveats = {
            _NOT_CONVERGED: conclusion.status == "budget",
            _CUT_SHORT: refiner.cut_short,
            _STAND_IN: analysis.after and stand_in,
        }
        described["warnings"] += summary["warnings"] + [
            text for text, due in caveats.items() if due
        ]
        described["warnings"] += self._explorer.warnings
        networks = {"reduced": analysis.reduction.network, "refined": analysis.last.network}
        return summary | described, networks

    def _reopen(self, refined: Network) -> bool:
        settings = self._scenario.exploration
        assessment = reassess(self._state, refined, settings, self._study, self._run_jobs)
        if assessment:
            message = f"with the refined energies, {', '.join(assessment['next'])} must be explored"
            self._ledger.record(
                stamped("notice", message=message), stamped("step_assessed", assessment=assessment)
            )
        return assessment is not None

    def _refine(self, calls: Mapping[str, Call]) -> bool:
        """False if the time ran out first."""
        if calls:
            self._announce(f"refining {counted(len(calls), 'energy', 'energies')}")
        done = 0
        for ended in self._explorers.run(calls, self._explorer_halt):
            self._ledger.record(*(_refinement_event(key, value) for key, value in ended.items()))
            done += len(ended)
        self._stop_if_asked()
        return done == len(calls)

    def _run_jobs(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        calls = {f"integration {index}": partial(_run_job, job) for index, job in enumerate(jobs)}
        results: dict[str, Any] = {}
        # Integrations are cheap to repeat, so no stop waits for them.
        for ended in self._integrators.run(calls, lambda: Halt.NOW if self._halt() else Halt.NO):
            results |= ended
            if failures := [value for value in ended.values() if isinstance(value, Failure)]:
                raise NoWorkers(f"an integration failed on every attempt: {failures[0].reason}")
        if len(results) < len(calls):
            raise _Stopped
        return [results[key] for key in calls]

    def _halt(self) -> Halt:
        disk = Halt.AFTER_RUNNING if self._ledger.disk_is_full else Halt.NO
        return max(self._ledger.folder.stop_request(), disk)

    def _explorer_halt(self) -> Halt:
        return max(self._halt(), Halt.AFTER_RUNNING if self._out_of_time() else Halt.NO)

    def _stop_if_asked(self) -> None:
        if self._halt():
            raise _Stopped

    def _out_of_time(self) -> bool:
        spent = self._state.seconds + time.time() - self._state.time
        return spent > (self._scenario.budget.seconds or math.inf)

    def _announce(self, message: str) -> None:
        self._ledger.record(stamped("progress", message=message))

    def _notify(self, message: str) -> None:
        self._ledger.record(stamped("notice", message=message))


def _run_job(job: Callable[[], T], _resident: None) -> T:
    return job()


def _trial_event(key: str, value: Findings | Failure) -> Record:
    if isinstance(value, Failure):
        return stamped("trial_failed", key=key, reason=value.reason)
    species, reactions = ([to_record(each) for each in found] for found in value)
    return stamped("trial_finished", key=key, species=species, reactions=reactions)


def _refinement_event(key: str, value: Any) -> Record:
    if isinstance(value, Failure):
        return stamped("refinement_failed", key=key, reason=value.reason)
    return stamped("refined", key=key, energy=pack_floats(value))
