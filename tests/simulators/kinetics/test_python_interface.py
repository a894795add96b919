"""Networks and results in the Python interface."""

import sys

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from network_store import InputError, Network, Reaction, Species, build_network
from simulators import simulate
from tests.network_store.tables import folder

TIMES = np.array([0.0, 1, 2])


@pytest.mark.parametrize(
    "reactions",
    [
        "A = B; kf (1/s) = 3; kr (1/min) = 60",
        ["A -> B; k = 3", "B -> A; k = 1"],
        {"A = B": {"kf": 3, "kr": 1}},
        pd.DataFrame({"reaction": ["A -> B", "B -> A"], "k": [3, 1], "kr": [np.nan, None]}),
        pd.DataFrame({"kf": [3.0], "kr": [1.0]}, index=["A <=> B"]),
    ],
)
def test_a_network_from_memory(reactions):
    result = simulate(build_network(reactions, concentrations={"A": "2 mM"}), TIMES)
    assert result["B"][0] == approx(1.5e-3 * (1 - np.exp(-4 * TIMES)), rel=1e-3)


def test_a_path_and_other_concentrations(tmp_path):
    path = folder(tmp_path, None, "reaction,k\nA -> B,1\n")
    result = simulate(path, ["0 s", "1 s", "2 s"], concentrations={"A": 2})
    assert result.to_frame().loc["nominal", "A"].to_numpy() == approx(2 * np.exp(-TIMES), rel=1e-3)
    network = build_network("A -> B; k = 1", concentrations={"A": 1})
    assert simulate(network, [0], concentrations={"A": 3})["A"] == 3
    assert network.species["A"].c0 == 1
    assert simulate(network, pd.to_timedelta([1], unit="min")).times == 60


def test_a_result_shows_itself_and_names_stay_text(monkeypatch):
    network = build_network("A -> <b>$x$; k = 1", concentrations={"A": 1}, rate_uncertainty=2)
    result = simulate(network, TIMES)
    for shown in (network._repr_html_(), result._repr_html_()):
        assert "&lt;b&gt;$x$" in shown and "<b>" not in shown
    axes = result.plot("A", ax=matplotlib.figure.Figure().subplots())
    assert axes.lines[0].get_ydata() == approx(np.exp(-TIMES), rel=1e-3)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match="pip install pandas"):
        result.to_frame()


def two_species():
    network = Network()
    for name in "AB":
        network.add_species(Species(name, 1.0))
    return network


def test_the_sides_of_a_reaction_may_be_dicts():
    assert two_species().add_reaction(Reaction({"A": 2}, {"B": 1}, kf=1)).equation == "2 A -> B"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: n.add_reaction(Reaction({"A": 1}, {"B": 1})), "neither ts_energy nor kf"),
        (lambda n: Reaction("A", "B"), "should count species"),
        (lambda n: n.add_reaction(Reaction(("AB",), ("B",), kf=1)), "should count species"),
        (lambda n: n.add_reaction("A -> B"), "takes a Reaction"),
        (lambda n: n.add_reaction(Reaction({"A": 1}, {}, kf="fast")), "kf is 'fast'"),
        (lambda n: n.add_species("C"), "takes a Species"),
        (lambda n: n.add_species(Species("C", "1 M")), "must be a number"),
        (lambda n: simulate(["A", "->", "B"], [1]), "build_network makes one"),
        (lambda n: simulate(n, None), "times must be"),
        (lambda n: simulate(n, [1], {"A": 1}), "temperature"),
        (lambda n: simulate(n, [1], concentrations=[1, 2]), "should be a dict"),
        (lambda n: simulate(n, [1], concentrations={"a": 1}), "did you mean 'A'"),
        (lambda n: simulate(n, [1])["b"], "did you mean 'B'"),
        (lambda n: build_network(["A -> B"]), 'as in "A -> B; k = 2"'),
        (lambda n: build_network("A -> B; 2"), "row 1: '2' should be"),
        (lambda n: build_network({"A -> B": 2}), "a dict by header"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(two_species())


@pytest.mark.parametrize("constant", ["k", "kf"])
@pytest.mark.parametrize("barrier", ["ΔG‡", "barrier", "forward"])
def test_one_row_may_give_a_constant_and_another_a_barrier(constant, barrier):
    rows = [{"reaction": "A -> B", constant: 2}, {"reaction": "C -> D", barrier: 70}]
    result = simulate(build_network(rows, concentrations={"A": 1, "C": 1}), [1.0])
    eyring = 2.083661912e10 * 298.15 * np.exp(-70e3 / (8.314462618 * 298.15))
    assert [result[name][0, 0] for name in "AC"] == pytest.approx(np.exp([-2, -eyring]), rel=1e-3)
