"""An iteration of a large exploration."""

from itertools import compress

import numpy as np

from agent.exploration import ranking as candidates
from simulators import generate_network, simulate
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.core import live_reactions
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
    monkeypatch.setattr(candidates, "LIVE_PART_FROM", 0)
    steps = "reaction,kf\nA -> B,0.01\nA -> X,1e-15\nA + X -> I + X,1e12\nI -> P,1\n"
    path = folder(tmp_path / "net", "species,c0\nA,1\nX,1e-80\nB,0\nI,0\nP,0\n", steps)
    explorer, settings = {"kind": "table", "network": str(path)}, {"report": False}
    scenario = {"t_max": 1000, "tolerance": 0.01, "explorer": explorer, "analysis": settings}
    assert run(scenario, tmp_path / "run")["products"][0]["species"] == "P"
