"""Energies that no elementary reaction can have fail their call, and limits are named."""

import math

import pytest

from agent import read_status, resume_run
from network_store import read_network
from network_store.journal.frames import create_journal
from network_store.journal.serialisation import pack_floats, unpack_floats
from tests import peer
from tests.agent.refinement.test_verification import amount, scenario
from tests.agent.support import journalled, run_here, table
from tests.builders import from_constants

SPECIES = {"A": [1, 0, 0], "B": [0, -20, -20], "C": [0, -90, -90]}


@pytest.mark.parametrize("energy", [-1e6, 4e5])
def test_an_impossible_reply_fails_its_trial_alone(tmp_path, energy):
    summary = run_here(scenario([["A = B", 70, 70], ["B = C", energy, 60]], SPECIES), tmp_path)
    assert (summary["status"], list(summary["failed_trials"])) == ("incomplete", ["B"])
    assert "transition state lies" in summary["failed_trials"]["B"]
    assert "trials failed" in read_network(tmp_path / "explored").notes[-1]


@pytest.mark.parametrize(
    ("true_b", "true_top", "blamed"), [(-80, -1e6, "transition state R"), (4e5, 80, "species B")]
)
def test_an_impossible_refinement_fails_alone(tmp_path, true_b, true_top, blamed):
    species = {"A": [1, 0, 0], "B": [0, -80, true_b]}
    summary = run_here(scenario([["A = B", 80, true_top]], species), tmp_path)
    (warning,) = (each for each in summary["warnings"] if "refining it failed" in each)
    assert warning.startswith(blamed)
    assert amount(summary, "B") == pytest.approx(1 - math.exp(-10 * peer.eyring(80)), rel=2e-3)


def as_version_2(folder, change=lambda event: None):
    """Rewrite a journal's exploration as the last release stored it."""
    kinds = ("started", "step_opened", "trial_finished", "step_assessed")
    events = [event for event in journalled(folder) if event["kind"] in kinds]
    for event in events:
        del event["format"]
        change(event)
    (folder / "snapshot").unlink(missing_ok=True)
    create_journal(folder / "journal", events)


def test_an_older_run_that_stored_an_impossible_energy_goes_on(tmp_path):
    def spoil(event):
        if event["kind"] == "trial_finished" and event["key"] == "B":
            step = event["reactions"][-1]
            step["ts_energy"] = pack_floats(unpack_floats(step["ts_energy"]) - 1e6)

    run_here(scenario([["A = B", 70, 70], ["B = C", 50, 50]], SPECIES), tmp_path)
    as_version_2(tmp_path, spoil)
    assert list(read_status(tmp_path)["failed_trials"]) == ["B"]
    summary = resume_run(tmp_path, retry_failed=True, workers=0).wait()
    assert (summary["status"], summary["failed_trials"]) == ("converged", {})
    assert amount(summary, "C") == pytest.approx(1, abs=1e-3)


def test_an_older_run_goes_on_although_its_table_is_now_read_otherwise(tmp_path):
    """The release limited each channel alone, which gave both the same constant."""

    def former(event):
        event |= {"fingerprint": "former"} if event["kind"] == "started" else {}
        for step in event["reactions"] if event["kind"] == "trial_finished" else ():
            step["kf"] = pack_floats(0 * unpack_floats(step["kf"]) + 1e9)

    steps = ("A + B -> P", 9e12), ("A + B -> Q", 1e12)
    whole = table(tmp_path, from_constants({"A": 1, "B": 1}, *steps), 1.0)
    run_here(whole, tmp_path / "run", explorer__diffusion_limit=1e9, analysis__report=False)
    as_version_2(tmp_path / "run", former)
    products = resume_run(tmp_path / "run", workers=0).wait()["products"]
    assert [each["nominal"] for each in products] == pytest.approx([0.9, 0.1], rel=1e-3)


def test_the_network_of_an_unconverged_run_keeps_its_warning(tmp_path):
    chain = from_constants({"A": 1}, ("A -> B", 1), ("B -> C", 1))
    run_here(table(tmp_path, chain, 10), tmp_path / "run", budget__steps=1, analysis__report=False)
    again = {"t_max": 10, "explorer": {"kind": "table", "network": str(tmp_path / "run/explored")}}
    warnings = run_here(again, tmp_path / "again", analysis__report=False)["warnings"]
    assert any("had not converged" in warning for warning in warnings)


def test_limits_that_keep_reactions_from_being_tried_are_named(tmp_path):
    pytest.importorskip("tblite")
    explorer = {"kind": "quantum", "reactants": {"O": 1.0, "N": 1.0}, "max_atoms": 4}
    changes = {"analysis__refine": False, "analysis__report": False, "explorer__max_barrier": 50.0}
    summary = run_here({"t_max": 1.0, "explorer": explorer}, tmp_path, **changes)
    said = "\n".join(summary["warnings"])
    assert summary["barred_trials"]["N + O"] == "max_atoms = 4"
    assert "max_atoms = 4 kept" in said and "max_barrier = 50 left out" in said
    assert "check the starting concentrations" not in said
