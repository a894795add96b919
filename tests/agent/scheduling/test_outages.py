import time

import pytest

from agent import read_status, resume_run, start_run
from agent.cli import main
from agent.explorers.interface import CallError
from agent.explorers.stored import StoredExplorer
from agent.explorers.timeouts import timeout_of
from agent.scenario.explorer import ExplorerSettings
from agent.scheduling import outages
from network_store import build_network
from network_store.failures import FailureKind
from tests.agent.support import (
    SMALL,
    begun,
    in_threads,
    journalled,
    outcome,
    paid_twice,
    run_here,
    table,
    wait_until,
)


class Licence:
    """Once `after` requests have passed, all fail until no `failures` are left."""

    def __init__(self, monkeypatch, kind, after, failures=10**9, request="run"):
        real, self._after, self.failures = getattr(StoredExplorer, request), after, failures

        def guarded(*arguments):
            self._after -= 1
            if self._after < 0 and self.failures > 0:
                self.failures -= 1
                raise CallError("no licence", kind)
            return real(*arguments)

        monkeypatch.setattr(StoredExplorer, request, guarded)


def of_kind(folder, kind):
    return [event for event in journalled(folder) if event["kind"] == kind]


@pytest.mark.parametrize("kind", [FailureKind.UNAVAILABLE, FailureKind.UNKNOWN, FailureKind.RANDOM])
def test_an_outage_pauses_the_run_and_changes_nothing(
    tmp_path, monkeypatch, undisturbed, kind, capsys
):
    licence = Licence(monkeypatch, kind, after=6)
    run = start_run(SMALL, tmp_path / "run", changes={"explorer.retries": 0}, workers=0)
    wait_until(lambda: len(of_kind(run.folder, "paused")) >= 5)  # That outlasts a brief outage.
    status = read_status(run.folder)
    assert (status["status"], status["reason"]) == ("running", "paused, since no licence")
    assert main(["status", str(run.folder)]) == 0
    assert "This costs no attempt" in capsys.readouterr().out
    licence.failures = 0
    run.wait(120)
    assert [each["wait"] for each in of_kind(run.folder, "paused")[:5]] == [
        0.05,
        0.1,
        0.2,
        0.4,
        0.8,
    ]
    assert not of_kind(run.folder, "attempt_failed") + paid_twice(run.folder)
    assert outcome(run.folder) == undisturbed


@pytest.mark.parametrize(("request_", "after"), [("run", 4), ("run", 9), ("trials", 3)])
def test_it_may_come_at_any_point_of_a_parallel_run(
    tmp_path, monkeypatch, undisturbed, request_, after
):
    monkeypatch.setattr(outages, "BRIEF_SECONDS", 60.0)
    Licence(monkeypatch, FailureKind.UNKNOWN, after, failures=5, request=request_)
    in_threads(folder := begun(SMALL, tmp_path / "run"), workers=4)
    assert outcome(folder.path) == undisturbed


def test_a_long_outage_ends_the_run_and_resume_goes_on(tmp_path, monkeypatch, undisturbed):
    licence = Licence(monkeypatch, FailureKind.UNAVAILABLE, after=6)
    summary = run_here(SMALL, tmp_path / "run", explorer__max_outage="0.5 s")
    assert (summary["status"], summary["trials"]["failed"]) == ("failed", 0)
    assert "explorer.max_outage" in summary["reason"]
    licence.failures = 0
    resume_run(tmp_path / "run", workers=0).wait()
    assert outcome(tmp_path / "run") == undisturbed


def failing(monkeypatch, key):
    real = StoredExplorer.run

    def run(self, trial, species):
        if trial.key == key:
            raise CallError("a fault of this trial")
        return real(self, trial, species)

    monkeypatch.setattr(StoredExplorer, "run", run)


def test_a_trial_that_fails_alone_leaves_the_run_incomplete(tmp_path, monkeypatch):
    """It is the only trial of its iteration, so only a control shows that the explorer works."""
    network = build_network(["A -> B; k = 1", "B -> C; k = 1"], concentrations={"A": 1.0})
    folder = begun(table(tmp_path, network, 100), tmp_path / "run", analysis__report=False).path
    with monkeypatch.context() as patch:
        failing(patch, "B")
        assert main(["resume", str(folder), "--workers", "0"]) == 4
    summary = read_status(folder)
    assert (summary["status"], summary["failed_trials"]) == (
        "incomplete",
        {"B": "a fault of this trial"},
    )
    summary = resume_run(folder, workers=0).wait()
    assert (summary["status"], summary["products"][0]["species"]) == ("converged", "C")


def test_a_list_of_time_outs_goes_by_level_and_grows_with_the_molecule():
    by_level, flat = ExplorerSettings(timeout=[60, "1 h"]), ExplorerSettings(timeout=60)
    cases = [(0, 5), (0, 40), (1, 20), (3, 60)]
    assert [timeout_of(by_level, *each) for each in cases] == [60, 8 * 60, 3600, 27 * 3600]
    assert [timeout_of(flat, *each) for each in cases] == [60] * 4


def test_status_shows_a_hung_trial_and_what_waits(tmp_path, gate):
    run = start_run(gate.scenario, tmp_path / "run", workers=0)
    gate.advance_to(3)
    (first,) = read_status(run.folder)["running"]
    time.sleep(0.3)
    status = read_status(run.folder)
    gate.open()
    (later,) = status["running"]
    assert (later["molecule"], later["level"], later["timeout"]) == ("M3", "search", 86400)
    assert later["node"]
    assert later["seconds"] > first["seconds"]
    assert len(status["queued"]) == status["left"]["queued"] == status["trials"]["waiting"] - 1
    assert status["workload"]["levels"][0]["calculations"] == status["trials"]["finished"]
    assert status["left"]["seconds"] > 0
    assert run.wait()["running"] == []
