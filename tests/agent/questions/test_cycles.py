"""The energy span, the speciation and their figures, against closed forms."""

import csv

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from agent import analyze
from agent.output.report.profiles import profiles_of
from network_store import read_network, write_network
from tests.agent.output.cases import numbers, page_text, report_data_of
from tests.agent.output.test_figures import assert_legible
from tests.network_store.tables import RT, folder

CYCLE = "reaction,ts\ncat + S = I1,TSa\nI1 = I2,TSb\nI2 = cat + P,TSc\n"
ENERGIES = {"I1": -10, "I2": -30, "TSa": 30, "TSb": 50, "TSc": 20}

ASYMMETRIC = {
    "species": (
        "species,c0,energy,sigma\ncat,0.002,0,0\ndimer,0,-36,2\nketone,0.2,0,0\nborane,0.3,0,0\n"
        "hydride,0,4,2\nalkoxide-R,0,-48,2\nalkoxide-S,0,-45,2\n(R)-ester,0,-95,0\n"
        "(S)-ester,0,-95,0\nTS1,,40,2\nTS2-Re,,60,2\nTS2-Si,,68,2\nTS3-R,,8,2\nTS3-S,,12,2\n"
    ),
    "reactions": (
        "reaction,ts\n2 cat = dimer,barrierless\ncat + borane = hydride,TS1\n"
        "hydride + ketone = alkoxide-R,TS2-Re\nhydride + ketone = alkoxide-S,TS2-Si\n"
        "alkoxide-R = cat + (R)-ester,TS3-R\nalkoxide-S = cat + (S)-ester,TS3-S\n"
    ),
}


def analysed(tmp_path, more="", substrate=1, sigmas=None, t_max="1 d", **energies):
    """The substrate and the product are both fixed, so a steady state lasts."""
    rows = [f"{n},,{g},,{(sigmas or {}).get(n, 0)}" for n, g in (ENERGIES | energies).items()]
    head = f"species,c0,energy,fixed,sigma\ncat,1e-3,0,,0\nS,{substrate},0,yes,0\nP,1,-60,yes,0\n"
    return analyze(folder(tmp_path, head + "\n".join(rows), CYCLE + more), t_max, report=False)


@pytest.mark.parametrize(
    ("changes", "span", "intermediate", "saddle"),
    [
        ({"I1": -25, "I2": -5}, 50 + 25, "I1", "TSb"),
        ({"I2": -80, "TSa": 70, "TSb": 30, "TSc": -10}, 70 + 80 - 60, "I2", "TSa"),
        ({"I1": -5, "I2": -5, "substrate": 1e-4}, 50, "cat", "TSb"),
        ({"more": "I1 = off,TSd", "I2": 0, "off": -35, "TSd": 20}, 50 + 35, "off", "TSb"),
        ({"more": "2 cat = dimer,TSd", "dimer": -70, "TSd": 0}, 50 + 70 / 2, "dimer", "TSb"),
    ],
)
def test_span_and_determining_states(tmp_path, changes, span, intermediate, saddle):
    summary = analysed(tmp_path, **changes)
    assert summary["performance"]["energy_span"]["nominal"] == approx(span)
    assert summary["determining_states"] == {
        "intermediate": intermediate,
        "transition_state": saddle,
    }
    assert not any("steady" in each for each in summary["warnings"])


def test_each_state_has_its_chance_to_be_the_determining_one(tmp_path):
    summary = analysed(tmp_path, I1=-25, I2=-5, TSc=47, sigmas={"TSb": 3, "TSc": 4})
    chances = {each["name"]: each["chance"] for each in summary["cycle"]["span"]["chances"]}
    wins = norm.cdf(3 / 5)
    assert chances == approx({"I1": 1, "TSb": wins, "TSc": 1 - wins}, abs=0.05)


def test_a_span_before_the_first_turnover_is_warned_of(tmp_path):
    warnings = analysed(tmp_path, I2=-5, t_max=1e-3)["warnings"]
    assert any("assumes a steady state, but the catalyst has turned" in each for each in warnings)


def test_a_slow_precatalyst_is_no_resting_state(tmp_path):
    species = "species,c0,energy\npre,1e-3,20\nS,1,0\ncat,,0\nI,,-5\nP,,-60\n"
    reactions = "reaction,ts_energy\npre -> cat,125\ncat + S = I,30\nI = cat + P,45\n"
    summary = analyze(folder(tmp_path, species, reactions), "1 h", report=False)
    assert summary["determining_states"]["intermediate"] != "pre"
    assert any("not in equilibrium with the cycle" in each for each in summary["warnings"])


def test_speciation_reaches_boltzmann_shares(tmp_path):
    cycle = analysed(tmp_path, I1=-2, I2=0, TSb=70)["cycle"]
    last = {each["species"]: each["nominal"][-1] for each in cycle["speciation"]}
    bound = 1 / (1 + np.exp(-2 / RT))
    assert last == approx({"I1": bound, "cat": 1 - bound}, rel=1e-3)


@pytest.fixture(scope="module")
def asymmetric(tmp_path_factory):
    root = tmp_path_factory.mktemp("asymmetric")
    return root / "out", analyze(folder(root / "in", **ASYMMETRIC), "2 h", out=root / "out")


def test_rival_profiles_share_a_panel_with_their_difference_and_the_span(asymmetric):
    found = profiles_of(report_data_of(asymmetric[0]))
    assert (found.main.product, found.rival.product) == ("(R)-ester", "(S)-ester")
    assert found.difference.values == approx(8 + norm.ppf([0.5, 0.05, 0.95]) * 8**0.5, abs=0.6)
    assert (found.span.resting_state, found.span.level) == ("dimer", approx(-18))


def test_the_figures_of_a_cycle_are_legible(asymmetric, monkeypatch):
    assert_legible(report_data_of(asymmetric[0]), monkeypatch, ("cycle", "profile", "speciation"))
    parts = {row["leads to"]: row["part"] for row in numbers(asymmetric[0], "cycle")}
    assert (parts["dimer"], parts["alkoxide-R"], parts["alkoxide-S"]) == (
        "branch",
        "cycle",
        "rival",
    )


def test_transition_states_keep_their_names(asymmetric, tmp_path):
    out, _ = asymmetric
    assert "TS2-Re" in page_text(out)
    for table in ("steps.csv", "figures/profile.csv", "figures/rate_control.csv"):
        with (out / table).open(encoding="utf-8-sig") as file:
            assert any("TS2-Re" in row for row in csv.reader(file)), table
    write_network(read_network(out / "explored"), tmp_path / "again")
    reactions = read_network(tmp_path / "again").reactions.values()
    assert [(r.ts_name, r.is_barrierless) for r in reactions][:2] == [("", True), ("TS1", False)]


def test_a_barrierless_reaction_has_no_peak(tmp_path):
    species = "species,c0,energy\ncat,1e-3,0\nS,1,0\nI,,-5\nP,,-60\nTS,,60\n"
    tables = folder(
        tmp_path / "in", species, "reaction,ts\ncat + S = I,barrierless\nI = cat + P,TS"
    )
    analyze(tables, "1 h", out=tmp_path / "out", report=False)
    assert profiles_of(report_data_of(tmp_path / "out")).main.is_shown == [1, 0, 1, 1, 1]


def test_results_are_a_dictionary_and_a_table(asymmetric):
    pytest.importorskip("pandas")
    _, results = asymmetric
    frame = results.to_frame().set_index("quantity")
    assert isinstance(results, dict) and frame.loc["energy span", "nominal"] == approx(60 + 18)
    assert "<td>TS2-Re</td>" in results._repr_html_()


def test_the_published_rhodium_cycle(reference_data, tmp_path):
    """Abdullayev et al., ACS Catal. 2025, 15, 4739: I7 rests, and I8 -> I9 controls the rate."""
    with (reference_data / "chemistry/metals/hydroformylation/steps.csv").open() as file:
        steps = [row for row in csv.DictReader(file) if row["cycle"] == "0L"]
    rows = [
        f"{' + '.join(s['reactants'].split())} = {' + '.join(s['products'].split())},"
        f"{s['g_forward_kcal']},{s['g_reverse_kcal']}"
        for s in steps
    ]
    species = "species,c0\nI1_0L,5e-4\nCO,0.05\nH2,0.05\nete,0.05\nprod,0\n"
    species += "".join(f"I{number}_0L,0\n" for number in range(2, 10))
    reactions = "\n".join(["reaction,forward (kcal/mol),reverse (kcal/mol)", *rows])
    summary = analyze(folder(tmp_path, species, reactions), "10 h", temperature=350, report=False)
    assert summary["determining_states"] == {"intermediate": "I7_0L", "transition_state": "R8"}
    climb = (7.49 - 4.00) + (15.84 - 6.76) + 11.41
    assert summary["performance"]["energy_span"]["nominal"] == approx(climb)
