"""Recipes in an analysis and in a run."""

import numpy as np
import pytest
from pytest import approx

from agent import analyze, resume_run
from network_store import InputError, KinscoutWarning, build_network, read_network, write_network
from simulators import simulate
from tests.agent.support import run_here
from tests.network_store.tables import errors, folder

TABLE = (
    "Time (min);until;add;amount;volume;T\nstart;;;;10 mL;\n1;;B;0,5 M;2 mL;\n"
    "2;60;B;3 mmol;10%;\n0:02:00;;;;;40 °C\n"
)


def test_a_table_with_units_is_kept_with_the_network(tmp_path):
    (tmp_path / "recipe.csv").write_text(TABLE)
    network = read_network(folder(tmp_path / "net"), recipe=tmp_path / "recipe.csv")
    write_network(network, tmp_path / "again.xlsx")
    recipe = read_network(tmp_path / "again.xlsx").recipe
    assert recipe.added([59, 60, 1860, 1e4])["B"] == approx([0, 0.1, 0.25, 0.4])
    assert recipe.volumes([0, 60, 3600]) == approx([1, 1.2, 1.3])
    assert recipe.temperatures([119, 120], 298.15) == approx([298.15, 313.15])
    with pytest.warns(KinscoutWarning) as heard:
        write_network(network, tmp_path / "model.xml")
    assert "does not hold the recipe" in str(heard[-1].message)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([{"time": 1, "add": {"b": 1}}], "unknown species 'b'; did you mean 'B'"),
        ([{"time": 5, "until": 1, "volume": 1}], "entry 1: until is 1"),
        ([{"time": 1, "volume": "2 mL"}], "need the starting volume"),
        ([{"time": 1, "temperatur": 300}], "did you mean 'temperature'"),
        ([{"time": 1, "temperature": 40}], "temperature in K is 40"),
        ([{"time": 1, "add": {"B": "2 equiv"}}], "does not say of what"),
        ([{"time": 1}], "nothing is done"),
        (
            [{"time": 1, "until": 9, "temperature": 300}, {"time": 5, "temperature": 310}],
            "entry 2: another entry sets the temperature",
        ),
    ],
)
def test_mistakes_in_a_recipe(tmp_path, entries, message):
    assert not errors(folder(tmp_path))
    with pytest.raises(InputError, match=message):
        read_network(tmp_path, recipe=entries)


def test_yield_and_conversion_count_what_was_fed():
    feed = [{"time": 0, "until": 100, "add": {"A": 1.0}, "volume": 1.0}]
    steps = ["A -> P; k = 0.03", "A -> Q; k = 0.01"]
    summary = analyze(build_network(steps, recipe=feed), 100)
    converted = 1 - (1 - np.exp(-4)) / 4
    product, performance = summary["products"][0], summary["performance"]
    assert product["nominal"] == approx(0.75 * converted / 2, rel=1e-4)
    assert product["yield"]["nominal"] == approx(0.75 * converted, rel=1e-4)
    assert product["selectivity"]["nominal"] == approx(0.75, rel=1e-4)
    assert performance["conversion"]["nominal"] == approx(converted, rel=1e-4)
    half = performance["time_to_conversion"]["nominal"]
    assert half / 100 - (1 - np.exp(-0.04 * half)) / 4 == approx(0.5, abs=1e-4)
    assert summary["flux"]["R1"]["forward"] == approx(product["nominal"], rel=2e-3)


def test_a_run_explores_a_burst_after_a_late_addition_and_follows_a_new_recipe(tmp_path):
    steps = "reaction,kf\nA + B -> X,1e10\nX -> Y,1e12\nY -> P,1e-3\nA + C -> W,1\n"
    path = folder(tmp_path / "net", "species,c0\nA,1\nB,0\nC,0\nX,0\nY,0\nP,0\nW,0\n", steps)
    dose = {"time": "10 d", "add": {"B": 0.5}}
    explorer = {"kind": "table", "network": str(path)}
    scenario = {
        "t_max": 865_000,
        "recipe": [dose],
        "explorer": explorer,
        "analysis": {"report": False},
    }
    summary = run_here(scenario, tmp_path / "run")
    amounts = {each["species"]: each["nominal"] for each in summary["products"]}
    assert amounts["P"] == approx(0.5 * (1 - np.exp(-1)), rel=1e-3)
    assert not summary["unsolved_members"]
    again = simulate(tmp_path / "run/reduced", [865_000])
    assert again["P"][0, 0] == approx(amounts["P"], rel=1e-3)
    changes = {"recipe": [dose, {"time": 1, "add": {"C": 0.75}}]}
    summary = resume_run(tmp_path / "run", changes=changes, workers=0).wait()
    assert (summary["products"][0]["species"], summary["products"][0]["nominal"]) == (
        "W",
        approx(0.75),
    )
