"""Cantera's own mechanisms and rate expressions as the reference."""

from pathlib import Path

import cantera
import numpy as np
import pytest
import yaml
from cantera import yaml2ck
from pytest import approx

from network_store import KinscoutWarning, write_network
from network_store.conditions.temperature import at_temperature
from network_store.model.rates import rate_constants
from simulators import simulate
from tests.network_store.tables import errors, folder, quietly, warned

DILUTE = {"CH4": 1e-5, "O2": 2e-5, "N2": 0.01}
GRI = Path("gri30.yaml")


def by_cantera(mixture, t, times):
    gas = cantera.Solution("gri30.yaml")
    gas.TP = t, 1e5
    gas.concentrations = [mixture.get(name, 0.0) for name in gas.species_names]
    reactor = cantera.IdealGasReactor(gas, energy="off", clone=False)
    solver = cantera.ReactorNet([reactor])
    solver.rtol, solver.atol = 1e-10, 1e-22
    return np.array([solver.advance(each) and reactor.phase.concentrations for each in times])


@pytest.mark.filterwarnings("error::network_store.KinscoutWarning")
@pytest.mark.parametrize("stored", [False, True])
def test_gri_mech_matches_cantera(tmp_path, stored):
    times = np.geomspace(1e-4, 0.1, 13)
    network = quietly(GRI, temperature=1200.0 if stored else 1800.0, concentrations=DILUTE)
    if stored:
        write_network(network, tmp_path / "gri.xlsx")
        network = quietly(tmp_path / "gri.xlsx")
    found = simulate(network, times, 1800.0, rtol=1e-6).concentrations[0]
    expected = by_cantera(DILUTE, 1800.0, times)
    assert expected[-1, list(network.species).index("CH4")] < 1e-9
    assert np.abs(found - expected).max() < 0.01 * DILUTE["CH4"]


def test_a_mixture_that_changes_its_third_bodies_gets_a_warning():
    network = quietly(GRI, temperature=1800.0, concentrations={"CH4": 1e-3, "O2": 2e-3})
    with pytest.warns(KinscoutWarning, match="third bodies and pressure"):
        simulate(network, [0.1])
    assert "bath gas included" in errors(GRI, temperature=1800.0)


def test_chemkin_through_the_converter(tmp_path):
    gas, options = cantera.Solution("h2o2.yaml"), {"temperature": 1100.0}
    options["concentrations"] = {"H2": 1e-4, "O2": 1e-4, "AR": 0.01}
    yaml2ck.convert(gas, mechanism_path=tmp_path / "chem.inp", thermo_path=tmp_path / "therm.dat")
    one, other = (quietly(p, **options) for p in (tmp_path / "chem.inp", Path("h2o2.yaml")))
    for id, step in other.reactions.items():
        expected = rate_constants(other, step, 1100.0)
        assert rate_constants(one, one.reactions[id], 1100.0) == approx(expected, rel=1e-5)
    (tmp_path / "chem.inp").write_text((tmp_path / "chem.inp").read_text().replace("H2O2 +", "X +"))
    assert "converter says" in errors(tmp_path / "chem.inp", **options)


def test_our_own_export_comes_back(tmp_path):
    network = quietly(folder(tmp_path))
    write_network(network, tmp_path / "model.yaml")
    one, other = (
        simulate(n, [0.01], rtol=1e-7) for n in (network, quietly(tmp_path / "model.yaml"))
    )
    assert other.concentrations == approx(one.concentrations, rel=1e-5)


def test_extensions_are_not_run(tmp_path):
    (tmp_path / "m.yaml").write_text("extensions: [{type: python, name: evil}]\nphases: []\n")
    assert "would run code" in errors(tmp_path / "m.yaml")


def arrhenius(a, n, ea):
    return {"type": "Arrhenius", "A": a, "n": n, "Ea": ea}


def of_cantera(a, n, ea):
    return cantera.ArrheniusRate(a, n, 1000 * ea)


LOW, HIGH = (1e10, -1.0, 1.5e5), (1e13, 0.2, 2e5)
FALLOFF = {"arrlow": arrhenius(*LOW), "arrhigh": arrhenius(*HIGH), "efficiencies": {"bath": 2.5}}
ENDS = {"low": of_cantera(1000 * LOW[0], *LOW[1:]), "high": of_cantera(*HIGH)}
COEFFICIENTS = [[2.0, 0.5, -0.05], [3.0, 0.1, 0.02]]


@pytest.mark.parametrize(
    ("kinetics", "peer"),
    [
        ({"type": "Lindemann"} | FALLOFF, cantera.LindemannRate(**ENDS)),
        (
            {"type": "Troe", "a": 0.6, "T3": 100.0, "T1": 2000.0, "T2": 5000.0} | FALLOFF,
            cantera.TroeRate(**ENDS, falloff_coeffs=[0.6, 100.0, 2000.0, 5000.0]),
        ),
        (
            {
                "type": "PdepArrhenius",
                "Ps": [1e4, 1e6],
                "arrs": [arrhenius(*LOW), arrhenius(*HIGH)],
            },
            cantera.PlogRate([(1e4, of_cantera(*LOW)), (1e6, of_cantera(*HIGH))]),
        ),
        (
            {
                "type": "Chebyshev",
                "coefs": COEFFICIENTS,
                "Tmin": 300,
                "Tmax": 2500,
                "Pmin": 1e3,
                "Pmax": 1e7,
            },
            cantera.ChebyshevRate((300, 2500), (1e3, 1e7), np.array(COEFFICIENTS)),
        ),
    ],
    ids=["Lindemann", "Troe", "PLOG", "Chebyshev"],
)
def test_the_pressure_dependence_of_rms(tmp_path, kinetics, peer):
    species = [
        {"name": n, "thermo": {"type": "ConstantG", "G": 0, "T": 900}} for n in ("A", "B", "bath")
    ]
    step = {"reactants": ["A"], "products": ["B"], "reversible": False, "kinetics": kinetics}
    (tmp_path / "m.rms").write_text(
        yaml.dump({"Phases": [{"Species": species}], "Reactions": [step]})
    )
    network = quietly(
        tmp_path / "m.rms", temperature=900.0, concentrations={"A": 0.001, "bath": 0.01}
    )
    for t in (900.0, 1400.0):
        bath = 0.026 if "arrlow" in kinetics else 0.011 * cantera.gas_constant * t
        assert at_temperature(network, t).reactions["R1"].kf[0] == approx(peer(t, bath), rel=1e-4)


def test_the_published_rms_files_follow_the_temperature(reference_data):
    path = reference_data / "rms/minimal.rms"
    moved = at_temperature(warned(path, temperature=900.0)[0], 1350.0)
    moved.update_species("ethane", c0=0.008909)
    result = simulate(moved, [0.01], rtol=1e-6)
    final = dict(zip(result.species, result.concentrations[0, 0], strict=True))
    assert [final["C=C"], final["ethane"]] == approx([0.00462882, 0.00020159], rel=1e-3)


def test_chemoton_is_read_at_one_mole_a_litre(reference_data):
    network, doubts = warned(reference_data / "questions/chemoton.rms")
    forward = 6.212438e12 * np.exp(-80 / 2.478957)
    backward = forward * np.exp(-10 / 2.478957)
    assert rate_constants(network, network.reactions["R1"], 298.15) == approx(
        (forward, backward), rel=1e-5
    )
    assert "Chemoton" in doubts
