"""Errors that a network amplifies, which no step's own estimate shows."""

import warnings

import numpy as np
import pytest

from agent import analyze
from network_store import KinscoutWarning
from simulators import simulate
from tests.builders import from_constants


def predator_and_prey():
    """Lotka and Volterra: an orbit keeps x - ln x + y - ln y, and remembers every error."""
    steps = ("X -> 2 X", 1), ("X + Y -> 2 Y", 1), ("Y ->", 1)
    return from_constants({"X": 1.0, "Y": 0.05}, *steps)


def test_an_oscillator_that_drifts_out_of_phase_is_named():
    with pytest.warns(KinscoutWarning, match="'nominal' amplifies small errors"):
        simulate(predator_and_prey(), np.linspace(0, 1000, 50), verify=True)


def test_a_tolerance_that_serves_it_ends_the_warning():
    with warnings.catch_warnings(action="error"):
        result = simulate(predator_and_prey(), [1000], rtol=1e-9, verify=True)
    end = result.concentrations[0, 0]
    assert (end - np.log(end)).sum() == pytest.approx(1.05 - np.log(0.05), rel=1e-6)


@pytest.mark.parametrize("constant", [0.0, 1e-20, 1.0])
def test_plain_kinetics_in_a_solvent_pass(constant):
    network = from_constants({"A": 1e-3, "W": 55.0}, ("A + W -> B", constant))
    with warnings.catch_warnings(action="error"):
        simulate(network, np.geomspace(1e-3, 10, 20), verify=True)


def test_an_analysis_reports_the_tighter_result_and_says_so():
    summary = analyze(predator_and_prey(), 1000.0, report=False, workers=1, time_points=50)
    assert any("'nominal' amplifies small errors" in text for text in summary["warnings"])
