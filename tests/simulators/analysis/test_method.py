"""The paper's quantities on first-order systems, whose solutions are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from agent import analyze
from agent.scenario.examples import find_example
from network_store import read_network
from network_store.intervals import interval
from simulators.analysis import reduction
from simulators.analysis.evaluation import evaluate
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions, main_concentration
from simulators.analysis.propagation.formation import assess_formation, eta
from simulators.analysis.propagation.spread import propagate
from simulators.analysis.sensitivity.morris import screen
from simulators.analysis.workflow import Analyst
from simulators.kinetics.model import build_model
from tests.builders import from_constants

THREE = ["nominal", "a", "b"]


def analysed(network, t_max, **settings):
    options = AnalysisOptions.of(network, t_max, 298.15, **settings)
    return Analyst(options, run_here, lambda _: None).analyse(network)


def mean_gap(k1, k2):
    """The time average over one second of exp(-k1 t) - exp(-k2 t)."""
    return abs(np.expm1(-k2) / k2 - np.expm1(-k1) / k1)


def test_spread_leaves_out_the_nominal_member():
    network = from_constants({"A": 1}, ("A -> B", [50, 1, 2]), members=THREE)
    spread = propagate(build_model(network, 300), AnalysisOptions.of(network, 1, 300), run_here)
    assert spread.final == pytest.approx((np.exp(-1) - np.exp(-2)) / 2, rel=1e-3)
    assert spread.averaged == pytest.approx(mean_gap(1, 2) / 2, rel=1e-3)


def test_one_sample_has_no_spread_but_is_still_screened():
    summary = analyze(from_constants({"A": 1}, ("A -> B", [1, 2]), members=THREE[:2]), 1)
    assert summary["spread"]["delta_B"] == summary["spread"]["Delta_B"] == 0
    assert summary["critical_reactions"] == ["R1"]


def test_no_samples_says_that_nothing_is_known_of_the_uncertainty():
    summary = analyze(from_constants({"A": 1}, ("A -> B", 1)), 1)
    assert summary["products"][0]["nominal"] == pytest.approx(1 - np.exp(-1), rel=1e-4)
    assert any("no uncertainty" in warning for warning in summary["warnings"])


def test_an_ensemble_that_agrees_is_analysed_by_its_nominal_member():
    analysis = analysed(from_constants({"A": 1}, ("A -> B", [1, 1.001, 0.999]), members=THREE), 1)
    assert analysis.before.members == [0]
    assert analysis.ranking == []


def test_an_unsolved_member_is_named_and_left_out():
    steps = ("A -> B", [1, 1, 1, 1]), ("2 X -> 3 X", [0, 0, 9, 0])
    summary = analyze(from_constants({"A": 1, "X": 1}, *steps, members=[*THREE, "c"]), 1)
    assert list(summary["unsolved_members"]) == ["b"]
    assert any("'b' was not solved" in warning for warning in summary["warnings"])
    assert summary["spread"]["delta_B"] == 0


def test_morris_coefficients():
    network = from_constants(
        {"A": 1, "X": 1, "Q": 1},
        ("X -> Y", [1, 1.001, 1]),
        ("A -> B", [1, 2, 4]),
        ("Q -> Z", [1, 1, 1]),
        members=THREE,
    )
    first, second, third = screen(network, [0, 1, 2], AnalysisOptions.of(network, 1, 300), run_here)
    assert (first.reaction, first.critical, second.critical, third.size) == ("R2", True, False, 0)
    assert first.final == pytest.approx((np.exp(-1) - np.exp(-4)) / 2, rel=1e-3)
    assert first.averaged == pytest.approx(mean_gap(1, 4) / 2, rel=1e-3)


def test_morris_is_the_same_across_batches():
    count = 150
    steps = [(f"A{n} -> B{n}", [1, 1 + n / 100]) for n in range(count)]
    network = from_constants({f"A{n}": 1 for n in range(count)}, *steps, members=THREE[:2])
    ranking = screen(network, [0, 1], AnalysisOptions.of(network, 1, 300, time_points=10), run_here)
    final = {entry.reaction: entry.final for entry in ranking}
    expected = np.exp(-1) - np.exp(-1 - np.arange(count) / 100)
    assert_allclose([final[id] for id in network.reactions], expected, atol=1e-4)


def test_formation_is_gross_and_eta_favours_the_uncertain():
    network = from_constants(
        {"A": 1}, ("A = 2 B", [1e3, 2e3, 4e3], 0), ("A = C", 5, 0), members=THREE
    )
    formation = assess_formation(
        build_model(network, 300), [1], AnalysisOptions.of(network, 1, 300), run_here
    )
    assert_allclose(formation.peak_rate[:, 0], [2e3, 4e3, 8e3])
    assert formation.amount[0, 0] == pytest.approx(2 * 1000 / 1005, rel=1e-3)
    assert_allclose(eta(formation.peak_rate), np.sqrt(6e3**2 + 8e6))
    fast = from_constants({"A": 1}, ("A = B", 1e6, 1e6))
    gross = assess_formation(
        build_model(fast, 300), [1], AnalysisOptions.of(fast, 1, 300), run_here
    )
    assert gross.amount[0, 0] == pytest.approx(5e5, rel=1e-3)


def test_flux_analysis_drops_a_minor_branch_and_reports_its_error():
    network = from_constants({"A": 1}, ("A -> B", 1), ("A -> C", 1e-5), ("C -> D", 1))
    result = analysed(network, 100).reduction
    assert (result.method, list(result.network.species)) == ("dfa", ["A", "B"])
    assert result.error == pytest.approx(1e-5, rel=0.02)


@pytest.mark.parametrize(("confidence", "reactions"), [(0, 1), (1, 2)])
def test_confidence_decides_whether_one_member_keeps_a_branch(confidence, reactions):
    steps = ("A -> B", 1), ("A -> C", [1e-9, 1e-9, 1])
    network = from_constants({"A": 1}, *steps, members=THREE)
    assert (
        len(analysed(network, 100, confidence=confidence).reduction.network.reactions) == reactions
    )


@pytest.mark.parametrize("test_all_up_to", [300, 0])
def test_barrier_analysis_keeps_the_initiation_that_flux_analysis_drops(
    monkeypatch, test_all_up_to
):
    monkeypatch.setattr(reduction, "TEST_ALL_UP_TO", test_all_up_to)
    network = from_constants(
        {"A": 1},
        ("2 A = B", 1e-12, 1e-12),
        ("B = C", 1e2, 1e-8),
        ("C + A = D", 1e2, 1e-3),
        ("D + A = E", 1e2, 1e-3),
        ("E = 2 C", 1e2, 1e-3),
        ("A = F", 1e-9, 1e-9),
    )
    result = analysed(network, 100).reduction
    assert result.dfa_error > 0.5  # nothing reacts, where all of A should
    assert (result.method, list(result.network.reactions)) == (
        "lba",
        ["R1", "R2", "R3", "R4", "R5"],
    )


def test_one_stays_where_either_of_two_initiations_would_do():
    seeds = [("A -> B", 1e-12), ("B -> X", 1), ("A -> C", 1e-12), ("C -> X", 1)]
    result = analysed(from_constants({"A": 1}, *seeds, ("A + X -> 2 X", 10)), 1e4).reduction
    assert (result.method, len(result.network.reactions)) == ("flux", 3)
    assert result.dfa_error > 0.5 > 0.01 > result.error


def test_members_with_routes_of_their_own_keep_them_and_lose_the_dead_end():
    """Two members in 25 are too many for the 95 % quantile, yet each branch serves only one."""
    own = [(f"A -> P{member}", np.eye(25)[member]) for member in (1, 2)]
    steps = ("A -> B", 1), *own, ("A -> dead end", 1e-9)
    network = from_constants({"A": 1}, *steps, members=[str(member) for member in range(25)])
    result = analysed(network, 100).reduction
    assert result.dfa_error == pytest.approx(0.5, rel=1e-3)
    assert (result.method, list(result.network.species)) == ("flux", ["A", "B", "P1", "P2"])


def test_pathways_are_written_in_the_direction_and_order_they_run():
    network = from_constants(
        {"A": 1, "B": 0.5},
        ("P = I", 0, 1e-2),
        ("2 A = D", 1e6, 0),
        ("D = I + Q", 1e3, 0),
        ("B + I -> waste", 1e-7),
    )
    pathways = evaluate(analysed(network, 1e4), run_here, with_bands=False).pathways
    assert [p.equation for p in pathways] == ["2 A -> D -> I + Q", "I -> P"]
    assert_allclose([p.amount for p in pathways], 0.5, rtol=1e-3)


def test_the_pathway_of_a_cycle_begins_with_its_seed():
    analysis = analysed(read_network(find_example("autocatalysis").with_suffix("")), 3600)
    equations = [p.equation for p in evaluate(analysis, run_here, with_bands=False).pathways]
    assert equations[0].startswith("2 A -> B")
    assert equations[-1].endswith("E -> 2 C")


def test_the_default_tolerance_follows_the_main_reactant():
    assert main_concentration(from_constants({"A": 2e-3, "cat": 1e-5, "water": 55})) == 2e-3
    assert main_concentration(from_constants({"A": 2e-3, "H2": 1}, fixed=["H2"])) == 2e-3
    assert main_concentration(from_constants({"neat": 12})) == 12


@pytest.mark.parametrize("members", [21, 25, 200])
def test_an_interval_covers_what_it_says(members):
    draws = np.random.default_rng(0).uniform(size=(members, 20_000))
    low, high = interval(draws, 0.9)
    assert (high - low).mean() == pytest.approx(0.9, abs=0.003)
