import threading
import time

import numpy as np
import pytest

from agent.explorers.interface import OutOfMemory, Refinement, TrialFailure
from agent.runs.ledger import Ledger, Replay, stamped
from agent.scenario.explorer import ExplorerSettings
from agent.scheduling import dispatch
from agent.scheduling.calls import Call
from agent.scheduling.dispatch import Dispatcher
from agent.scheduling.pools import ThreadPool
from network_store.journal.serialisation import unpack_floats
from tests.agent.support import SMALL, begun, journalled, wait_until


@pytest.fixture
def ledger(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "HOLD_SECONDS", 0.0)
    ledger = Ledger(Replay(begun(SMALL, tmp_path / "run")))
    yield ledger
    ledger.close()


def calls_of(works):
    return [
        Call("refinement", key, key, lambda _, work=work: Refinement(np.array([float(work())])))
        for key, work in works.items()
    ]


def dispatched(ledger, works, pool=None, timeout=60, retries=2):
    """The value of each call, or why it failed."""
    dispatcher, state = (
        Dispatcher(pool or threads(1), ledger, limits(retries, timeout)),
        ledger.state,
    )
    ledger.record(stamped("refinements_asked", keys={key: key for key in works}))
    dispatcher.need(calls_of(works))
    while state.asked:
        dispatcher.dispatch(lambda _: [])
        time.sleep(0.005)
        dispatcher.collect()
    return {k: unpack_floats(v)[0] for k, v in state.refined.items()} | state.failed_refinements


def limits(retries, timeout):
    return ExplorerSettings(retries=retries, timeout=float(timeout))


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


def test_faults_are_retried_a_bounded_number_of_times(ledger):
    works = {
        "flaky": raising(OSError("busy"), 2),
        "broken": raising(OSError("gone"), 3),
        "hopeless": raising(TrialFailure("no saddle"), 1),
    }
    ended = dispatched(ledger, works)
    assert ended == {"flaky": 3, "broken": "OSError: gone", "hopeless": "no saddle"}
    assert sum(event["kind"] == "notice" for event in journalled(ledger.folder.path)) == 4


def test_a_hung_call_fails_alone(ledger):
    release = threading.Event()
    ended = dispatched(ledger, {"hung": release.wait, "fine": lambda: 1}, timeout=0.5)
    release.set()
    assert ended == {"fine": 1, "hung": "no answer within 0.5 s"}


def test_a_result_delivered_twice_counts_once(ledger):
    class Echoing(ThreadPool):
        def collect(self):
            return super().collect() * 2

    ended = dispatched(ledger, {"a": lambda: 1, "b": lambda: 2}, Echoing(None, lambda: None))
    assert ended == {"a": 1, "b": 2}
    assert sum(event["kind"] == "refined" for event in journalled(ledger.folder.path)) == 2


def test_attempts_outlive_the_coordinator(ledger):
    for _ in range(2):
        ledger.record(stamped("attempt_failed", id="a", reason="lost", company=0))
    again = Ledger(Replay(ledger.folder))
    assert dispatched(again, {"a": raising(OSError("third"), 1)}) == {"a": "OSError: third"}
    again.close()


@pytest.mark.parametrize("retries", [0, 2])
def test_a_lack_of_memory_fails_the_greedy_call_and_none_beside_it(ledger, retries):
    greedy_runs = threading.Event()

    def greedy():
        greedy_runs.set()
        time.sleep(0.15)
        greedy_runs.clear()
        raise OutOfMemory("full")

    def modest():
        time.sleep(0.1)
        if greedy_runs.is_set():
            time.sleep(0.06)
            raise OutOfMemory("full")
        return 1

    others = {f"modest {n}": modest for n in range(7)}
    ended = dispatched(ledger, {"greedy": greedy} | others, threads(8), retries=retries)
    assert ended == dict.fromkeys(others, 1) | {"greedy": "full"}


def test_the_last_to_report_a_shortage_has_not_run_alone(ledger):
    def late(strike=raising(OutOfMemory("full"), 1)):  # noqa: B008
        time.sleep(0.2)
        return strike()

    works = {"greedy": raising(OutOfMemory("full"), 9), "late": late}
    assert dispatched(ledger, works, threads(2), retries=0)["late"] == 2


def test_needed_calls_go_first(ledger):
    dispatcher, release = Dispatcher(threads(3), ledger, limits(0, 60)), threading.Event()
    calls = calls_of(dict.fromkeys(["x", "y", "a", "b"], release.wait))
    dispatcher.need(calls[2:])
    dispatcher.dispatch(lambda room: calls[:2][:room])
    assert list(ledger.state.calls.running) == ["a", "b", "x"]
    dispatcher.need(calls_of({"c": release.wait}))
    dispatcher.displace("refinement")
    dispatcher.dispatch(lambda room: calls[1:2][:room])
    assert list(ledger.state.calls.running) == ["a", "b", "c"]
    release.set()


def test_a_worker_that_dies_of_the_stop_signal_has_not_failed_its_call(ledger, monkeypatch):
    """The run learns of the signal a moment later, and by then must have written nothing."""
    monkeypatch.setattr(dispatch, "HOLD_SECONDS", 60.0)
    pool = threads(1)
    dispatcher = Dispatcher(pool, ledger, limits(0, 60))
    dispatcher.need(calls_of({"a": raising(OSError("terminated"), 1)}))
    dispatcher.dispatch(lambda _: [])
    wait_until(lambda: dispatcher.collect() or pool.vacancies(1))
    assert journalled(ledger.folder.path)[-1]["kind"] == "calls_started"
