"""The analysis of a large network rests on its live part, if the whole network confirms that."""

import numpy as np
import pytest

from agent import analyze
from network_store import read_network
from simulators import generate_network, simulate
from simulators.analysis import stages
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.sensitivity import morris
from tests.agent.support import run_here as run
from tests.builders import from_constants
from tests.network_store.tables import folder

IDLE = "".join(f"A -> Z{n},1e-30\n" for n in range(20))
IDLE_SPECIES = "".join(f"Z{n},0\n" for n in range(20))


@pytest.fixture(autouse=True)
def every_network_is_large(monkeypatch):
    monkeypatch.setattr(stages, "LIVE_PART_FROM", 0)


def padded(tmp_path, species, reactions):
    tables = f"species,c0\n{IDLE_SPECIES}{species}", f"reaction,kf\n{IDLE}{reactions}"
    return read_network(folder(tmp_path / "net", *tables))


def amounts(results):
    return {each["species"]: each["nominal"] for each in results["products"]}


def test_the_results_are_those_of_the_whole_network():
    network = generate_network(4, reactions=400, members=3)
    results = analyze(network, 4e4, report=False)
    assert results["reactions"] == 400 and results["reduction"]["live_reactions"] < 320
    whole = simulate(network, [4e4], rtol=1e-7)
    for name, amount in amounts(results).items():
        assert amount == pytest.approx(whole[name][0, 0], rel=1e-3)


def test_the_figure_names_the_right_species(tmp_path):
    network = padded(tmp_path, "A,1\nB,0\n", "A -> B,0.001\n")
    results = analyze(network, 1000, out=tmp_path / "out")
    assert results["reduction"]["live_reactions"] == 1
    rows = (tmp_path / "out/figures/concentrations.csv").read_text().splitlines()
    assert {row.split(",")[1] for row in rows[1:]} == {"A", "B"}
    assert len(read_network(tmp_path / "out/explored").reactions) == 21


def test_a_trace_catalyst_outside_the_live_part_is_not_lost(tmp_path):
    reactions = "A -> B,0.01\nA -> X,1e-15\nA + X -> P + X,1e13\n"
    results = analyze(padded(tmp_path, "A,1\nX,0\nB,0\nP,0\n", reactions), 1000)
    whole = simulate(read_network(tmp_path / "net"), [1000], rtol=1e-8, atol=1e-25)
    assert amounts(results)["P"] == pytest.approx(whole["P"][0, 0], rel=1e-2)
    assert amounts(results)["P"] > 0.5


@pytest.mark.parametrize("settings", [{"product": "T"}, {}])
def test_a_trace_that_is_named_or_is_all_that_forms_is_not_lost(tmp_path, settings):
    reactions = f"A -> T,1e-12\nA -> B,{0.001 if settings else 1e-30}\n"
    results = analyze(padded(tmp_path, "A,1\nB,0\nT,0\n", reactions), 1000, **settings)
    expected = 1e-9 * (1 - np.exp(-1) if settings else 1)
    assert amounts(results)["T"] == pytest.approx(expected, rel=1e-3)


def test_a_run_stores_all_of_its_refined_network(tmp_path):
    explorer = {"kind": "autonetgen", "reactions": 150, "members": 6}
    summary = run({"t_max": 4e4, "explorer": explorer, "analysis": {"report": False}}, tmp_path)
    refined = read_network(tmp_path / "refined")
    assert summary["reduction"]["live_reactions"] < len(refined.reactions) == summary["reactions"]


def test_screening_in_blocks_finds_the_reactions_that_matter(monkeypatch):
    """A decays by 30 parallel reactions. From one member to the other, each gets twice as fast.

    Together, those changes cancel.
    """
    monkeypatch.setattr(morris, "SINGLY_UP_TO", 0)
    monkeypatch.setattr(morris, "_BLOCKS", 6)
    monkeypatch.setattr(morris, "LEADERS", 0)
    constants = np.full(30, 1e-6)
    constants[[7, 21]] = 0.2, 0.5
    steps = [(f"A -> P{n}", [k, 2 * k]) for n, k in enumerate(constants)]
    network = from_constants({"A": 1}, *steps, members=["nominal", "fast"])
    options = AnalysisOptions.of(network, 1e3, 300)
    first, second, *rest = morris.screen(network, [0, 1], options, run_here, constants)
    assert {first.reaction, second.reaction} == {"R8", "R22"}
    assert [first.final, second.final] == pytest.approx([1 / 1.2 - 0.5 / 0.7] * 2, rel=2e-3)
    assert first.critical and not any(each.critical for each in rest)
    # A minor reaction alone moves 1e-6 / k of A, where k is from 0.7 to 1.4 1/s.
    assert all(0.7e-6 < each.final < 1.5e-6 for each in rest if each.block_size == 5)
    assert sum(each.block_size == 5 for each in rest) == 20
