"""The better level takes part in the exploration."""

import math
from pathlib import Path

import pytest

from agent import build_report, resume_run
from agent.cli import main
from agent.runs.events import public_events
from agent.runs.journal import decode_events
from network_store import read_network
from network_store.journal.frames import read_frames
from tests import peer
from tests.agent.support import begun, in_threads, journalled, outcome, paid_twice, run_here

DRIVER = f"{Path(__file__).parents[1] / 'misled_driver.py'}:Misled"
SPECIES = {"A": [1, 0, 0], "Wrong": [0, -80, -80], "Right": [0, -80, -80], "Next": [0, -160, -160]}
SWAPPED = [["A = Wrong", 40, 150], ["A = Right", 130, 80], ["Wrong = Next", -40, -40]]


def scenario(steps=SWAPPED, species=SPECIES, t_max=10, **options):
    explorer = {"kind": "python", "driver": DRIVER}
    explorer["options"] = {"species": species, "steps": steps} | options
    return {"t_max": t_max, "explorer": explorer, "analysis": {"report": False}}


def explored(folder):
    return [name for e in journalled(folder) if e["kind"] == "step_opened" for name in e["species"]]


def amount(summary, name):
    return next(p["nominal"] for p in summary["refinement"]["products"] if p["species"] == name)


@pytest.fixture(scope="module")
def swapped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swapped") / "run"
    return folder, run_here(scenario(), folder)


def test_members_that_agree_are_verified_before_their_product_is_explored(swapped):
    folder, summary = swapped
    assert explored(folder) == ["A", "Right"]
    assert amount(summary, "Right") == pytest.approx(1 - math.exp(-10 * peer.eyring(80)), rel=1e-3)
    assert summary["verification"] == {"unverified": [], "cause": None}
    assert [step.equation for step in read_network(folder / "reduced").reactions.values()] == [
        "A = Right"
    ]
    assert read_network(folder / "explored").species["A"].energy[0] == 0


def test_a_kill_anywhere_changes_nothing_and_repeats_nothing(swapped, tmp_path):
    folder, _ = swapped
    data = (folder / "journal").read_bytes()
    ends = [f.end for f in read_frames(folder / "journal") if f.content()[0]["kind"] == "refined"]
    for end in ends[::2]:
        (cut := tmp_path / str(end)).mkdir()
        (cut / "journal").write_bytes(data[:end])
        resume_run(cut, workers=0).wait()
        assert outcome(cut) == outcome(folder) and not paid_twice(cut)


def test_a_provisional_report_has_the_verified_energies(swapped, tmp_path):
    frames = list(read_frames(swapped[0] / "journal"))
    end = next(f.end for f in frames if f.content()[0]["kind"] == "step_assessed")
    (tmp_path / "journal").write_bytes((swapped[0] / "journal").read_bytes()[:end])
    assert "Right is the main product" in build_report(tmp_path).read_text()


@pytest.mark.parametrize(("first", "verified"), [(140, True), (200, False)])
def test_a_rival_is_verified_if_its_error_could_hide_it(tmp_path, first, verified):
    """With this many members, none has a barrier low enough to give it flux."""
    steps = [["A = Wrong", 80, 80], ["A = Right", first, 80]]
    summary = run_here(scenario(steps, t_max=1e3, sigma=20, samples=20), tmp_path)
    assert ("species Right" in summary["refinement"]["structures"]) == verified
    assert amount(summary, "Wrong") == pytest.approx(0.5 if verified else 1, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "changes", "cause", "words"),
    [
        ({}, {"analysis__refine": False}, "off", "turned off"),
        ({"refinement": ""}, {}, "unavailable", "no better method"),
        ({}, {"budget__refinements": 2}, "budget", "budget"),
        ({"fails": 1}, {}, "failed", "calculations failed"),
    ],
)
def test_the_headline_says_what_is_not_verified(tmp_path, capsys, options, changes, cause, words):
    summary = run_here(scenario(**options), tmp_path, **changes)
    assert summary["verification"]["cause"] == cause and summary["verification"]["unverified"]
    assert any(words in warning for warning in summary["warnings"])
    main(["status", str(tmp_path)])
    assert words in capsys.readouterr().out.splitlines()[0]
    if cause == "off":
        assert (
            words in build_report(tmp_path).read_text().partition("<h1>")[2].partition("</h1>")[0]
        )


def test_a_budget_of_time_that_ends_within_a_step_still_verifies(tmp_path):
    """The first trial takes all of it, and the second never starts."""
    folder = begun(scenario(slow={"A": 7}), tmp_path, budget__seconds=6)
    summary = in_threads(folder, 1)
    assert (summary["status"], summary["trials"]["waiting"]) == ("budget", 1)
    assert not summary["verification"]["unverified"]
    assert amount(summary, "Right") > 0.4


def test_what_is_kept_back_is_a_budget_too(tmp_path):
    """Five refinements of 2 s would verify all, and 1 s is kept back."""
    folder = begun(scenario(slow={"A": 3, "refine": 2}), tmp_path, budget__seconds=3)
    assert in_threads(folder, 1)["verification"]["cause"] == "budget"
    assert sum(event["kind"] == "refined" for event in journalled(tmp_path)) <= 1


def test_a_lower_conformer_is_verified_even_if_its_step_was_cut_short(tmp_path):
    species = {"A": [1, 0, 0], "B": [0, 2, 2]}
    whole = scenario([["A = B", 60, 60]], species, lower={"B": {"B": -20}}, slow={"B": 9})
    summary = in_threads(begun(whole, tmp_path, budget__seconds=12), 1)
    assert summary["trials"]["waiting"]
    assert amount(summary, "B") == pytest.approx(1 / (1 + math.exp(-20 / 2.479)), rel=1e-3)


def test_another_zero_of_energy_reaches_across_a_step_without_a_barrier(tmp_path):
    species = {"A": [1, 0, -400], "B": [0, -20, -420], "C": [0, -80, -480]}
    summary = run_here(
        scenario([["A = B", 60, -340], ["B = C", "flat", "flat"]], species), tmp_path
    )
    assert amount(summary, "C") == pytest.approx(1, rel=1e-3)


def test_a_budget_of_refinements_keeps_half_for_the_end(tmp_path):
    summary = run_here(scenario(), tmp_path, budget__refinements=5)
    events = journalled(tmp_path)
    end = next(i for i, e in enumerate(events) if e.get("assessment", {}).get("converged"))
    assert sum(e["kind"] == "refined" for e in events[:end]) <= 2
    assert len(summary["refinement"]["structures"]) == 5 and amount(summary, "Right") > 0.4


def test_the_final_level_goes_to_what_decides(tmp_path):
    options = {"finally": -3.0, "left": 1.0, "says": ["look at it"]}
    summary = run_here(scenario(**options), tmp_path)
    assert amount(summary, "Right") == pytest.approx(1 - math.exp(-10 * peer.eyring(77)), rel=1e-3)
    refinement = summary["refinement"]
    assert "species Wrong" in set(refinement["structures"]) - set(refinement["final"])
    major, minor = (each for each in summary["warnings"] if each.endswith(": look at it"))
    steps = read_network(tmp_path / "explored").reactions.values()
    right, wrong = (next(s.id for s in steps if name in s.species) for name in ("Right", "Wrong"))
    assert right in major and major not in summary["minor_warnings"]
    assert wrong in minor and minor in summary["minor_warnings"]


@pytest.mark.parametrize(("first", "true"), [("flat", "flat"), ("flat", 30), (30, "flat")])
def test_a_step_without_a_barrier_keeps_detailed_balance(tmp_path, first, true):
    species = {"AB": [1e-3, -40, -70], "A": [0, 0, 0], "B": [0, 0, 5]}
    whole = scenario([["A + B = AB", first, true]], species, masses={"AB": 2.0})
    run_here(whole, tmp_path, explorer__diffusion_limit=1e9)
    network = read_network(tmp_path / "refined")
    (step,) = network.reactions.values()
    forward = 1e9 if true == "flat" else peer.eyring(25)
    assert peer.eyring(step.ts_energy[0] - 5) == pytest.approx(forward, rel=1e-3)
    assert network.species["AB"].energy[0] == pytest.approx(-70)


def test_lost_steps_are_counted_and_costs_are_shown(tmp_path):
    summary = run_here(scenario(lost=["no minimum"], slow={"A": 2.5}), tmp_path)
    assert summary["lost_steps"] == {"A": ["no minimum"], "Right": ["no minimum"]}
    assert any(warning.startswith("2 steps that a search") for warning in summary["warnings"])
    events = (e for frame in read_frames(tmp_path / "journal") for e in decode_events(frame))
    first, second = (e for e in public_events(events) if e.kind == "step_opened")
    assert first.data["seconds"] is None
    assert second.data["seconds"] >= second.data["trials"] * 2.5 / 2 and "of work" in second.message
