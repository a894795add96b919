"""Yields and rates where a product was added or is fixed, and scans over such conditions."""

import pytest
from pytest import approx

from agent import analyze, scan
from network_store import build_network, read_network
from tests.builders import from_constants, from_energies


def test_an_added_product_counts_neither_for_a_yield_nor_for_an_excess():
    steps = ("A = R", 3e-3, 1e-12), ("A = S", 1e-3, 1e-12)
    summary = analyze(from_constants({"A": 0.2, "S": 0.3}, *steps), 1e4, compare=["R", "S"])
    yields = {each["species"]: each["yield"]["nominal"] for each in summary["products"]}
    assert yields == approx({"R": 0.75, "S": 0.25}, rel=1e-3)
    assert summary["ratios"][0]["excess"]["nominal"] == approx(0.5, rel=1e-3)


def test_the_turnover_of_a_fixed_product():
    """At steady state, the rate is (k1 a k2 - k-1 k-2 b) / (k1 a + k-1 + k2 + k-2 b)."""
    steps = ("A + Z = AZ", 4.0, 3.0), ("AZ = B + Z", 6.0, 2.0)
    network = from_constants({"Z": 0.01, "A": 2.0, "B": 0.5}, *steps, fixed=("A", "B"))
    frequency = analyze(network, 50, product="B")["performance"]["turnover_frequency"]
    assert frequency["nominal"] == approx((48 - 3) / 18, rel=1e-3)


@pytest.mark.filterwarnings("ignore::network_store.KinscoutWarning")
def test_published_catalysts_from_their_files_as_they_are(reference_data):
    """The figures are those of each folder's SOURCE.md."""
    root = reference_data / "catalysis"
    summary = analyze(root / "pycatkin-butadiene", 86400, product="C4H6", rate_time=86400.0)
    assert summary["performance"]["turnover_frequency"]["nominal"] == approx(7.576e-6, rel=2e-3)
    vary = {"temperature": [298.15, 360.65, 423.15]}
    result = scan(read_network(root / "rnmc-hydroformylation"), 1, vary=vary)
    assert values(result, "time") == approx([1.02e-4, 2.85e-6, 2.25e-7], rel=5e-3)


def values(result, kind):
    own = next((q["points"] for q in result.summary["quantities"] if q["kind"] == kind), [])
    return [point["nominal"] for point in own]


def test_a_scan_over_the_residence_time():
    tank = build_network(["A -> B; k = 0.1"], concentrations={"A": 1}, residence_time=1.0)
    result = scan(tank, 1e4, vary={"residence_time": [5, 10, 90]})
    assert values(result, "amount") == approx([1 / 3, 1 / 2, 9 / 10], rel=1e-3)


def test_frozen_free_energies_give_no_activation_energy():
    network = from_energies({"A": (1, 0), "P": (0, -80)}, {"A = P": 90})
    result = scan(network, 1e3, vary={"temperature": [290, 310]})
    assert values(result, "initial_rate") and not values(result, "activation_energy")
