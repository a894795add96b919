"""Targets decide what is explored, kept, screened, refined and said."""

import csv
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from agent import analyze, read_status
from agent.cli import main
from agent.output.text.answers import certainty_sentences, ratio_lines
from network_store import Species, read_network
from simulators import degree_of_rate_control
from simulators.analysis.roles.isomers import likely_pairs
from tests import peer
from tests.agent.output.cases import numbers, page_text
from tests.agent.support import run_here, table
from tests.builders import from_constants, from_energies

RT = 2.478957
THREE = ["nominal", "a", "b"]


def summarised(network, t_max, **settings):
    return analyze(network, t_max, workers=1, time_points=300, **settings)


def tables(folder, species, reactions):
    folder.mkdir()
    (folder / "species.csv").write_text(species.replace(" / ", "\n"))
    (folder / "reactions.csv").write_text(reactions.replace(" / ", "\n"))
    return folder


def amounts(summary):
    return {entry["species"]: entry["nominal"] for entry in summary["products"]}


@pytest.mark.parametrize("leak", [1e-7, 1e-13, 1e-19])
def test_a_named_trace_is_explored_for_and_kept_at_any_size(tmp_path, leak):
    steps = [("A -> P", 1), ("A -> I", leak), ("I -> J", 5), ("J -> X", 3), ("J -> Y", 1)]
    scenario = table(tmp_path, from_constants({"A": 1}, *steps), 100)
    summary = run_here(scenario, tmp_path / "run", analysis__targets=["X"], analysis__report=False)
    assert amounts(summary)["X"] == pytest.approx(0.75 * leak, rel=1e-3)
    assert summary["reduction"]["reactions"] == 5
    unasked = run_here(scenario, tmp_path / "unasked", analysis__report=False)
    assert (unasked["reactions"], unasked["reduction"]["reactions"]) == (2, 1)


def test_a_named_trace_is_followed_to_where_it_is_lost(tmp_path):
    network = from_constants({"A": 1}, ("A -> P", 1), ("A -> X", 1e-9), ("X -> Z", 0.1))
    summary = run_here(table(tmp_path, network, 10), tmp_path / "run", analysis__product="X")
    expected = 1e-9 / 0.9 * (math.exp(-1) - math.exp(-10))
    assert amounts(summary)["X"] == pytest.approx(expected, rel=1e-3)


def test_a_target_that_cannot_be_reached_is_not_called_converged(tmp_path, capsys):
    network = from_constants({"A": 1}, ("A -> P", 1), ("A -> I", 1e-12), ("Z -> X", 1))
    settings = {"analysis__product": "X", "analysis__report": False}
    summary = run_here(table(tmp_path, network, 10), tmp_path / "run", **settings)
    assert summary["reason"].startswith("'X' cannot be reached")
    assert summary["warnings"][0].startswith("'X' was asked for, but no step leads to it")
    assert summary["activated_species"] == 2  # it looked behind the trace too
    main(["status", str(tmp_path / "run")])
    assert "Converged" not in capsys.readouterr().out


def test_the_exploration_follows_a_scarce_reactant(tmp_path):
    steps = ("B = BH", 1e3, 1e3), ("B + R -> I", 1e3), ("I -> adduct", 1)
    network = from_constants({"B": 1, "R": 1e-9}, *steps)
    summary = run_here(table(tmp_path, network, 100), tmp_path / "run", analysis__report=False)
    assert amounts(summary) == {"adduct": pytest.approx(1e-9, rel=1e-3)}


def test_a_trace_is_refined_though_the_flask_does_not_notice(tmp_path):
    species = {"A": (1, 0), "P": (0, -150), "X": (0, -150)}
    network = from_energies(species, {"A = P": 60, "A = X": [100, 106, 94]}, THREE)
    scenario = table(tmp_path, network, 100) | {"analysis": {"report": False}}
    assert not run_here(scenario, tmp_path / "unasked")["refinement"]
    summary = run_here(scenario, tmp_path / "run", analysis__product="X")
    assert summary["refinement"]["structures"] == ["transition state R2"]
    assert summary["refinement"]["targets"][0]["value"]["high"] == pytest.approx(
        math.exp(-40 / RT), rel=1e-3
    )


def test_members_that_all_finish_still_differ_in_their_time():
    network = from_constants({"A": 1}, ("A -> P", [1e3, 1e4, 1e2]), members=THREE)
    assert summarised(network, 1e3)["critical_reactions"] == ["R1"]
    assert summarised(network, 1e3, targets=[])["critical_reactions"] == []
    summary = summarised(network, 1e3, targets=[{"time": 0.9, "tolerance": 10}])
    assert summary["targets"][0]["value"]["high"] == pytest.approx(math.log(10) / 1e2, rel=1e-3)
    assert summary["critical_reactions"] == []


def test_the_reduction_keeps_a_resting_state_that_only_the_turnover_needs():
    steps = ("cat + S -> cat + P", 1e3), ("cat = dormant", 9e6, 1e6)
    network = from_constants({"S": 1, "cat": 1e-5}, *steps)
    target = [{"turnover_frequency": "P"}]
    assert summarised(network, 1e6, targets=[])["reduction"]["reactions"] == 1
    summary = summarised(network, 1e6, targets=target)
    assert summary["reduction"]["reactions"] == 2
    assert summary["targets"][0]["value"]["nominal"] == pytest.approx(1e3 * 0.5 / 10, rel=1e-3)


def test_a_kinetic_resolution_compares_what_is_left():
    network = from_constants({"R": 0.5, "S": 0.5}, ("R -> RP", 1.0), ("S -> SP", 0.1))
    first, second = summarised(network, 3, compare=["S", "R"])["ratios"]
    assert first["ratio"]["nominal"] == pytest.approx(math.exp(2.7), rel=1e-3)
    assert first["excess"]["nominal"] == pytest.approx(math.tanh(1.35), rel=1e-3)
    assert second["species"] == ["RP", "SP"]


def test_a_minor_isomer_is_compared_and_kept_unasked():
    steps = ("A -> cis-X", 1), ("A -> trans-X", 1e-8), ("A -> tar", 0.1), ("A -> dust", 1e-8)
    summary = summarised(from_constants({"A": 1}, *steps), 100)
    assert [(r["species"], r["ratio"]["nominal"]) for r in summary["ratios"]] == [
        (["cis-X", "trans-X"], pytest.approx(1e8, rel=1e-3))
    ]
    assert (list(amounts(summary)), summary["reduction"]["reactions"]) == (
        ["cis-X", "tar", "trans-X"],
        3,
    )


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("(R)-3a", "(S)-3a", True), ("P_RR", "P_RS", True), ("Endo", "exo", True),
        ("2-E", "2-Z", True), ("o-xylene", "p-xylene", True), ("(R)-3a", "(S)-3b", False),
        ("Rh", "Sh", False), ("P1", "P2", False), ("n", "i", False),
    ],
)  # fmt: skip
def test_likely_pairs_by_name(one, other, alike):
    assert bool(list(likely_pairs([Species(one), Species(other)]))) == alike


def test_likely_pairs_by_smiles():
    smiles = {"a": "C[C@H](N)O", "b": "C[C@@H](N)O", "c": "NCCO"}
    assert list(likely_pairs([Species(n, smiles=s) for n, s in smiles.items()])) == [("a", "b")]


def test_a_spread_with_no_critical_reaction_is_explained(tmp_path, capsys):
    count = 40
    species = "species,c0,energy / A,1,0" + "".join(f" / P{n},0,-150" for n in range(count))
    steps = "reaction,ts_energy,sigma" + "".join(f" / A = P{n},60,0.12" for n in range(count))
    arguments = ["analyze", str(tables(tmp_path / "net", species, steps)), "--t-max", "100"]
    settings = ["--set", "report=false", "--set", "targets=[]", "--tolerance", "0.014"]
    main([*arguments, "--out", str(tmp_path / "out"), *settings])
    assert "on its own.\n  The spread comes from transition state R" in capsys.readouterr().out


@pytest.mark.parametrize("before", [[], [("S -> A", 1e6)]])
def test_parallel_steps_do_not_control_each_other(before):
    """Also behind a step that is long over, where the substrate's conversion says nothing."""
    steps = ("A -> P", 0.6), ("A -> Q + W", 0.4), *before
    network = from_constants({"S" if before else "A": 1}, *steps)
    control = degree_of_rate_control(network, "Q", math.log(2)).steps
    assert [control[id].nominal for id in ("R1", "R2")] == pytest.approx([0, 1], abs=5e-3)
    earlier = degree_of_rate_control(network, "Q", math.log(2), at="product").steps
    assert [earlier[id].nominal for id in ("R1", "R2")] == pytest.approx([-0.6, 1.6], abs=5e-3)


BRANCHING = (
    "species,c0,G (kcal/mol) / A,1,0 / P,0,-30 / Q,0,-30",
    ("reaction,ts_energy (kcal/mol),sigma (kcal/mol) / A = P,16,0.5 / A = Q,17,0.5"),
)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_drawn_limits_are_the_analytic_ones_whatever_the_seed(tmp_path, seed):
    network = read_network(tables(tmp_path / "net", *BRANCHING))
    summary = summarised(network, 1e4, seed=seed, rate_control=False)
    logs = (1 + np.array([-1, 1]) * 1.644854 * 0.5 * math.sqrt(2)) * 4.184 / RT
    excess = summary["ratios"][0]["excess"]
    assert [excess["low"], excess["high"]] == pytest.approx(np.tanh(logs / 2), abs=0.025)
    assert (len(network.members), summary["members"], summary["sampling"]["drawn"]) == (
        25,
        25,
        True,
    )


def test_an_edited_or_counted_ensemble_is_used_as_it_is_and_says_how_far_it_holds(tmp_path):
    folder = tables(tmp_path / "net", *BRANCHING)
    edited = read_network(folder)
    edited.update_reaction("R1", ts_energy=edited.reactions["R1"].ts_energy + 1)
    for network in (edited, read_network(folder, members=25)):
        summary = summarised(network, 1e4, rate_control=False)
        assert (summary["sampling"]["drawn"], summary["sampling"]["samples"]) == (False, 24)
        assert "With 24 samples, 0.4% to 14%" in " ".join(certainty_sentences(summary))
    shares = np.quantile(
        np.random.default_rng(0).uniform(size=(24, 40_000)), 0.05, 0, method="weibull"
    )
    expected = np.quantile(shares, [0.05, 0.95])
    assert summary["sampling"]["beyond_a_limit"] == pytest.approx(expected, abs=0.012)


def test_a_run_draws_members_too_and_reports_in_the_users_unit(tmp_path):
    explorer = {"kind": "table", "network": str(tables(tmp_path / "net", *BRANCHING))}
    folder = tmp_path / "run"
    summary = run_here({"t_max": 1e4, "explorer": explorer}, folder, analysis__compare=["P", "Q"])
    assert summary["sampling"]["drawn"] and summary == read_status(folder)
    with (folder / "steps.csv").open() as file:
        row = next(csv.DictReader(file))
    assert float(row["forward barrier (kcal/mol)"]) == pytest.approx(16)
    assert float(row["forward barrier high (kcal/mol)"]) == pytest.approx(16.82, abs=0.03)
    assert float(row["forward k"]) == pytest.approx(peer.eyring(16 * 4.184), rel=1e-6)
    levels = [(r["route to"], float(r["nominal (kcal/mol)"])) for r in numbers(folder, "profile")]
    assert levels[4] == ("Q", pytest.approx(17))
    assert "Ratio of P to Q: 5.41" in page_text(folder)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('compare=["P"]', "two different species"),
        ('compare=["P", "q"]', "the target 'q' is not in the network; did you mean 'Q'"),
        ('targets=[{amount = "P", time = 0.5}]', "exactly one of"),
        ('targets=[{amout = "P"}]', "did you mean 'targets.amount'"),
        ("targets=[{time = 50}]", "less than 1"),
        ("energy_unit=calories", "calories"),
    ],
)
def test_bad_targets(tmp_path, capsys, setting, message):
    arguments = ["analyze", str(tables(tmp_path / "net", *BRANCHING)), "--t-max", "1"]
    assert main([*arguments, "--out", str(tmp_path / "out"), "--set", setting]) == 2
    assert message in capsys.readouterr().err


def test_results_of_format_version_1_still_give_a_report_and_a_status(tmp_path):
    sample = Path(__file__).parents[1] / "samples/analysis-v1"
    folder = shutil.copytree(sample, tmp_path / "old")
    assert main(["report", str(folder)]) == 0
    assert "is the main product" in page_text(folder)
    assert json.loads((folder / "summary.json").read_text()) == json.loads(
        (sample / "summary.json").read_text()
    )
    assert main(["status", str(sample.with_name("run-v1"))]) == 0


def test_the_product_is_not_compared_with_water():
    c0 = {"ester": 1.0, "acid": 0, "water": 0, "ketene": 0}
    network = from_constants(c0, ("ester = acid", 3.0), ("ester = 2 water + ketene", 1.0))
    summary = summarised(network, 100.0, rate_control=False)
    assert [each["species"] for each in summary["ratios"]] == [["acid", "ketene"]]
    assert [line[:2] for line in ratio_lines(summary)] == [("Ratio of acid to ketene", "3")]
