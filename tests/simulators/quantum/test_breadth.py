"""Radicals, ions, carbenes, and steps without a saddle point."""

import json

import numpy as np
import pytest

from benchmarks.chemistry.reagents import refusal
from simulators.quantum.driver import QuantumDriver
from simulators.quantum.free_energies import thermal_terms
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.search import trials
from simulators.quantum.search.minima import searched_conformer
from simulators.quantum.search.reactants import read_reactant
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure


def read(given, solvent=None):
    return read_reactant(given, Chemistry(reactants={given: 1.0}, solvent=solvent))


def replies(*reactants, only="", temperature=298.15, **options):
    """Of all trials that have all the reactants."""
    options |= {"reactants": dict.fromkeys(reactants, 1.0), "max_barrier": 400.0}
    options["dft"] = {"functional": "pbe", "basis": "sto-3g"}
    driver, context = QuantumDriver(), {"options": options, "temperature": temperature, "seed": 0}
    species = driver.describe(context)["species"]
    listed = json.loads(json.dumps(driver.trials(context | {"new": species, "old": []})["trials"]))
    chosen = (t for t in listed if len(t["species"]) == len(reactants) and only in t["key"])
    chosen = (t for t in chosen if len(set(t["species"])) == len(species))
    return [driver.run(context | {"trial": trial, "species": species}) for trial in chosen]


def steps(*reactants, **options):
    found = (step for reply in replies(*reactants, **options) for step in reply["reactions"])
    lowest_last = sorted(found, key=lambda step: "barrierless" in step)
    return {" + ".join(sorted(step["products"])): step for step in lowest_last}


@pytest.mark.parametrize(
    "case",
    [
        ("CC(C)=O", None), ("CC(=O)O", "water"), ("COC(C)=O", "thf"), ("CC1CN1C", None),
        ("CS(C)=O", None), ("C[N+](=O)[O-]", None), ("[BH4-]", "thf"), ("C[Si](C)(C)Cl", None),
        ("OP(=O)(O)O", "water"), ("CI", None), ("[NH3+]CC(=O)[O-]", "water"),
    ],
)  # fmt: skip
def test_common_reagents_are_accepted(case):
    assert refusal(case) == ""


@pytest.mark.parametrize(
    ("given", "name", "charge", "unpaired"),
    [
        ("O=O", "[O][O]", 0, 2), ("O=O~singlet", "O=O", 0, 0), ("[CH2]", "[CH2]~triplet", 0, 2),
        ("[CH2]~singlet", "[CH2]", 0, 0), ("F[C]F", "F[C]F", 0, 0), ("[CH2-]C=O", "C=C[O-]", -1, 0),
        ("[CH2]C=C", "[CH2]C=C", 0, 1), ("[OH3+]", "[OH3+]", 1, 0), ("[H]", "[H]", 0, 1),
    ],
)  # fmt: skip
def test_names_charges_and_spins(given, name, charge, unpaired):
    found = read(given)
    structure = found.minimum.structure
    assert (found.name, structure.charge, structure.unpaired) == (name, charge, unpaired)


def test_a_file_states_its_charge(tmp_path):
    (tmp_path / "a.xyz").write_text("2\ncharge=-1\nO 0 0 0\nH 0 0 0.97")
    assert read(str(tmp_path / "a.xyz")).name == "[OH-]"


@pytest.mark.parametrize(
    ("name", "entropy", "enthalpy", "spin_orbit"),
    [
        ("[H]", 114.717, 6.197, 0.0),
        ("[Cl]", 165.190, 6.272, 3.52),
        ("[O]~triplet", 161.059, 6.725, 0.93),
    ],
)  # CODATA key values at 298.15 K and 1 bar; a third of chlorine's splitting of 882/cm
def test_atoms_have_their_tabulated_free_energies(name, entropy, enthalpy, spin_orbit):
    to_one_molar = 8.314462618e-3 * 298.15 * np.log(0.0831446 * 298.15)
    expected = enthalpy - 0.29815 * entropy + to_one_molar - spin_orbit
    assert thermal_terms(searched_conformer(name, GFN2), 298.15) == pytest.approx(
        expected, abs=0.03
    )


def test_radicals_recombine_and_disproportionate_without_a_barrier():
    found = steps("[CH3]", "[CH2]C")
    assert set(found) == {"CCC", "C + C=C"}
    assert all(step["barrierless"] for step in found.values())


def test_a_bond_breaks_into_radicals_in_the_gas_and_into_ions_in_water():
    assert set(steps("Cl")) == {"[Cl] + [H]"}
    assert steps("Cl", "O", solvent="water")["[Cl-] + [OH3+]"]["barrierless"]
    assert "[Cl-] + [OH3+]" not in steps("Cl", "O")


def test_chloride_displaces_bromide_from_behind():
    step = steps("CBr", "[Cl-]", solvent="water", seeds=1)["CCl + [Br-]"]
    saddle = Structure.from_xyz(step["geometry"])
    carbon, chlorine, bromine = map(saddle.symbols.index, ("C", "Cl", "Br"))
    distances = saddle.distances()
    assert saddle.charge == -1
    assert distances[chlorine, bromine] > 0.99 * distances[carbon, [chlorine, bromine]].sum()


def test_a_carbene_and_an_inverted_imine_are_found():
    assert "[CH]O" in steps("C=O", seeds=1)
    assert list(steps("[H]/N=C/C", only="inversion")) == ["[H]/N=C\\C"]


@pytest.mark.parametrize(("temperature", "warns"), [(298.15, False), (866.0, True)])
def test_a_ring_that_could_open_to_a_diradical_brings_a_warning(temperature, warns):
    (reply,) = replies("C1CCC1", only="(-C1C2)", temperature=temperature)
    assert any("diradical" in text for text in reply["warnings"]) == warns


def test_a_product_without_a_minimum_is_a_lost_step(monkeypatch):
    real = trials.lowest_conformer
    monkeypatch.setattr(
        trials,
        "lowest_conformer",
        lambda seen, name, s: real(seen, name, s) if name == "C#N" else None,
    )
    (reply,) = replies("C#N", only="+N", seeds=1)
    assert not reply["reactions"] and reply["lost"] == ["no minimum was reached for [C-]#[NH+]"]


@pytest.mark.parametrize(
    ("reactant", "move", "searches"), [("C#N", "+N", 1), ("[H]/N=C/O", "-O", 5)]
)
def test_further_seeds_go_to_low_barriers_only(monkeypatch, reactant, move, searches):
    """At 298 K, 306 kJ/mol is out of reach, and a shift of 130 is not."""
    ways, real = [], trials.search
    monkeypatch.setattr(trials, "search", lambda *given: ways.append(given[1]) or real(*given))
    replies(reactant, only=move, seeds=5)
    assert max(ways.count(each) for each in ways) == searches
