"""Any number of levels of refinement, each of which corrects the barrier by a known amount."""

import math

import pytest

from agent import resume_run
from network_store import InputError
from network_store.journal.frames import read_frames
from tests import peer
from tests.agent.refinement.test_verification import amount, scenario
from tests.agent.support import begun, in_threads, journalled, outcome, paid_twice, run_here


def with_levels(*corrections, **options):
    return scenario(levels=[0.0, *corrections], left=1.0, **options)


def converted(barrier):
    return pytest.approx(1 - math.exp(-10 * peer.eyring(barrier)), rel=1e-3)


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three") / "run"
    return folder, run_here(with_levels(-3.0, 5.0), folder)


def test_a_third_level_starts_from_the_second_and_goes_to_what_decides(three):
    summary = three[1]
    assert amount(summary, "Right") == converted(82)
    verified, relaxed, best = (set(each["structures"]) for each in summary["refinement"]["levels"])
    assert "species Wrong" in verified - relaxed and "species Right" in best <= relaxed
    assert summary["refinement"]["final_method"] == "method 3"


def test_a_fourth_level_needs_no_more_than_its_name(tmp_path):
    assert amount(run_here(with_levels(-3.0, 5.0, -1.0), tmp_path), "Right") == converted(81)


def test_neither_workers_nor_a_kill_change_the_result(three, tmp_path):
    folder, _ = three
    in_threads(begun(with_levels(-3.0, 5.0), tmp_path / "many"), 8)
    assert outcome(tmp_path / "many") == outcome(folder)
    frames = [f for f in read_frames(folder / "journal") if f.content()[0]["kind"] == "refined"]
    for frame in frames[-5::2]:
        (cut := tmp_path / str(frame.end)).mkdir()
        (cut / "journal").write_bytes((folder / "journal").read_bytes()[: frame.end])
        resume_run(cut, workers=0).wait()
        assert outcome(cut) == outcome(folder) and not paid_twice(cut)


def test_a_failure_at_the_top_level_leaves_the_level_below_and_says_so(tmp_path):
    summary = run_here(with_levels(-3.0, 5.0, fails=3), tmp_path)
    assert amount(summary, "Right") == converted(77)
    assert any("keeps its previous energy" in warning for warning in summary["warnings"])


def test_a_budget_that_ends_within_the_second_level_starts_no_third(tmp_path):
    summary = run_here(with_levels(-3.0, 5.0), tmp_path, budget__refinements=7)
    assert amount(summary, "Right") == converted(80)
    assert not [e for e in journalled(tmp_path) if e.get("key", "").startswith("level 3")]
    assert any("the budget ended the refinement" in warning for warning in summary["warnings"])


def test_a_driver_names_its_levels_in_one_way(tmp_path):
    with pytest.raises(InputError, match="'levels' takes the place of 'refinement'"):
        run_here(with_levels(1.0, refinement="both"), tmp_path)
