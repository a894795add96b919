"""A named time steers the exploration."""

import math

import pytest

from network_store import read_network
from tests.agent.support import run_here, table
from tests.builders import from_constants


@pytest.mark.parametrize("is_target", [True, False])
def test_a_trace_catalyst_is_explored_if_it_could_change_the_time(tmp_path, is_target):
    """At first [X] = 5e-6 t, so the conversion is t + 250 t^2. Without X it would be t."""
    network = from_constants({"A": 1}, ("A -> P", 1), ("A -> X", 5e-6), ("A + X -> P + X", 1e8))
    settings = {"report": False, "target_conversion": 1e-3}
    settings["targets"] = [{"time": 1e-3}] if is_target else []
    summary = run_here(table(tmp_path, network, 20) | {"analysis": settings}, tmp_path / "run")
    assert len(read_network(tmp_path / "run/explored").reactions) == 2 + is_target
    expected = (math.sqrt(2) - 1) / 500 if is_target else 1e-3
    assert summary["performance"]["time_to_conversion"]["nominal"] == pytest.approx(expected, 2e-3)
