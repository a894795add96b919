"""Radicals, ions, carbenes, and steps without a saddle point."""

import pytest

from simulators.quantum.search import outcome, trials
from simulators.quantum.structure import Structure
from tests.simulators.quantum.support import replies


def steps(*reactants, **options):
    found = (step for reply in replies(*reactants, **options) for step in reply["reactions"])
    lowest_last = sorted(found, key=lambda step: "barrierless" in step)
    return {" + ".join(sorted(step["products"])): step for step in lowest_last}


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
    real = outcome.lowest_conformer
    monkeypatch.setattr(
        outcome,
        "lowest_conformer",
        lambda seen, name, s: real(seen, name, s) if name == "C#N" else None,
    )
    (reply,) = replies("C#N", only="+N", seeds=1)
    assert not reply["reactions"] and reply["lost"] == ["no minimum was reached for [C-]#[NH+]"]


@pytest.mark.parametrize(
    ("reactant", "only", "searches"), [("C#N", "+N", 1), ("[H]/N=C/O", "-O", 5)]
)
def test_further_seeds_go_to_low_barriers_only(monkeypatch, reactant, only, searches):
    """At 298 K, 306 kJ/mol is out of reach, and a shift of 130 is not."""
    tried, real = [], trials.search
    monkeypatch.setattr(
        trials, "search", lambda *given: tried.append(given[1].change) or real(*given)
    )
    replies(reactant, only=only, seeds=5)
    assert max(tried.count(each) for each in tried) == searches
