"""What an analysis says where the usual batch of two like reactants is not what it is given."""

import numpy as np
import pytest

from agent import analyze
from network_store.conditions.corrections import add_flow
from network_store.energies.sobol_sequence import sobol_normals
from tests.builders import from_constants, from_energies

THREE = ["nominal", "a", "b"]


def summarised(network, t_max, **settings):
    return analyze(network, t_max, workers=1, time_points=50, **settings)


@pytest.mark.parametrize("charge", [{"A": 0}, {"A": 0.5}, {"A": 1}, {"A": 2, "B": 3}])
def test_a_tank_is_measured_against_its_feed_whatever_it_held(charge):
    network = from_constants(charge, ("A -> B", 0.02), ("B -> C", 0.005))
    add_flow(network, 100, {"A": 1})
    summary = summarised(network, 3600, substrate="A")
    performance, (first, second) = summary["performance"], summary["products"]
    assert performance["conversion"]["nominal"] == pytest.approx(2 / 3, rel=1e-3)
    assert (first["species"], second["species"]) == ("B", "C")
    assert first["yield"]["nominal"] == pytest.approx(4 / 9, rel=1e-3)
    assert first["selectivity"]["nominal"] == pytest.approx(2 / 3, rel=1e-3)
    assert performance["time_to_conversion"] is summary["rate_control"] is None


def test_a_species_with_an_inflow_has_no_conversion():
    network = from_constants({"A": 1}, ("-> A", 0.1), ("A -> B", 1))
    assert summarised(network, 10)["performance"]["conversion"] is None


def test_rounding_in_a_reactant_is_no_product():
    network = from_constants({"A": 0.1, "B": 0}, ("B -> C", 1), members=THREE)
    summary = summarised(network, 10)
    assert summary["products"] == []
    assert any("nothing forms" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(("tolerance", "warned"), [(None, False), (1e-2, True), (1e-5, False)])
def test_a_tolerance_above_all_that_forms_is_pointed_out(tolerance, warned):
    species = {"S": (1e-3, 0), "Nu": (1, 0), "P": (0, -50)}
    network = from_energies(species, {"S + Nu = P": [90, 93, 87]}, THREE)
    summary = summarised(network, 3600, tolerance=tolerance, targets=[])
    assert summary["tolerance"] == pytest.approx(tolerance or 1e-5)
    assert any("tolerance to about 1e-05" in warning for warning in summary["warnings"]) == warned


def test_a_product_that_is_asked_for_is_listed_though_it_is_used_up():
    network = from_constants({"A": 1}, ("A -> B", 1), ("B -> C", 1))
    products = summarised(network, 20, product="B")["products"]
    assert [entry["species"] for entry in products] == ["C", "B"]


def test_many_independent_errors_are_not_drawn_as_correlated_ones():
    draws = sobol_normals(325, 128, [0, 0])
    assert np.abs(np.corrcoef(draws) - np.eye(325)).max() < 0.45  # five standard errors
