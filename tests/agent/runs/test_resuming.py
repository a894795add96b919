import errno
import os
import shutil
import threading
from pathlib import Path

import msgpack
import pytest

from agent import read_status, resume_run, start_run, stop_run
from agent.exploration.state import State
from agent.exploration.values import adapter_of
from agent.explorers.interface import CallError
from agent.explorers.stored import StoredExplorer
from agent.runs import journal
from agent.runs.folder import RunFolder
from agent.scenario.examples import copy_example
from network_store import InputError, read_network
from network_store.journal.frames import create_journal, read_frames
from tests.agent.support import SMALL, journalled, outcome, paid_twice, run_here


def resume(folder, **options):
    return resume_run(folder, workers=0, **options).wait()


def with_journal(folder, data):
    folder.mkdir()
    (folder / "journal").write_bytes(data)
    return folder


def state_of(folder):
    return adapter_of(State).dump_python(journal.Replay(RunFolder(folder)).state)


@pytest.mark.parametrize("share", [0.0, 0.3, 0.6, 0.8, 0.99])
def test_a_cut_journal_leads_to_the_same_end(tmp_path, finished_run, undisturbed, share):
    data, frames = (
        (finished_run / "journal").read_bytes(),
        list(read_frames(finished_run / "journal")),
    )
    folder = with_journal(tmp_path / "run", data[: frames[int(share * (len(frames) - 1))].end + 9])
    assert read_status(folder)["status"] == "stopped"
    resume(folder)
    assert outcome(folder) == undisturbed
    assert not paid_twice(folder)


def test_a_cut_at_every_byte_of_the_last_records_gives_the_state_before_them(
    tmp_path, finished_run
):
    """With the test above, that makes every such cut end alike."""
    data = (finished_run / "journal").read_bytes()
    frames = list(read_frames(finished_run / "journal"))
    found = [f for f in frames if f.content()[0]["kind"] == "trial_finished"][:2]
    folder = with_journal(tmp_path / "run", b"")
    for frame in found:
        (folder / "journal").write_bytes(data[: frame.start])
        before = state_of(folder)
        for cut in range(frame.start + 1, frame.end):
            (folder / "journal").write_bytes(data[:cut])
            assert state_of(folder) == before


def test_damage_in_the_middle_is_reported_and_left(tmp_path, finished_run):
    data = bytearray((finished_run / "journal").read_bytes())
    data[len(data) // 3] ^= 1
    folder = with_journal(tmp_path / "run", data)
    with pytest.raises(InputError, match="damaged between bytes"):
        resume(folder)
    assert (folder / "journal").read_bytes() == data


def test_a_snapshot_is_only_a_short_cut(tmp_path, monkeypatch, undisturbed):
    monkeypatch.setattr(journal, "_SNAPSHOT_AFTER_BYTES", 1)
    folder = tmp_path / "run"
    run_here(SMALL, folder, budget__steps=6)
    assert journal.Replay(RunFolder(folder)).snapshot_end > 0
    from_snapshot, snapshot = state_of(folder), (folder / "snapshot").read_bytes()
    (folder / "snapshot").write_bytes(snapshot[:-5])
    assert state_of(folder) == from_snapshot
    (folder / "snapshot").write_bytes(snapshot)
    first = next(read_frames(folder / "journal"))
    cut = with_journal(tmp_path / "cut", (folder / "journal").read_bytes()[: first.end])
    shutil.copy(folder / "snapshot", cut)
    assert state_of(cut)["iterations"] == 0
    resume(folder, changes={"budget.steps": None})
    assert outcome(folder) == undisturbed
    assert not paid_twice(folder)


@pytest.mark.parametrize(
    "changes",
    [{"tolerance": 1e-5}, {"t_max": 1e7}, {"concentrations.S1": 0, "concentrations.S30": 0.2}],
)
def test_a_changed_question_reuses_what_was_found(tmp_path, finished_run, undisturbed, changes):
    folder = shutil.copytree(finished_run, tmp_path / "run")
    summary = resume(folder, changes=changes)
    assert summary["status"] == "converged"
    assert summary["steps"] > undisturbed[0]["steps"]
    assert not paid_twice(folder)
    explored = read_network(folder / "explored")
    assert set(explored.reactions) >= set(read_network(finished_run / "explored").reactions)
    for key, value in changes.items():
        assert (explored.species[key[15:]].c0 if "." in key else summary[key]) == value


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"temperature": 350}, "temperature cannot change"),
        ({"seed": 1}, "changing seed"),
        ({"explorer.sigma": 5}, "changing explorer.sigma"),
    ],
)
def test_a_change_that_invalidates_energies_is_refused(
    tmp_path, finished_run, undisturbed, changes, reason
):
    folder = shutil.copytree(finished_run, tmp_path / "run")
    with pytest.raises(InputError, match=reason):
        resume(folder, changes=changes)
    assert (folder / "journal").read_bytes() == (finished_run / "journal").read_bytes()
    assert outcome(folder) == undisturbed


def test_a_table_may_move_but_not_change(tmp_path):
    run_here(copy_example("starter", tmp_path), tmp_path / "run", budget__steps=1)
    moved = (tmp_path / "starter").rename(tmp_path / "moved")
    changes = {"explorer.network": str(moved), "budget.steps": 2}
    assert resume(tmp_path / "run", changes=changes)["steps"] == 2
    (moved / "reactions.csv").write_text(
        (moved / "reactions.csv").read_text().replace("19.7", "18")
    )
    with pytest.raises(InputError, match="the edit to the explorer's network"):
        resume(tmp_path / "run")


def test_a_finished_run_is_neither_redone_nor_overwritten(tmp_path, finished_run):
    folder = shutil.copytree(finished_run, tmp_path / "run")
    assert resume(folder)["status"] == "converged"
    with pytest.raises(InputError, match="already holds a run"):
        run_here(SMALL, folder)
    with pytest.raises(InputError, match="not an empty folder"):
        run_here(SMALL, tmp_path)
    assert (folder / "journal").read_bytes() == (finished_run / "journal").read_bytes()


@pytest.mark.parametrize("now", [False, True])
def test_lock_status_and_stop_during_a_trial(tmp_path, monkeypatch, undisturbed, now):
    entered, release, real = threading.Event(), threading.Event(), StoredExplorer.run

    def held(*arguments):
        entered.set()
        release.wait()
        return real(*arguments)

    monkeypatch.setattr(StoredExplorer, "run", held)
    run = start_run(SMALL, tmp_path / "run", workers=0)
    assert entered.wait(60)
    assert read_status(run.folder)["status"] == "running"
    with pytest.raises(InputError, match="in use by a running coordinator"):
        resume(run.folder)
    assert stop_run(run.folder, now=now)
    if not now:
        release.set()
    summary = run.wait(60)
    release.set()
    assert (summary["status"], summary["trials"]["finished"]) == ("stopped", 0 if now else 1)
    assert not stop_run(run.folder)
    resume(run.folder)
    assert outcome(run.folder) == undisturbed


def test_failed_trials_are_reported_and_can_be_retried(tmp_path, monkeypatch, undisturbed):
    real = StoredExplorer.run

    def failing(self, trial, species):
        if failing.all or trial.key == "2 S1":
            raise CallError("SCF did not converge")
        return real(self, trial, species)

    with monkeypatch.context() as patch:
        patch.setattr(StoredExplorer, "run", failing)
        failing.all = True
        everything = run_here(SMALL, tmp_path / "all")
        failing.all = False
        one = run_here(SMALL, tmp_path / "one")
    assert everything["status"] == "failed"
    assert "SCF did not converge" in everything["reason"]
    assert one["failed_trials"] == {"2 S1": "SCF did not converge"}
    assert any("1 trial failed" in warning for warning in one["warnings"])
    assert resume(tmp_path / "one", retry_failed=True)["trials"]["failed"] == 0
    resume(tmp_path / "all", retry_failed=True)
    assert outcome(tmp_path / "all") == undisturbed


@pytest.mark.parametrize("reserve_helps", [True, False])
def test_a_full_disk_stops_the_run_and_it_can_go_on(
    tmp_path, monkeypatch, undisturbed, reserve_helps
):
    folder, real = tmp_path / "run", os.pwrite

    def filling(descriptor, data, offset):
        if offset + len(data) > 6000 and not (reserve_helps and not (folder / "reserve").exists()):
            real(descriptor, data[:5], offset)
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(descriptor, data, offset)

    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", filling)
        summary = run_here(SMALL, folder)
    assert (summary["status"], summary["reason"][:16]) == ("stopped", "the disk is full")
    resume(folder)
    assert outcome(folder) == undisturbed
    assert not paid_twice(folder)


def test_a_run_of_format_version_1_goes_on(tmp_path):
    """The sample ran two steps of scenario.toml, which lies beside it."""
    samples = Path(__file__).parents[1] / "samples/run-v1"
    folder = shutil.copytree(samples, tmp_path / "run")
    assert (read_status(folder)["status"], read_status(folder)["steps"]) == ("budget", 2)
    before = len(journalled(folder))
    resume(folder, changes={"budget.steps": None})
    run_here(samples / "scenario.toml", tmp_path / "fresh", budget__steps=None)
    assert len(journalled(folder)) > before
    assert outcome(folder)[1] == outcome(tmp_path / "fresh")[1]
    assert (folder / "journal").read_bytes()[16] == 3  # Earlier releases then refuse it.


@pytest.mark.parametrize(("version", "ahead"), [(2, 7), (3, 7)])
def test_a_stored_run_goes_on_with_what_it_ran_ahead(tmp_path, version, ahead):
    """The samples were cut off with some trials of later iterations finished."""
    samples = Path(__file__).parents[1] / f"samples/run-v{version}"
    folder = shutil.copytree(samples, tmp_path / "run")
    replay = journal.Replay(RunFolder(folder))
    assert (replay.snapshot_end > 0, len(replay.state.calls.outcomes)) == (version == 3, ahead)
    assert resume(folder)["workload"]["used_ahead"] >= ahead
    run_here(samples / "scenario.toml", tmp_path / "fresh")
    assert outcome(folder) == outcome(tmp_path / "fresh")
    assert not paid_twice(folder)


@pytest.mark.parametrize("old", [b"products", b"geometry", b"trial_finished"])
def test_a_record_that_is_intact_and_makes_no_sense_gets_a_message(tmp_path, old):
    """As a fuzzer has found them: one letter of a key is another."""
    frames = list(read_frames(Path(__file__).parents[1] / "samples/quantum-v1/journal"))[:4]
    payloads = (bytes(frame.payload).replace(old, old[:-1] + b"_") for frame in frames)
    create_journal(tmp_path / "journal", [e for each in payloads for e in msgpack.unpackb(each)])
    with pytest.raises(InputError, match="makes no sense"):
        read_status(tmp_path)
