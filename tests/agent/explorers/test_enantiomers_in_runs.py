import numpy as np
import pytest

from agent.runs.folder import RunFolder
from agent.runs.journal import Replay
from network_store import read_network
from simulators import simulate
from tests.agent.support import run_here


def test_an_achiral_system_has_no_excess_and_refines_one_hand(tmp_path):
    pytest.importorskip("tblite")
    explorer = {
        "kind": "quantum",
        "reactants": {"O=CF": 1.0, "Cl": 1.0},
        "reactions": ["O=CF.Cl>>OC(F)Cl"],
        "blind": False,
        "racemic": False,
        "refine": {"program": "tblite", "method": "GFN1", "sigma": 10.0},
    }
    scenario = {"t_max": 1e6, "temperature": 400.0, "explorer": explorer}
    run_here(scenario | {"analysis": {"report": False}}, tmp_path / "run")
    network = read_network(tmp_path / "run/refined")
    result = simulate(network, [1e6], atol=1e-30)
    one, other = (result[name][:, 0] for name in ("O[C@H](F)Cl", "O[C@@H](F)Cl"))
    assert one.min() > 0 and np.ptp(np.log(one)) > 1
    assert one == pytest.approx(other, rel=1e-9)
    refined = {key.point for key in Replay(RunFolder(tmp_path / "run")).state.found.refinements}
    assert sorted(point.kind for point in refined) == ["species"] * 3 + ["transition state"]
