import math
import shutil
from pathlib import Path

import pytest

from agent import read_status, resume_run, start_run, steer_run
from agent.cli import main
from agent.explaining import explain
from agent.runs.commands import CommandQueue, SteeringCommand
from agent.runs.folder import RunFolder
from network_store import InputError, read_network
from network_store.journal.frames import read_frames
from tests.agent.support import SMALL, journalled, outcome, paid_twice, run_here

RT = 2.478957  # at 298.15 K
SPECIES = (
    "species,c0,energy,sigma\nA,1,0,0\nB,0,-60,1\nC,0,-60,1\nD,0,-120,1\nX,0,-60,1\nY,0,-120,1\n"
)
REACTIONS = (
    "reaction,ts_energy,sigma\nA = B,80,1\nA = C,80,1\nB = D,20,1\nA = X,150,1\nX = Y,20,1\n"
)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    """A goes in equal parts to C and, through B, to D. Next to no X forms."""
    folder = tmp_path_factory.mktemp("network")
    (folder / "species.csv").write_text(SPECIES)
    (folder / "reactions.csv").write_text(REACTIONS)
    analysis = {"report": False, "refine": False, "rate_control": False}
    return {
        "t_max": 1e4,
        "explorer": {"kind": "table", "network": str(folder)},
        "analysis": analysis,
    }


@pytest.fixture(scope="module")
def finished(scenario, tmp_path_factory):
    run_here(scenario, folder := tmp_path_factory.mktemp("finished") / "run")
    return folder


@pytest.fixture
def run(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def resumed(folder):
    return resume_run(folder, workers=0).wait()


def yields(summary):
    return {each["species"]: each["nominal"] for each in summary["products"]}


@pytest.mark.parametrize("subject", ["B", "B = A", "R1"])
def test_an_exclusion_takes_reactions_out_and_can_be_undone(run, subject):
    assert steer_run(run, exclude=subject) == f"{subject} is excluded"
    assert read_status(run)["reason"] == "it has been steered, and waits to be resumed"
    summary = resumed(run)
    assert yields(summary) == pytest.approx({"C": 1.0}, abs=1e-4)
    assert any(f"you have excluded {subject}," in each for each in summary["warnings"])
    assert "excluded" in " ".join(explain(run, subject))
    steer_run(run, changes={"exploration.exclude": None})
    assert yields(resumed(run)) == pytest.approx({"C": 0.5, "D": 0.5}, abs=1e-4)
    assert not paid_twice(run)


def test_a_species_that_is_excluded_from_the_start_is_never_tried(scenario, tmp_path):
    summary = run_here(scenario, tmp_path / "run", exploration__exclude=["B", "Z"])
    assert "B" not in [
        e["key"] for e in journalled(tmp_path / "run") if e["kind"] == "trial_finished"
    ]
    assert any("excluding Z has no effect" in each for each in summary["warnings"])


def test_a_species_without_flux_is_explored_on_demand(run):
    assert "X is put off, because at most" in explain(run, "X")[0]
    assert "above the threshold" in explain(run, "A = C")[1]
    assert "X has not been explored" in explain(run, "X = Y")[1]
    assert explain(run, "A")[0] == "A was explored in step 1, because it is a starting material."
    with pytest.raises(InputError, match="no species or reaction 'Y'"):
        explain(run, "Y")
    assert main(["steer", str(run), "--explore", "X"]) == 0
    resumed(run)
    assert "Y" in read_network(run / "explored").species
    assert explain(run, "X")[0].endswith("because you asked for it.")


def test_a_known_barrier_sets_the_branching_ratio(run):
    barrier = f"A = C: {(80 - RT * math.log(3)) / 4.184} +- 0 kcal/mol"
    assert main(["steer", str(run), "--barrier", barrier]) == 0
    summary = resumed(run)
    assert yields(summary) == pytest.approx({"C": 0.75, "D": 0.25}, abs=1e-4)
    assert any("the results rest on that" in each for each in summary["warnings"])


def test_known_energies_hold_in_every_member_and_in_the_direction_given(run):
    entries = [
        {"reaction": "C = A", "barrier": 100, "sigma": 0},
        {"reaction": "A = C", "reaction_energy": -10, "sigma": 0},
        {"reaction": "B = D", "barrier": "70 ± 3"},
    ]
    steer_run(run, known_energies=entries)
    resumed(run)
    network = read_network(run / "explored")
    energy = {name: each.energy for name, each in network.species.items()}
    assert energy["C"] - energy["A"] == pytest.approx(-10)
    assert network.reactions["R2"].ts_energy - energy["A"] == pytest.approx(90)
    barrier = network.reactions["R3"].ts_energy - energy["B"]
    assert (barrier[0], barrier[1:].std()) == (pytest.approx(70), pytest.approx(3, rel=0.4))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ({}, "changes nothing"),
        ({"exclude": "A"}, "is a starting material"),
        ({"exclude": "B", "explore": "B"}, "both excluded and explored"),
        ({"changes": {"budget.stepz": 3}}, "did you mean 'budget.steps'"),
        ({"changes": {"temperature": 400}}, "temperature cannot change|would give other energies"),
        ({"changes": {"tolerance": object()}}, "cannot be stored"),
        ({"reactions": "C=C.O>>CCO"}, "only the quantum explorer"),
        ({"known_energies": [{"reaction": "A = B"}]}, "needs a barrier or a reaction_energy"),
        ({"known_energies": [{"reaction": "A = B", "barrier": "85 furlongs"}]}, "unknown unit"),
        (
            {"known_energies": [{"reaction": r, "reaction_energy": 5} for r in ("A = B", "B = A")]},
            "follows from the earlier",
        ),
    ],
)
def test_a_bad_command_is_refused_and_leaves_no_trace(run, finished, command, cause):
    with pytest.raises(InputError, match=cause):
        steer_run(run, **command)
    assert (run / "journal").read_bytes() == (finished / "journal").read_bytes()
    assert not list(run.glob("commands/*"))


def test_a_living_run_drops_a_hung_trial_and_a_replay_ends_alike(tmp_path, gate):
    run = start_run(gate.scenario, tmp_path / "run", changes={"budget.steps": 4}, workers=0)
    gate.advance_to(4)
    with pytest.raises(InputError, match="cannot change while the workers live"):
        steer_run(run.folder, changes={"explorer.cpus": 2})
    steer_run(run.folder, changes={"budget.steps": 50, "explorer.timeout": 99}, exclude="M4")
    gate.hold_at(5)
    steer_run(run.folder, exclude=[f"M{n}" for n in range(5, 9)])
    gate.open()
    summary = run.wait(120)
    assert (summary["status"], len(summary["steering"])) == ("converged", 2)
    assert {each["species"] for each in summary["products"]} <= {"M1", "M2", "M3"}
    events = journalled(run.folder)
    assert "M4" not in [each["key"] for each in events if each["kind"] == "trial_finished"]
    frames = [f for f in read_frames(run.folder / "journal") if f.content()[0]["kind"] == "steered"]
    (again := tmp_path / "again").mkdir()
    (again / "journal").write_bytes((run.folder / "journal").read_bytes()[: frames[-1].end])
    resumed(again)
    assert outcome(again) == outcome(run.folder)


@pytest.mark.parametrize("was_journalled", [False, True])
def test_a_command_that_a_kill_has_left_behind_counts_once(tmp_path, undisturbed, was_journalled):
    run_here(SMALL, folder := tmp_path / "run", budget__steps=2)
    queue, command = CommandQueue(RunFolder(folder)), SteeringCommand({"budget.steps": None})
    queue.submit(command)
    if was_journalled:
        steer_run(folder, changes={"explorer.retries": 3})
        queue.submit(command)
    summary = resumed(folder)
    assert [each["message"] for each in summary["steering"]].count(
        "budget.steps = its default"
    ) == 1
    assert outcome(folder)[1] == undisturbed[1]


def test_a_waiting_command_of_version_1_is_carried_out(run):
    shutil.copytree(Path(__file__).parents[1] / "samples/commands-v1", run / "commands")
    assert yields(resumed(run)) == pytest.approx({"C": 1.0}, abs=1e-4)
