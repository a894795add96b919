"""A network that knows H and S, or Arrhenius' parameters, against its formulas."""

import numpy as np
import pytest
from pytest import approx

from agent import analyze, start_run
from network_store import KinscoutWarning, write_network
from network_store.conditions.temperature import at_temperature
from network_store.model.rates import rate_constants
from simulators import simulate
from tests.network_store.tables import folder, quietly, warned

R = 8.314462618e-3
SPECIES = "species,c0,H,S\nA,1,0,0\nB,0,-8,-10\nTS,,70,-80\n"
STEP = "reaction,ts\nA = B,TS\n"


def eyring(enthalpy, entropy, t):
    return 2.083661912e10 * t * np.exp(entropy / 1000 / R - enthalpy / (R * t))


def constants(network, t, member=0):
    moved = at_temperature(network, t)
    return np.array([rate_constants(moved, r, t, member) for r in moved.reactions.values()])


@pytest.mark.parametrize("t", [200.0, 350.0, 1234.5])
@pytest.mark.parametrize(
    ("species", "steps"),
    [
        (SPECIES, STEP),
        (
            "species,ΔH (kJ/mol),S / J mol-1 K-1\nA,0,0\nB,-8,-10\n",
            "reaction,ΔH‡,ΔS‡\nA = B,70,-80\n",
        ),
        (None, "reaction,ΔH‡,ΔS‡,ΔH‡ rev,ΔS‡ rev\nA = B,70,-80,78,-70\n"),
        ("species,G,H,S\nA,0,0,0\nB,-5.0185,-8,-10\nTS,93.852,70,-80\n", STEP),
    ],
    ids=["species", "barrier", "two barriers", "beside G"],
)
def test_enthalpy_and_entropy(tmp_path, species, steps, t):
    path, expected = folder(tmp_path, species, steps), [eyring(70, -80, t), eyring(78, -70, t)]
    for network in (quietly(path), quietly(path, temperature=t)):
        assert constants(network, t)[0] == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "steps",
    [
        "reaction,A (1/min),n,Ea (kcal/mol)\nA -> B,6e9,0.5,20\n",
        "reaction,log A,n,Ea\nA -> B,8,0.5,83.68\n",
    ],
)
def test_arrhenius(tmp_path, steps):
    expected = 1e8 * 500**0.5 * np.exp(-83.68 / (R * 500))
    assert constants(quietly(folder(tmp_path, None, steps)), 500)[0] == approx(
        [expected, 0], rel=1e-6
    )


@pytest.mark.parametrize("name", ["tables", "book.xlsx"])
def test_all_that_is_worked_out_holds_at_another_temperature_once_written(tmp_path, name):
    """Reading the original at that temperature interpolates none of it."""
    species = (
        "species,c0,H,S,group\nA1,1,0,0,A\nA2,0,6,15,A\nB,1,0,0,\nAB,0,-60,-120,\nC,0,-90,-100,\n"
        "TS,,12,-20,\nTS2,,30,-110,\n"
    )
    steps = (
        "reaction,ts,kappa,A,Ea\nA1 + B = AB,TS,2,,\nAB = C,TS2,,,\nA2 + B = C,barrierless,,,\n"
        "A2 -> C,,3,1e9,50\n"
    )
    path = folder(tmp_path / "in", species, steps)
    options = {"sigma": 3.0, "standard_state": "1atm", "diffusion_limit": 1e9}
    write_network(quietly(path, **options), tmp_path / name)
    direct = quietly(path, temperature=420.0, **options)
    for member in (0, 7):
        found = constants(quietly(tmp_path / name), 420.0, member)
        assert found == approx(constants(direct, 420.0, member), rel=2e-3)
    share = 1 / (1 + np.exp((6 - 0.015 * 420) / (R * 420)))
    assert constants(direct, 420.0)[3, 0] == approx(3e9 * np.exp(-50 / (R * 420)) * share)


def test_the_interval_of_an_analysis_follows(tmp_path):
    network = quietly(folder(tmp_path, SPECIES.replace("-8,", "-80,"), STEP), sigma=1.0)
    summary = analyze(network, 1e4, temperature=350.0, report=False)
    half = summary["performance"]["time_to_conversion"]
    expected = np.log(2) / eyring(70 + 1.645 * 2**0.5 * np.array([0, -1, 1]), -80, 350)
    assert [half[key] for key in ("nominal", "low", "high")] == approx(expected, rel=0.03)
    assert summary["sampling"]["drawn"] and not any("unchanged" in w for w in summary["warnings"])


def test_a_run_keeps_it(tmp_path):
    explorer = {"kind": "table", "network": str(folder(tmp_path / "in", SPECIES, STEP))}
    scenario = {"t_max": "1 h", "temperature": "80 °C", "explorer": explorer}
    start_run(scenario | {"analysis": {"report": False}}, tmp_path / "run", workers=0).wait()
    network = quietly(tmp_path / "run/explored")
    assert network.temperature == 353.15
    assert constants(network, 300)[0, 0] == approx(eyring(70, -80, 300), rel=1e-6)


def test_what_knows_only_its_free_energy_says_so_and_keeps_its_barrier(tmp_path):
    steps = 'reaction,ts,"ts_energy (kJ/mol, 298.15 K)"\nA = B,TS,\nB = A,,80\n'
    path = folder(tmp_path, SPECIES, steps)
    network, doubts = warned(path, temperature=400.0)
    assert "the numbers of R2 belong to 298.15 K" in doubts
    assert constants(network, 400)[1, 0] == approx(eyring(85.0185, 0, 400), rel=1e-6)
    with pytest.warns(KinscoutWarning, match="numbers of R2 belong"):
        simulate(quietly(path), [1.0], 400.0)
    with pytest.warns(KinscoutWarning, match="numbers of R2 belong"):
        write_network(quietly(path), tmp_path / "model.xml", temperature=400.0)


def test_degrees_celsius_by_mistake(tmp_path):
    with pytest.warns(KinscoutWarning, match="if you mean 80 °C"):
        simulate(quietly(folder(tmp_path, SPECIES, STEP)), [1.0], 80.0)
