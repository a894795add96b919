"""Running ahead changes when things are done, and never what is found."""

import shutil

import pytest

from agent import read_status, resume_run
from agent.cli import main
from agent.exploration.call_statistics import SpeculativeCall
from agent.exploration.events import CallEnded, IterationOpened, Recovered, RefinementsRequested
from agent.exploration.ranking import Ranker
from agent.exploration.state import State
from agent.explorers.factory import make_explorer
from agent.runs.folder import RunFolder
from agent.runs.journal import Journal, Replay, decode_events
from agent.scheduling import session
from agent.scheduling.calls import Call
from agent.scheduling.forecast import Forecaster
from agent.scheduling.speculation import Speculation
from network_store.journal.frames import read_frames
from simulators.analysis.jobs import run_here
from tests.agent.scheduling.uneven import Uneven
from tests.agent.support import SMALL, begun, in_threads, journalled, outcome, paid_twice


@pytest.fixture(autouse=True)
def uneven(monkeypatch):
    monkeypatch.setattr("agent.explorers.factory.StoredExplorer", Uneven)
    Uneven.paid.clear()


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(workers, timing=0, **changes):
        monkeypatch.setattr(Uneven, "median", 0.04 if workers > 1 else 0.0)
        monkeypatch.setattr(Uneven, "timing", timing)
        Uneven.paid.clear()
        folder = begun(SMALL, tmp_path / f"{workers}-{timing}", **changes)
        return folder.path, in_threads(folder, workers)

    return run


@pytest.mark.parametrize("conformers", [False, True])
def test_the_result_is_the_same_for_any_workers_and_timing(run, monkeypatch, conformers):
    monkeypatch.setattr(Uneven, "conformers", conformers)
    alone, summary = run(1)
    assert summary["trials"]["failed"] and summary["refinement"]
    assert summary["workload"]["used_ahead"] == 0
    assert "named_reactions" not in summary  # `explorer.reactions` is a table here.
    for workers, timing in [(5, 1), (16, 2), (100, 3)]:
        folder, summary = run(workers, timing)
        assert summary["workload"]["used_ahead"] > 0
        assert outcome(folder) == outcome(alone)
        assert list(summary["failed_trials"]) == list(outcome(alone)[0]["failed_trials"])
        assert conformers or max(Uneven.paid.values()) == 1


def test_refinements_run_ahead_too_and_only_those_asked_for_count(run):
    """By structure it takes several rounds. With a budget, no verification uses up the cap."""
    folder, summary = run(16, analysis__refine_by="structure", budget__refinements=1000)
    ahead = {e["key"] for e in journalled(folder) if e["kind"] == "refined" and e["ahead"]}
    final = {f"final {key}" for key in summary["refinement"]["final"]}
    assert ahead & final
    assert set(map(str, Replay(RunFolder(folder)).state.found.refinements)) == {
        *final,
        *summary["refinement"]["structures"],
    }


def test_a_verification_starts_before_the_trials_beside_it_have_ended(run):
    folder, summary = run(16)
    events = journalled(folder)
    explored = events[: max(i for i, e in enumerate(events) if e["kind"] == "trial_finished")]
    ahead = {e["key"] for e in explored if e["kind"] == "refined" and e["ahead"]}
    assert ahead & set(summary["refinement"]["structures"])


def test_final_refinements_are_forecast_only_near_the_end_of_the_exploration(run):
    folder, _ = run(1)
    events = [event for frame in read_frames(folder / "journal") for event in decode_events(frame)]
    rounds = (event for event in events if isinstance(event, RefinementsRequested))
    first = next(each for each in rounds if any(key.level == 2 for key in each.keys.values()))
    opened = [i for i, event in enumerate(events) if isinstance(event, IterationOpened)]

    def forecast_after(index, workers=100):
        state = State()
        for event in events[: index + 1]:
            state.apply(event)
        scenario = state.config.scenario
        rank = Ranker(scenario.exploration, state.config.options, make_explorer(scenario), run_here)
        calls = (each.call for each in Forecaster(lambda _: rank).likely_calls(state, workers))
        return {call.id for call in calls if call.level == 2}

    last = max(i for i in range(events.index(first)) if isinstance(events[i], CallEnded))
    assert forecast_after(last - 1) == first.keys.keys()
    assert [len(forecast_after(last - 1, workers)) for workers in (2, 8, 9)] == [0, 0, 1]
    assert not forecast_after(opened[len(opened) // 2])


def test_a_kill_at_any_point_loses_nothing_that_was_run_ahead(run, tmp_path):
    folder, _ = run(16)
    data, frames = (folder / "journal").read_bytes(), list(read_frames(folder / "journal"))
    holding = 0
    for share in (0.2, 0.45, 0.7, 0.9):
        cut = tmp_path / str(share)
        cut.mkdir()
        (cut / "journal").write_bytes(data[: frames[int(share * len(frames))].end])
        holding += len(Replay(RunFolder(cut)).state.calls.outcomes)
        Uneven.median = 0.0
        resume_run(cut, workers=0).wait()
        assert outcome(cut) == outcome(folder)
        assert not paid_twice(cut)
    assert holding


def test_the_accounts_match_what_the_explorer_did(run, capsys, monkeypatch):
    """Lower conformers make sure that some trials are run in vain."""
    monkeypatch.setattr(Uneven, "conformers", True)
    alone, _ = run(1, analysis__refine=False)
    needed = {e["id"] for e in journalled(alone) if e["kind"].startswith("trial_")}
    folder, summary = run(100, analysis__refine=False, explorer__max_waste=5.0)
    started = [c for e in journalled(folder) if e["kind"] == "calls_started" for c in e["calls"]]
    extra = [call for call in started if call["id"] not in needed]
    assert summary["workload"]["unused_trials"] == len(extra) > 0
    assert summary["workload"]["used_ahead"] == sum(c["ahead"] for c in started) - len(extra)
    assert summary["trials"]["finished"] + summary["trials"]["failed"] == len(needed)
    main(["status", str(folder)])
    assert f"in vain: {len(extra)} trial" in capsys.readouterr().out


@pytest.mark.parametrize("changes", [{"explorer__max_waste": 0.0}, {"budget__steps": 1}])
def test_nothing_runs_ahead_without_leave_or_beyond_the_budget(run, changes):
    _, summary = run(16, analysis__refine=False, **changes)
    assert (summary["workload"]["used_ahead"], summary["workload"]["unused_trials"]) == (0, 0)


@pytest.mark.parametrize(("in_vain", "allowed"), [(0, 60), (11, 60), (20, 25), (27, 0)])
def test_the_cap_counts_risks_and_what_is_known_to_be_in_vain(in_vain, allowed):
    """Of 100 needed trials, 15 may be at risk. The 75 that are expected cover 11.25 in vain."""
    state = State(finished_trials=100)
    state.calls.ahead = {f"old {n}": SpeculativeCall(level=0) for n in range(in_vain)}
    calls = [(Call(str(n), str(n), None), 0.25) for n in range(100)]
    assert len(Speculation(calls).affordable(state, 0.15, 999)) == allowed


def test_a_forecast_that_fails_costs_only_time(run, monkeypatch):
    alone, _ = run(1, analysis__refine=False)
    monkeypatch.setattr(Forecaster, "likely_calls", lambda *_: 1 / 0)
    folder, _ = run(16, analysis__refine=False)
    assert outcome(folder) == outcome(alone)
    assert sum(event["kind"] == "notice" for event in journalled(folder)) == 1


def test_a_spent_time_budget_waits_for_no_further_call(run):
    folder, summary = run(16, budget__seconds=0.5)
    assert (summary["status"], read_status(folder)["status"]) == ("budget", "budget")
    starts = [e["time"] for e in journalled(folder) if e["kind"] == "calls_started"]
    deadline = journalled(folder)[0]["time"] + 0.5
    assert sum(start > deadline for start in starts) <= 1  # the turn in which the time ran out


def test_a_coordinator_that_keeps_dying_for_no_trial_gives_up(tmp_path):
    folder = begun(SMALL, tmp_path / "run")
    journal = Journal(Replay(folder))
    journal.record(*[Recovered()] * (session.MOST_RECOVERIES - 1))
    journal.close()
    summary = in_threads(RunFolder(shutil.copytree(folder.path, tmp_path / "on")), 1, True)
    assert (summary["status"], "died 12 times" in summary["reason"]) == ("failed", True)
