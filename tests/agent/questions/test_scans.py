"""Scans against closed forms."""

import csv
import json

import numpy as np
import pytest
from pytest import approx
from scipy import constants
from scipy.stats import norm

from agent import build_report, scan
from agent.cli import main
from agent.output.report.data import ReportData
from network_store import InputError, build_network
from tests.agent.output.test_figures import assert_legible
from tests.network_store.tables import RT, folder
from tests.peer import eyring

R = constants.R / 1e3
LIGANDS = (
    "reaction,forward,sigma,ligand\nA -> P,80,2,L1\nA -> P,82,2,=L2\nA -> Q,81,3,\nA -> P,95,2,L3\n"
)


def quantity(summary, kind, *species):
    own = (q for q in summary["quantities"] if q["kind"] == kind)
    return next(q for q in own if not species or q["species"] == list(species))


def column(summary, kind, *species, key="nominal"):
    return np.array([point[key] for point in quantity(summary, kind, *species)["points"]])


def test_orders_and_activation_energy_of_a_saturating_cycle():
    network = build_network(
        [
            "S + E = ES; ΔH‡ = 20; ΔS‡ (J/mol K) = 0",
            "ES + B -> P + E; ΔH‡ = 60; ΔS‡ (J/mol K) = -30",
        ],
        {
            n: {"H": h, "S (J/mol K)": s}
            for n, h, s in [*[(n, 0, 0) for n in "SEB"], ("ES", -25, -50)]
        }
        | {"P": {}},
        concentrations={"S": 0.1, "E": 1e-7, "B": 5.0},
        temperature=300,
    )
    heats, amounts = np.array([280.0, 320.0]), np.array([1e-3, 0.02, 1.0])
    vary = {"temperature": heats, "S": "1mM,20mM,1M"}
    summary = scan(network, "1h", vary=vary, workers=1).summary
    heat, s = (each.ravel() for each in np.meshgrid(heats, amounts, indexing="ij"))
    bound = 1 / (1 + np.exp((-25 + 0.05 * heat) / (R * heat)) / s)
    rate = eyring(60 + 0.03 * heat, heat) * 5.0 * 1e-7 * bound
    assert column(summary, "initial_rate") == approx(rate, rel=0.01)
    assert column(summary, "order", "S") == approx(1 - bound, abs=0.005)
    assert column(summary, "activation_energy") == approx(60 + R * heat - 25 * (1 - bound), abs=0.1)
    assert summary["roles"] == {"substrate": "S", "product": "P", "catalyst": "E"}


def test_a_dimeric_resting_state_halves_the_order_in_the_catalyst():
    steps = ["D = 2 M; kf = 10; kr = 1e9", "M + S -> M + P; k = 20"]
    network = build_network(steps, concentrations={"D": 1e-3, "S": 1})
    summary = scan(network, 1e5, vary={"D": "1e-3:1e-2:2", "S": [1]}, product="P").summary
    assert column(summary, "order", "D") == approx([0.5, 0.5], abs=0.005)
    assert column(summary, "order", "S") == approx([1, 1], abs=0.005)


def test_the_best_time_for_an_intermediate_rests_on_the_same_members():
    steps = ["A -> I; k = 0.02", "I -> P; k = 0.005"]
    network = build_network(steps, concentrations={"A": 1}, rate_uncertainty=1.2)
    times = np.array([30, 92, 300.0])  # the top is at ln(4) / 0.015
    summary = scan(network, vary={"time": times}, product="I", members=65).summary
    exact = 4 / 3 * (np.exp(-0.005 * times) - np.exp(-0.02 * times))
    assert column(summary, "yield", "I") == approx(exact, abs=1e-4)
    best = quantity(summary, "yield", "I")["best"]
    assert (best["at"], best["chance_best"], best["at_the_end_of"]) == ([92], 1, [])


def test_variants_share_the_errors_of_shared_rows_alone(tmp_path, capsys, monkeypatch):
    path, out = folder(tmp_path / "net", None, LIGANDS), tmp_path / "out"
    flags = "--c0 A=1 --t-max 1d --vary ligand --vary temperature=298.15,310 --set product=P"
    assert (
        main(["scan", str(path), *flags.split(), "--out", str(out), "--set", "report=false"]) == 0
    )
    assert "Highest yield of P: ligand L1" in capsys.readouterr().out
    summary = json.loads((out / "summary.json").read_text())
    assert "used unchanged at 310 K" in summary["warnings"][0]
    with (out / "scan.csv").open(encoding="utf-8-sig") as file:
        rows = [r for r in csv.DictReader(file) if r["temperature (K)"] == "298.15"]
    rows = [r for r in rows if (r["quantity"], r["species"]) == ("selectivity", "P")]
    assert [row["ligand"] for row in rows] == ["L1", "'=L2", "L3"]
    wins = norm.cdf(2 / np.sqrt(8))
    assert [float(r["chance_best_variant"]) for r in rows] == approx([wins, 1 - wins, 0], abs=0.03)
    gaps = 1 + norm.ppf([0.5, 0.05, 0.95]) * np.sqrt(13)
    found = [float(rows[0][key]) for key in ("nominal", "low", "high")]
    assert found == approx(1 / (1 + np.exp(-gaps / RT)), abs=0.02)
    assert_legible(ReportData(summary, {}), monkeypatch, ("scan", "best"))
    monkeypatch.setattr("agent.output.report.writing.draw", lambda *_: None)
    assert "=L2" in build_report(out).read_text()


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "vary one thing or more"),
        ({"temprature": "280:300"}, "did you mean 'temperature'"),
        ({"temperature": "20:80C"}, "needs its unit at both ends"),
        ({"A": "1:2:900", "time": "1:2:9"}, "8100 points"),
        ({"A": [-1]}, "negative"),
        ({"A": 3}, "give 1 to 1000 values"),
        ({"ligand": None}, "no such column"),
    ],
)
def test_a_wrong_axis_is_named(vary, message):
    with pytest.raises(InputError, match=message):
        scan(build_network("A -> B; k = 1", concentrations={"A": 1}), 1, vary=vary)


def test_a_loading_stays_as_the_substrate_is_varied(tmp_path):
    path = folder(
        tmp_path, "species,c0\nA,0.1\ncat,25 mol%\nP,0\n", "reaction,k\nA + cat -> P + cat,1\n"
    )
    summary = scan(path, 1000, vary={"A": [0.1, 1]}).summary
    assert column(summary, "time") == approx([np.log(2) / 0.025] * 2, rel=1e-3)
    assert column(summary, "initial_rate") == approx([0.0025, 0.025], rel=0.01)


def test_variants_with_substrates_of_their_own_and_a_product_that_goes_again():
    variants = {
        name: build_network(
            [f"{name} -> P; k = {k}", "P -> Q; k = 0.01"], concentrations={name: 0.1}
        )
        for name, k in (("A", 1), ("X", 2))
    }
    summary = scan(variants, 1e4, product="P").summary
    assert quantity(summary, "time")["best"]["at"] == ["X"]
    assert column(summary, "initial_rate") == approx([0.1, 0.2], rel=0.01)


def test_a_lag_is_warned_of_and_a_time_is_not_compared_along_time(capsys, tmp_path):
    steps = "reaction,k\nA + B -> I,0.05\nI -> P,0.005\n"
    path = folder(tmp_path / "net", "species,c0\nA,0.1\nB,0.2\nI,0\nP,0\n", steps)
    axes = ["--vary", "B=0.2,0.4", "--vary", "time=1h,2h", "--set", "report=false"]
    assert main(["scan", str(path), *axes, "--out", str(tmp_path / "out")]) == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert any("forms with a lag" in each for each in summary["warnings"])
    assert column(summary, "time", key="chance_best").tolist() == [0, 0, 0, 1]
    assert "conversion: B 0.4 mol/L. There" in capsys.readouterr().out


def rivals():
    return build_network(
        ["A -> P; ΔH‡ = 70; ΔS‡ (J/mol K) = -40", "A -> Q; ΔH‡ = 82; ΔS‡ (J/mol K) = -15"],
        {"A": {"c0": 1}, "P": {}, "Q": {}},
    )


def test_an_eyring_plot_gives_back_the_enthalpies_and_entropies(monkeypatch):
    summary = scan(
        rivals(), "1 d", vary={"temperature": [280, 300, 320]}, compare=["P", "Q"]
    ).summary
    fits = {
        each["kind"]: (each["enthalpy"]["nominal"], 1e3 * each["entropy"]["nominal"])
        for each in summary["eyring"]
    }
    assert fits["ratio"] == approx((12, 25), abs=0.05)
    assert fits["rate_constant"] == approx((70, -40), abs=0.1)
    assert_legible(ReportData(summary, {}), monkeypatch, ("eyring",))


def test_three_axes_have_an_order_along_each(tmp_path, capsys):
    tables = folder(
        tmp_path / "in", "species,c0\nA,1\nB,1\nP,0", "reaction,forward\nA + 2 B -> P,80"
    )
    vary = ["--vary=A=0.1,0.2", "--vary=B=1,2", "--vary=temperature=290,300"]
    assert not main(["scan", str(tables), "--t-max=1d", *vary, "--out", str(tmp_path / "out")])
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    for name, order in (("A", 1), ("B", 2)):
        assert column(summary, "order", name) == approx([order] * 8, abs=0.02)
    assert "Order in A" in capsys.readouterr().out and (tmp_path / "out/report.html").exists()


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_alike_variants_share_that_part_of_their_errors(tmp_path, correlation):
    tables = folder(tmp_path, "species,c0\nA,1\nP,0\nQ,0", LIGANDS)
    vary = {"ligand": ["L1", "=L2"]}
    summary = scan(tables, 1e5, vary=vary, alike=correlation, targets="P").summary
    wins = norm.cdf(2 / np.sqrt(8 * (1 - correlation)))
    chances = [each["chance_best"] for each in quantity(summary, "yield", "P")["points"]]
    assert chances == approx([wins, 1 - wins], abs=0.03)
