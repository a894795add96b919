"""Tables as papers print them."""

import numpy as np
import pytest
from pytest import approx

from agent import analyze
from network_store import InputError, read_network, write_network
from network_store.model.rates import rate_constants
from network_store.quantities import kelvin, seconds
from simulators import simulate
from tests.network_store.tables import (
    PREFACTOR,
    RT,
    barriers,
    content,
    errors,
    folder,
    quietly,
    warned,
)

OPEN = "species,c0,energy\nS,1,0\nR,0,\nother,0,\nTS-R,,80\nTS-S,,81.05\n"
BRANCHES = "reaction,ts\nS -> R,TS-R\nS -> other,TS-S\n"


def constants(network, id="R1"):
    return rate_constants(network, network.reactions[id], network.temperature or 298.15)


def lone(path, text, **options):
    return warned(folder(path, None, text), **options)


def test_products_without_energies_form_for_good(tmp_path):
    network = quietly(folder(tmp_path / "in", OPEN, BRANCHES))
    assert constants(network) == approx((PREFACTOR * np.exp(-80 / RT), 0))
    write_network(network, tmp_path / "out")
    assert content(quietly(tmp_path / "out")) == content(network)
    assert "written with ->" in errors(folder(tmp_path / "in", OPEN, BRANCHES.replace("->", "=")))


def test_their_selectivity_has_the_interval_of_its_two_transition_states(tmp_path):
    network = quietly(folder(tmp_path, OPEN, BRANCHES), sigma=1.0)
    summary = analyze(network, 3600, compare=["R", "other"], out=tmp_path / "out")
    ratio = summary["ratios"][0]["ratio"]
    expected = np.exp((1.05 + 1.645 * 2**0.5 * np.array([0, -1, 1])) / RT)
    assert [ratio[key] for key in ("nominal", "low", "high")] == approx(expected, rel=0.05)
    assert (tmp_path / "out/figures/profile.png").exists()


def test_a_chain_of_barriers_needs_no_energies(tmp_path):
    network, _ = lone(tmp_path, "step,ΔG‡\nA → B,80\nB → C,85\n", concentrations={"A": 1})
    write_network(network, tmp_path / "out")
    one, two = PREFACTOR * np.exp(-np.array([80, 85]) / RT)
    middle = one / (two - one) * (np.exp(-one * 50) - np.exp(-two * 50))
    assert simulate(quietly(tmp_path / "out"), [50], rtol=1e-6).concentrations[0, 0, 1] == approx(
        middle, rel=1e-4
    )


@pytest.mark.parametrize(
    ("text", "forward"),
    [
        ("reaction,ΔG‡ (kcal/mol)\nA -> B,20", 83.68),
        ("reaction,∆G≠ / kcal mol⁻¹\nA -> B,20", 83.68),
        ("reaction,DeltaG_act [J/mol]\nA -> B,80000", 80),
        ("reaction,ΔG‡\n,kcal/mol\nA -> B,20", 83.68),
        ("reaction,barrier\nunit,(eV)\nA -> B,1", 96.485),
        ("reaction,barrier\nA -> B,20 kcal/mol", 83.68),
        ("reaction,barrier (10^3 J/mol)\nA -> B,80", 80),
        ("reaction;barrier\nA -> B;80,5 ± 1,5", 80.5),
    ],
)
def test_a_barrier_however_it_is_headed(tmp_path, text, forward):
    network = quietly(folder(tmp_path, None, text))
    assert network.reactions["R1"].ts_energy[0] == approx(forward, rel=1e-5)


@pytest.mark.parametrize("header", ["Grel", "ΔGsol", "ΔΔG", "G298", "G_rel (kJ/mol)", "ΔG°"])
def test_a_free_energy_however_it_is_headed(tmp_path, header):
    network = quietly(folder(tmp_path, f"species,{header}\nA,0\nB,1.5\nC,-20\n"))
    assert barriers(network)[:, 0] == approx([59, 80.5])


@pytest.mark.parametrize(
    ("header", "equation", "cell", "constant"),
    [
        ("k", "A -> B", "2", 2),
        ("k (1/min)", "A -> B", "3", 0.05),
        ("k / h⁻¹", "A -> B", "36", 0.01),
        ("kf (10^-3 s-1)", "A -> B", "2", 2e-3),
        ("k / 10⁻³ s⁻¹", "A -> B", "2", 2e-3),
        ("10^4 k (s-1)", "A -> B", "2", 2e-4),
        ("k (x10-2 M-1 min-1)", "A + B -> C", "6", 1e-3),
        ("k1,k-1", "A -> B", "2,0", 2),
        ("log(A/s-1),Ea/R (K)", "A -> B", "2,298.15", 100 / np.e),
        ("k (mM-1 s-1)", "A + B -> C", "2", 2e3),
        ("k (dm3 mol-1 s-1)", "A + B -> C", "2", 2),
        ("k (cm3 molecule-1 s-1)", "A + B -> C", "1e-11", 6.02214076e9),
        ("k (cm6 mol-2 s-1)", "2 A + B -> C", "1e6", 1),
        ("k", "A -> B", "1.5 × 10⁻³", 1.5e-3),  # noqa: RUF001
        ("k", "A -> B", "(1.5 ± 0.2)e-3", 1.5e-3),
    ],
)
def test_a_rate_constant_in_its_unit(tmp_path, header, equation, cell, constant):
    network = quietly(folder(tmp_path, None, f"reaction,{header}\n{equation},{cell}\n"))
    assert constants(network) == approx((constant, 0))


@pytest.mark.parametrize("header", ["kf (1000 s-1)", "kf (atm-1 s-1)", "forward (kJ/mol x 100)"])
def test_a_unit_that_is_not_understood_is_refused(tmp_path, header):
    assert "unknown unit" in errors(folder(tmp_path, None, f"reaction,{header}\nA -> B,1\n"))


def test_the_reactions_energy_gives_the_way_back(tmp_path):
    network = quietly(folder(tmp_path, None, "reaction,ΔG‡,ΔG\nA = B,80,-10\nB = C,70,5\n"))
    assert barriers(network, "R2")[:, 0] == approx([70, 65])


def test_kappa_and_degeneracy_act_both_ways(tmp_path):
    steps = "reaction,ts_energy,kf,kr,kappa,degeneracy\nA + B = C,60.5,,,1.5,2\nA = B,,2,1,,3\n"
    network = quietly(folder(tmp_path, reactions=steps))
    assert constants(network) == approx(3 * PREFACTOR * np.exp(-np.array([59, 80.75]) / RT))
    assert constants(network, "R2") == approx((6, 3))


def test_a_plus_or_minus_is_a_sigma(tmp_path):
    written = quietly(
        folder(tmp_path / "a", reactions="reaction,ts_energy\nA + B = C,60.5 +/- 2\n")
    )
    column = quietly(
        folder(tmp_path / "b", reactions="reaction,ts_energy,sigma\nA + B = C,60.5,2\n")
    )
    assert len(written.members) == 25 and content(written) == content(column)


@pytest.mark.parametrize("how", ["column", "flag"])
def test_an_uncertainty_factor_keeps_the_equilibrium(tmp_path, how):
    steps = "reaction,kf,kr" + (",UF\nA = B,6,2,3\n" if how == "column" else "\nA = B,6,2\n")
    options = {"rate_uncertainty": 3.0} if how == "flag" else {}
    step = quietly(folder(tmp_path, None, steps), members=4000, **options).reactions["R1"]
    assert step.kf[0] == 6 and step.kf / step.kr == approx(3)
    assert ((step.kf > 2) & (step.kf < 18)).mean() == approx(0.95, abs=0.012)


@pytest.mark.parametrize(
    ("species", "given"),
    [
        ("species,c0\nA,0.2\nB,2.5 equiv\nC,5 mol%\n", {}),
        ("species,c0 (equiv)\nA,2\nB,5\nC,0.1\n", {"A": 0.2}),
        ("species,c0\nA,200 mM\nB,\nC,\n", {"B": "2.5eq", "C": "5 mol%"}),
    ],
)
def test_equivalents(tmp_path, species, given):
    network = quietly(
        folder(tmp_path, species, "reaction,kf\nA + B -> C,1\n"), concentrations=given
    )
    assert [each.c0 for each in network.species.values()] == approx([0.2, 0.5, 0.01])


def test_equivalents_of_nothing_are_refused(tmp_path):
    path = folder(tmp_path, "species,c0 (equiv)\nA,1\nB,2\n", "reaction,kf\nA -> B,1\n")
    assert "nothing has a concentration" in errors(path)


def test_numbers_that_are_not_used_are_listed(tmp_path):
    species = "no,species,Energy,Gibbs energy,ZPE,H,S,note\n"
    species += "1,A,0,0,3,6,1,x\n2,B,1,2,4,4,0,\n3,C,-9,-8,8,10,1,\n"
    network, doubts = warned(folder(tmp_path, species))
    assert "under 'Gibbs energy', 'ZPE', 'H', 'S' are not used" in doubts and "'no'" not in doubts
    assert network.species["C"].curve is None  # these H and S count atoms


def test_variants_are_named_and_can_be_chosen(tmp_path):
    path = folder(
        tmp_path, reactions="reaction,ligand,ts_energy\nA + B = C,PPh3,85\nB + A = C,dppe,90\n"
    )
    assert "--where 'ligand=PPh3'" in warned(path)[1]
    assert barriers(quietly(path, where={"ligand": "dppe"}))[0, 0] == 88.5
    assert "did you mean 'dppe'" in errors(path, where={"ligand": "dppp"})


@pytest.mark.parametrize(
    ("text", "expected", "doubt"),
    [
        ("reaction,k x 10^3 (s-1)\nA -> B,2", (2e-3, 0), "is read as 0.001"),
        ("reaction,kf (min-1),kr\nA = B,6,12", (0.1, 0.2), "'kr' names no unit"),
        ("reaction,kf,kr,ΔG\nA = B,2,1,-10", (2, 1), "energy of -10.0 kJ/mol is not used"),
        ("reaction,ΔH‡,ΔS‡\nA -> B,20 kcal/mol,-10", (8.863e-5, 0), "read as cal/(mol K)"),
        ("reaction,k,ΔG‡\nA -> B,0.06,80", (0.05994, 0), ""),
        ("reaction,ΔH‡,ΔS‡,ΔH,ΔS\nA = B,80,0,-10,0", (0.05994, 0.001061), ""),
    ],
)
def test_what_could_be_misread_is_read_and_said(tmp_path, text, expected, doubt):
    network, doubts = lone(tmp_path, text)
    assert constants(network) == approx(expected, rel=2e-3)
    assert doubt in doubts and bool(doubt) == bool(doubts)


def test_a_header_with_298_states_the_temperature(tmp_path):
    assert lone(tmp_path, "reaction,ΔG‡298\nA -> B,80", temperature=350.0)[0].temperature == 298.15


def test_a_conformer_needs_its_energy(tmp_path):
    species, steps = (
        "species,G,group\nA1,10,A\nA2,,A\nP,,\n",
        "reaction,ΔG‡\nA1 -> P,80\nA2 -> P,80\n",
    )
    assert "the energy of 'A2' is blank" in errors(folder(tmp_path, species, steps))


def test_times_and_temperatures(tmp_path):
    assert [seconds(each) for each in ("1h", "2.5 min", "1e3", "1 d")] == [3600, 150, 1000, 86400]
    assert [kelvin(each) for each in ("80C", "-78 °C", "350 K")] == [353.15, 195.15, 350]
    with pytest.raises(InputError, match="no known unit"):
        seconds("5 m")
    path = folder(tmp_path, None, 'reaction,"ΔG‡ (kcal/mol, -78 °C)"\nA -> B,14\n')
    assert read_network(path, concentrations={"A": 1}).temperature == 195.15
