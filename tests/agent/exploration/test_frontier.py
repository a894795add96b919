"""The kinetics decide which estimated trials run, and when to stop."""

import math
import re
from pathlib import Path
from statistics import NormalDist

import pytest

from agent import build_report, resume_run
from agent.explorers.drivers import replies
from network_store import InputError, Species
from tests import peer
from tests.agent.support import begun, in_threads, journalled, outcome, paid_twice, run_here

DRIVER = f"{Path(__file__).parents[1] / 'estimating_driver.py'}:Estimating"
RT = 8.314462618e-3 * 298.15
LADDER = [[f"P{estimate}", estimate, None] for estimate in range(70, 200, 5)]


def scenario(channels, t_max=3600):
    explorer = {"kind": "python", "driver": DRIVER, "options": {"channels": channels}}
    return {"t_max": t_max, "explorer": explorer, "analysis": {"report": False}}


def tried(folder):
    keys = (e["key"] for e in journalled(folder) if e["kind"] == "trial_finished")
    return {key for key in keys if not key.startswith("page")}


def test_a_fast_reaction_spares_the_trials_that_cannot_compete(tmp_path):
    """A rival takes 1 % of A if it is RT ln 100 higher, and 5 % of a normal lie 1.645 sigma low."""
    summary = run_here(scenario([["B", 60, 65], *LADDER]), tmp_path, budget__steps=1)
    ceiling = 65 + RT * math.log(100)
    assert tried(tmp_path) == {"B", *(name for name, e, _ in LADDER if e < ceiling + 16.45)}
    first = summary["frontier"]["likeliest"][0]
    assert (summary["steps"], first["key"], first["barrier"]) == (1, "P95", 95)
    assert first["chance"] == pytest.approx(NormalDist(95, 10).cdf(ceiling), rel=0.15)


def test_without_a_reaction_the_time_sets_the_ceiling(tmp_path):
    """It stops at a barrier that would convert 1e-5 of A in an hour."""
    summary = run_here(scenario(LADDER), tmp_path)
    ceiling = RT * math.log(peer.eyring(0) * 3600 / 1e-5)
    assert tried(tmp_path) == {name for name, e, _ in LADDER if e < ceiling + 16.45}
    assert summary["status"] == "converged"


def test_a_longer_time_brings_more_trials_and_repeats_none(tmp_path):
    channels = [["B", 150, 150]]
    assert run_here(scenario(channels), tmp_path)["reactions"] == 0
    summary = resume_run(tmp_path, changes={"t_max": 1e13}, workers=0).wait()
    (product,) = summary["products"]
    assert product["nominal"] == pytest.approx(1 - math.exp(-1e13 * peer.eyring(150)), rel=1e-3)
    assert (summary["frontier"], paid_twice(tmp_path)) == (None, [])


def test_a_follow_up_is_judged_by_the_reaction_that_it_is_like(tmp_path):
    channels = [["Endo", 60, 70, "Exo"], ["Slow", 65, 130, "Slower"]]
    summary = run_here(scenario(channels), tmp_path)
    assert tried(tmp_path) == {"Endo", "Exo", "Slow"}
    endo, exo = (each["nominal"] for each in summary["products"][:2])
    assert endo / exo == pytest.approx(math.exp(3 / RT), rel=1e-3)


def test_the_frontier_does_not_depend_on_the_workers(tmp_path):
    given = scenario([["B", 60, 90, "C"], *LADDER])
    run_here(given, tmp_path / "one")
    in_threads(begun(given, tmp_path / "many"), 5)
    assert outcome(tmp_path / "one") == outcome(tmp_path / "many")


def test_the_report_says_what_was_left(tmp_path):
    run_here(scenario([["B", 60, 65], ["<i>C", 150, 150]]), tmp_path)
    build_report(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "Left untried: 1 change." in page and re.search(r"&lt;i&gt;C</td>\s*<td>150 ± 10", page)


@pytest.mark.parametrize(
    ("trial", "cause"),
    [
        ({"species": ["Z"]}, "needs 'Z', which is not in the request"),
        ({"species": [], "barrier": 5}, "needs one or two species"),
        ({"species": ["A"], "barrier": 5, "relative_to": 0}, "a reaction that the reply lacks"),
    ],
)
def test_a_follow_up_that_cannot_run_is_refused(trial, cause):
    reply, ensemble = {"trials": [{"key": "k"} | trial]}, replies.Ensemble(("nominal",), 0)
    with pytest.raises(InputError, match=cause):
        replies.read_findings(reply, {"A": Species("A")}, ensemble)
