import threading

from agent.coordination.dispatch import Dispatcher, Failure, InProcessCrew
from agent.explorers.interface import TrialFailure
from agent.runs.folder import Halt


def dispatched(calls, crew=None, halt=lambda: Halt.NO, timeout=60):
    notices = []
    dispatcher = Dispatcher(
        crew or InProcessCrew(), retries=2, timeout=timeout, notify=notices.append
    )
    return [pair for ended in dispatcher.run(calls, halt) for pair in ended.items()], notices


def raising(error, times):
    attempts = []

    def call(_):
        attempts.append(1)
        if len(attempts) <= times:
            raise error
        return len(attempts)

    return call


def test_faults_are_retried_a_bounded_number_of_times():
    ended, notices = dispatched(
        {
            "flaky": raising(OSError("busy"), 2),
            "broken": raising(OSError("gone"), 3),
            "hopeless": raising(TrialFailure("no saddle"), 1),
        }
    )
    assert dict(ended) == {
        "flaky": 3,
        "broken": Failure("OSError: gone"),
        "hopeless": Failure("no saddle", True),
    }
    assert len(notices) == 4


def test_a_hung_call_fails_alone():
    release = threading.Event()
    ended, _ = dispatched({"hung": lambda _: release.wait(), "fine": lambda _: 1}, timeout=0.5)
    release.set()
    assert dict(ended) == {"fine": 1, "hung": Failure("no answer within 0.5 s")}


def test_a_result_delivered_twice_counts_once():
    class Echoing(InProcessCrew):
        def collect(self, timeout):
            return super().collect(timeout) * 2

    assert dispatched({"a": lambda _: 1, "b": lambda _: 2}, Echoing())[0] == [("a", 1), ("b", 2)]


def test_a_halt_lets_the_running_call_end_and_starts_no_other():
    started = threading.Event()
    calls = {"first": lambda _: started.set(), "second": lambda _: 2}
    ended, _ = dispatched(calls, halt=lambda: Halt.AFTER_RUNNING if started.is_set() else Halt.NO)
    assert ended == [("first", None)]


def test_a_worker_that_dies_of_the_stop_signal_has_not_failed_its_trial():
    signalled = threading.Event()

    def dies(_):
        signalled.set()
        raise OSError("terminated")

    dispatcher = Dispatcher(InProcessCrew(), retries=0, timeout=60, notify=print)
    assert not list(
        dispatcher.run({"a": dies}, lambda: Halt.NOW if signalled.is_set() else Halt.NO)
    )
