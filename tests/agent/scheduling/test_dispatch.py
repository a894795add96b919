import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from agent.exploration import events
from agent.exploration.values import RefinementKey
from agent.explorers.interface import CallError, RefinementResult
from agent.runs.journal import Journal, Replay
from agent.scheduling import dispatch
from agent.scheduling.calls import Call
from agent.scheduling.dispatch import Dispatcher
from agent.scheduling.pools import ThreadPool
from network_store import Species
from network_store.energies.records import EnergyRecord
from network_store.failures import Failure, FailureKind
from network_store.model.stationary_points import StationaryPoint
from tests.agent.support import SMALL, begun, journalled, wait_until


@pytest.fixture
def journal(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "HOLD_SECONDS", 0.0)
    journal = Journal(Replay(begun(SMALL, tmp_path / "run")))
    yield journal
    journal.close()


def key_of(name):
    return RefinementKey(StationaryPoint("species", name), 1)


def calls_of(works):
    def refining(work):
        return lambda _: RefinementResult(EnergyRecord(np.array([float(work())])))

    return [Call(name, key_of(name), refining(work)) for name, work in works.items()]


def dispatched(journal, works, pool=None, timeout=60, retries=2):
    """Return the value of each call, or why it failed."""
    state = journal.state
    dispatcher = dispatcher_for(journal, pool or threads(1), retries, timeout)
    for name in works:
        state.found.add_species(Species(name, energy=np.zeros(1)))
    journal.record(events.RefinementsRequested(keys={name: key_of(name) for name in works}))
    dispatcher.need(calls_of(works))
    while state.requested:
        dispatcher.dispatch(lambda _: [])
        time.sleep(0.005)
        dispatcher.collect()
    ended = state.found.refinements.items()
    return {k.point.name: r.record.energy[0] if r.record else r.failure.reason for k, r in ended}


def out_of_memory():
    return CallError("full", FailureKind.SHORTAGE)


def dispatcher_for(journal, pool, retries, timeout):
    config = journal.state.config
    table = config.settings["explorer"] | {"retries": retries, "timeout": float(timeout)}
    journal.state.config = replace(config, settings=config.settings | {"explorer": table})
    return Dispatcher(pool, journal)


def threads(count):
    return ThreadPool(None, lambda: None, count)


def raising(error, times):
    attempts = []

    def work():
        attempts.append(1)
        if len(attempts) <= times:
            raise error
        return len(attempts)

    return work


def test_faults_are_retried_a_bounded_number_of_times(journal):
    works = {
        "flaky": raising(OSError("busy"), 2),
        "broken": raising(OSError("gone"), 3),
        "hopeless": raising(CallError("no saddle"), 1),
    }
    ended = dispatched(journal, works)
    assert ended == {"flaky": 3, "broken": "OSError: gone", "hopeless": "no saddle"}
    assert sum(event["kind"] == "notice" for event in journalled(journal.folder.path)) == 4
    kinds = [
        journal.state.found.refinements[key_of(n)].failure.kind for n in ("broken", "hopeless")
    ]
    assert kinds == [FailureKind.RANDOM, FailureKind.UNKNOWN]


def test_a_hung_call_fails_alone(journal):
    release = threading.Event()
    ended = dispatched(journal, {"hung": release.wait, "fine": lambda: 1}, timeout=0.5)
    release.set()
    assert ended == {"fine": 1, "hung": "no answer within 0.5 s"}


def test_a_result_delivered_twice_counts_once(journal):
    class Echoing(ThreadPool):
        def collect(self):
            return super().collect() * 2

    ended = dispatched(journal, {"a": lambda: 1, "b": lambda: 2}, Echoing(None, lambda: None))
    assert ended == {"a": 1, "b": 2}
    assert sum(event["kind"] == "refined" for event in journalled(journal.folder.path)) == 2


def test_attempts_outlive_the_coordinator(journal):
    for _ in range(2):
        journal.record(events.AttemptFailed(id="a", failure=Failure("lost")))
    again = Journal(Replay(journal.folder))
    assert dispatched(again, {"a": raising(OSError("third"), 1)}) == {"a": "OSError: third"}
    again.close()


@pytest.mark.parametrize("retries", [0, 2])
def test_a_lack_of_memory_fails_the_greedy_call_and_none_beside_it(journal, retries):
    greedy_runs = threading.Event()

    def greedy():
        greedy_runs.set()
        time.sleep(0.15)
        greedy_runs.clear()
        raise out_of_memory()

    def modest():
        time.sleep(0.1)
        if greedy_runs.is_set():
            time.sleep(0.06)
            raise out_of_memory()
        return 1

    others = {f"modest {n}": modest for n in range(7)}
    ended = dispatched(journal, {"greedy": greedy} | others, threads(8), retries=retries)
    assert ended == dict.fromkeys(others, 1) | {"greedy": "full"}


def test_the_last_to_report_a_shortage_has_not_run_alone(journal):
    def late(strike=raising(out_of_memory(), 1)):  # noqa: B008
        time.sleep(0.2)
        return strike()

    works = {"greedy": raising(out_of_memory(), 9), "late": late}
    assert dispatched(journal, works, threads(2), retries=0)["late"] == 2


def test_needed_calls_go_first(journal):
    dispatcher, release = dispatcher_for(journal, threads(3), 0, 60), threading.Event()
    calls = [Call(name, name, lambda _: release.wait()) for name in "xyab"]
    dispatcher.need(calls[2:])
    dispatcher.dispatch(lambda room: calls[:2][:room])
    assert list(journal.state.calls.running) == ["a", "b", "x"]
    dispatcher.need(calls_of({"c": release.wait}))
    dispatcher.displace_speculative_trials()
    dispatcher.dispatch(lambda room: calls[1:2][:room])
    assert list(journal.state.calls.running) == ["a", "b", "c"]
    release.set()


def test_a_worker_that_dies_of_the_stop_signal_has_not_failed_its_call(journal, monkeypatch):
    """The run learns of the signal a moment later, and by then must have written nothing."""
    monkeypatch.setattr(dispatch, "HOLD_SECONDS", 60.0)
    pool = threads(1)
    dispatcher = dispatcher_for(journal, pool, 0, 60)
    dispatcher.need(calls_of({"a": raising(OSError("terminated"), 1)}))
    dispatcher.dispatch(lambda _: [])
    wait_until(lambda: dispatcher.collect() or pool.vacancies(1))
    assert journalled(journal.folder.path)[-1]["kind"] == "calls_started"
