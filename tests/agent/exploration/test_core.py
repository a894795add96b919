"""A step of a large exploration, and a first analysis on a new machine."""

import subprocess
from itertools import compress

import numpy as np
import pytest
from pytest import approx

from agent import analyze
from agent.exploration import ranking as candidates
from agent.scenario.examples import find_example
from network_store import read_network
from simulators import generate_network, simulate
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.core import live_reactions
from simulators.kinetics import extent_projection as circuit
from simulators.kinetics.compiled import warm_up
from simulators.kinetics.solvers import rosenbrock
from tests.agent.support import run_here as run
from tests.network_store.tables import folder


def test_what_is_left_out_holds_less_than_the_bound():
    network = generate_network(4, reactions=400, members=6)
    options = AnalysisOptions.of(network, 4e4, 298.15)
    live = live_reactions(options.model(network), options, 1e-7)
    part = network.subnetwork(compress(network.reactions, live))
    whole = simulate(network, np.geomspace(1e-12, 4e4, 50), rtol=1e-6)
    outside = sum(whole[name] for name in whole.species if name not in part.species)
    assert live.sum() < 300 and 0 < outside.max() < 2e-7  # a step makes at most two


def test_a_trace_catalyst_outside_the_live_part_keeps_a_run_going(tmp_path, monkeypatch):
    monkeypatch.setattr(candidates, "_LIVE_PART_FROM", 0)
    steps = "reaction,kf\nA -> B,0.01\nA -> X,1e-15\nA + X -> I + X,1e12\nI -> P,1\n"
    path = folder(tmp_path / "net", "species,c0\nA,1\nX,1e-80\nB,0\nI,0\nP,0\n", steps)
    explorer, settings = {"kind": "table", "network": str(path)}, {"report": False}
    scenario = {"t_max": 1000, "tolerance": 0.01, "explorer": explorer, "analysis": settings}
    assert run(scenario, tmp_path / "run")["products"][0]["species"] == "P"


@pytest.fixture
def new_machine(monkeypatch, tmp_path):
    started = []
    monkeypatch.setattr(warm_up, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: started.append(command))
    yield started
    warm_up._hurried.clear()


def test_a_first_analysis_needs_no_lanes_and_gives_the_same(new_machine, monkeypatch):
    def numbers():
        summary = analyze(
            read_network(find_example("starter").with_suffix(""), members=9), 3600, workers=1
        )
        values = [each["value"][end] for each in summary["targets"] for end in ("nominal", "low")]
        return np.array(values + [each["forward"] for each in summary["flux"].values()])

    usual = numbers()
    warm_up.hurry()
    monkeypatch.delattr(rosenbrock.Rosenbrock, "solve")
    monkeypatch.delattr(circuit, "_balance")
    assert numbers() == approx(usual, rel=1e-3)
    assert len(new_machine) == 1
