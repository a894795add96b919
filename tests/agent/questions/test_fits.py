"""Fits against a published optimum and a closed form, and what they say of a wrong mechanism."""

import json
import shutil

import numpy as np
import pytest
from pytest import approx

from agent import analyze, fit
from agent.cli import main
from agent.output.report.data import ReportData
from network_store import InputError, build_network, read_network, write_network
from network_store.model.rates import log_constants
from tests.agent.output.test_figures import assert_legible
from tests.network_store.tables import RT
from tests.peer import barrier_for, eyring

TIMES = np.linspace(10, 200, 12)
NOISE = 0.004 * np.random.default_rng(0).normal(size=12)


def decay(barrier, sigma, **options):
    steps = [f"A -> B; forward = {barrier} ± {sigma}"]
    return build_network(steps, concentrations={"A": 1}, **options)


@pytest.mark.parametrize("guess", [None, (185, 130, -15, -70)])
def test_alpha_pinene_gives_the_known_optimum(reference_data, tmp_path, guess):
    path = shutil.copytree(reference_data / "measured/alpha-pinene", tmp_path / "net")
    if guess:
        head, *rows = (path / "reactions.csv").read_text().splitlines()
        rows = [f"{row.split(',')[0]},{top},20" for row, top in zip(rows, guess, strict=True)]
        (path / "reactions.csv").write_text("\n".join([head, *rows]))
    flags = [
        "--measured",
        path / "measured.csv",
        "--out",
        tmp_path / "fit",
        "--set",
        "report=false",
    ]
    assert main(["fit", *map(str, [path, *flags])]) == 0
    fitted = read_network(tmp_path / "fit/fitted")
    both = [log_constants(fitted, step, 462.65) for step in fitted.reactions.values()]
    logs = np.array([*(each[0] for each in both), both[3][1]])
    assert 60 * np.exp(logs[:, 0]) == approx(
        [5.926e-5, 2.963e-5, 2.047e-5, 2.745e-4, 3.998e-5], 0.01
    )
    assert logs[:, 1:].std(axis=1) == approx([0.0086, 0.017, 0.15, 0.085, 0.21], rel=0.25)
    assert json.loads((tmp_path / "fit/summary.json").read_text())["measured"]["explained"]


@pytest.fixture(scope="module")
def equilibrium():
    """One ratio is measured, which fixes the difference of two energies and nothing else."""
    species = {"A": {"energy": "0 ± 3", "c0": 1}, "B": {"energy": "0 ± 4"}}
    network = build_network("A = B; ts_energy = 50 ± 2", species)
    return network, {"time (h)": [1], "B": [f"{1 / (1 + np.exp(2 / RT))} ± 0.002"]}


def test_what_the_data_cannot_fix_stays_as_bayes_has_it(equilibrium, monkeypatch):
    result = fit(*equilibrium, workers=1)
    found = {each["name"]: each for each in result.summary["energies"]}
    assert [found[name]["shift"] for name in "AB"] == approx([-18 / 25, 32 / 25], abs=0.005)
    assert found["B"]["shift_in_sigmas"] == approx(8 / 25, abs=0.002)
    assert [found[name]["fitted_sigma"] for name in ("A", "B", "R1")] == approx([2.4, 2.4, 2], 0.1)
    assert (found["B"]["fixed"], found["R1"]["fixed"]) == ("partly", "no")
    a, b = (result.network.species[name].energy for name in "AB")
    share = 1 / (1 + np.exp(2 / RT))
    assert (b - a).std() == approx(RT * 0.002 / (share * (1 - share)), rel=0.1)
    assert list(result.to_frame()["name"]) == list(found)
    assert_legible(ReportData(result.summary, {}), monkeypatch, ("measured", "shifts"))
    monkeypatch.setattr("agent.output.report.writing.draw", lambda *_: None)
    assert "can explain the data" in result._repr_html_()


def test_members_alone_serve_as_the_prior_and_data_are_not_counted_twice_unseen(tmp_path):
    write_network(decay(84, 3, members=400), tmp_path)
    data = {"t (s)": TIMES, "A": np.exp(-0.02 * TIMES) + NOISE}
    result = fit(tmp_path, data, members=50)
    assert result.network.reactions["R1"].ts_energy[0] == approx(barrier_for(0.02), abs=0.03)
    assert "twice" in fit(result.network, data, members=3).summary["warnings"][-1]


def test_experiments_at_other_temperatures_and_concentrations():
    step = "2 A -> B; ΔH‡ = 60 ± 6; ΔS‡ (J/mol K) = -50"
    rows = [
        {
            "T (K)": heat,
            "[A]0": c0,
            "t (s)": t,
            "A": 1 / (1 / c0 + 2 * eyring(64 + 0.05 * heat, heat) * t),
        }
        for heat, c0 in ((280, 1.0), (310, 0.1))
        for t in TIMES
    ]
    network = build_network(step, concentrations={"A": 0.5}, temperature=300)
    summary = fit(network, rows, error="1%", members=3).summary
    assert summary["energies"][0]["shift"] == approx(4, abs=0.005)
    assert summary["measured"]["chi_square"] < 0.01


@pytest.mark.parametrize(
    ("values", "sigma", "error", "fault"),
    [
        (np.exp(-0.02 * TIMES), 3, None, None),
        (np.exp(-0.02 * TIMES), 3, 0.004, None),
        (0.3 + 0.7 * np.exp(-0.05 * TIMES), 3, 0.004, "misfit"),
        (0.3 + 0.7 * np.exp(-0.05 * TIMES), 3, None, "pattern"),
        (np.exp(-0.002 * TIMES), 1, None, "energies"),
    ],
)
def test_analyze_says_whether_the_model_can_explain_the_data(values, sigma, error, fault):
    data = {"t (s)": TIMES, "A": values + NOISE}
    summary = analyze(decay(83, sigma), 200, measured=data, error=error, rate_control=False)
    assert (summary["measured"]["fault"], summary["measured"]["explained"]) == (fault, not fault)
    assert any("does not explain" in text for text in summary["warnings"]) == bool(fault)


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(InputError, match="too few points"):
        fit(decay(83, 3), {"t (s)": [10, 20], "A": [0.8, 0.6]})
    with pytest.raises(InputError, match="nothing is uncertain"):
        fit(decay(83, 0), {"t (s)": TIMES, "A": NOISE})


def test_a_fit_belongs_to_the_temperature_of_its_data_after_any_first_dilution():
    recipe = [{"time": 0, "volume": 1.0}]
    network = build_network(
        "A -> B; k = 0.01", concentrations={"A": 1}, rate_uncertainty=9, recipe=recipe
    )
    times = np.append(0, TIMES)
    data = {"t (s)": times, "A": np.exp(-0.02 * times) / 2, "T (°C)": [60] * 13}
    fitted = fit(network, data, error=0.001, members=3).network
    assert (fitted.temperature, fitted.reactions["R1"].kf[0]) == (333.15, approx(0.02, rel=1e-3))


def fitted_constant(steps, data, **options):
    """Return the first constant, and the summary."""
    network = build_network(steps, rate_uncertainty=100, **options)
    summary = fit(network, data, members=129).summary
    return summary["steps"][0]["k"], summary


@pytest.mark.filterwarnings("ignore::network_store.KinscoutWarning")
@pytest.mark.parametrize(("header", "start"), [("A (%)", 80.0), ("A (M)", 0.93)])
def test_a_start_below_the_stated_one_does_not_bias_the_constant(header, start):
    times = np.append(0.0, TIMES)
    values = start * (np.exp(-0.005 * times) + np.append(0.0, NOISE) / 2)
    k, _ = fitted_constant(
        ["A -> B; k = 1e-3"], {"t (s)": times, header: values}, concentrations={"A": 1}
    )
    assert k["nominal"] == approx(0.005, rel=0.01)


@pytest.mark.filterwarnings("ignore::network_store.KinscoutWarning")
def test_a_solvent_hides_neither_a_start_nor_a_misfit():
    times = np.append(0.0, TIMES)
    left = 0.2 * (0.5 + 0.5 * np.exp(-0.03 * times))
    data = {"t (s)": times, "A (M)": left, "W (M)": 54.8 + left}
    _, summary = fitted_constant(["A + W -> B; k = 1e-4"], data)
    assert summary["measured"]["experiments"][0]["concentrations"] == approx({"A": 0.2, "W": 55})
    assert summary["measured"]["explained"] is False


def test_an_equilibrium_constant_that_cannot_move_is_named():
    data = {"t (s)": TIMES, "A (M)": np.exp(-0.002 * TIMES) + NOISE}
    _, summary = fitted_constant(["A = B; kf = 1e-3; kr = 1e-3"], data, concentrations={"A": 1})
    assert any("equilibrium constant of A = B" in each for each in summary["warnings"])


def test_an_activation_energy_is_fitted_from_two_temperatures():
    def constant(kelvin):
        return 1e8 * np.exp(-60 / (8.314462618e-3 * kelvin))

    kelvin, times = np.repeat([290.0, 310.0], 12), np.tile(TIMES, 2)
    data = {"T (K)": kelvin, "t (s)": times, "A": np.exp(-constant(kelvin) * times)}
    network = build_network(["A -> B; log A = 11 ± 3; Ea = 75 ± 20"], concentrations={"A": 1})
    k = fit(network, data, error=0.001, temperature=260, members=129).summary["steps"][0]["k"]
    assert k["low"] < constant(260) < k["high"] < 1.2 * k["low"]


@pytest.mark.filterwarnings("ignore::network_store.KinscoutWarning")
def test_published_fits_from_their_files_as_they_are(reference_data):
    """The constants per minute are those of each folder's SOURCE.md."""
    ester, bruno = (reference_data / "measured" / name for name in ("rxnfit-ester", "petab-bruno"))
    cases = [
        (ester / "steps.csv", ester / "sample_timecourse_ref2.csv", [1.277e-4, 8.05e-4]),
        (
            next(bruno.glob("*.xml")),
            bruno / "measured.csv",
            [0.01663, 0.00584, 0.00168, 0.00698, 0.00608],
        ),
    ]
    for path, data, known in cases:
        network = read_network(path, rate_uncertainty=100, in_seconds=True)
        steps = fit(network, data, members=9).summary["steps"][: len(known)]
        assert [60 * each["k"]["nominal"] for each in steps] == approx(known, rel=0.025)
