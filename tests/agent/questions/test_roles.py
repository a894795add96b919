"""Who is who in the flask, for shapes of mechanism whose answer is known by hand."""

import math

import pytest

from agent import analyze
from network_store import read_network
from tests.builders import from_constants


def summarised(c0, *steps, t_max=1e3, fixed=(), **settings):
    network = from_constants(c0, *steps, fixed=fixed)
    return analyze(network, t_max, workers=1, time_points=300, **settings)


def roles(summary):
    return {entry["species"]: entry["role"] for entry in summary["products"]}


def nominal(summary, name):
    return summary["performance"][name]["nominal"]


def test_a_leaving_group_that_goes_first_is_a_coproduct():
    """SN1: no step makes the leaving group together with a product."""
    steps = ("RX -> R+ + X", 1), ("R+ + Nu -> ether", 60), ("R+ -> alkene + H+", 40)
    summary = summarised({"RX": 0.01, "Nu": 1}, *steps)
    assert summary["performance"]["product"] == "ether"
    assert roles(summary) == {"X": "co-product", "ether": "main", "alkene": "rival", "H+": "rival"}
    assert (summary["roles"]["limiting_reactant"], summary["tolerance"]) == ("RX", 1e-4)


@pytest.mark.parametrize("minor", [0.5, 0.05, 1e-4])
def test_a_leaving_group_is_no_product_however_selective_the_reaction(minor):
    summary = summarised({"RX": 1}, ("RX -> X + P", 1), ("RX -> X + Q", minor))
    assert roles(summary) == {"X": "co-product", "P": "main", "Q": "rival"}


def test_what_becomes_of_a_by_product_is_a_coproduct_and_a_scavenged_trace_a_rival():
    steps = ("A -> P + I", 1), ("I -> CO2", 1), ("A + N -> tox", 1e3)
    summary = summarised({"A": 1, "N": 1e-5}, *steps, product="P", targets=["tox"])
    assert roles(summary) == {"P": "main", "CO2": "co-product", "tox": "rival"}


def test_a_precatalyst_that_sheds_a_ligand():
    steps = ("pre -> cat + L", 1e3), ("cat + S = catS", 1e4, 1), ("catS -> cat + P", 1)
    summary = summarised({"pre": 1e-3, "S": 1}, *steps, t_max=500)
    assert summary["performance"]["catalyst"] == "pre"
    assert nominal(summary, "turnover_frequency") == pytest.approx(1, rel=1e-3)


def test_a_complex_of_three_is_still_substrate():
    steps = ("A + B = AB", 1e8, 1e3), ("AB + C = ABC", 1e8, 1e4), ("ABC -> P", 0.01)
    summary = summarised({"A": 0.1, "B": 1, "C": 1}, *steps)
    assert nominal(summary, "time_to_conversion") == pytest.approx(math.log(2) / 0.01, rel=1e-3)


def test_a_substrate_that_is_gone_long_before_the_product_comes_is_pointed_out():
    summary = summarised({"A": 1}, ("A -> I", 1e6), ("I -> P", 1))
    assert any("A is used up long before P forms" in text for text in summary["warnings"])


def test_two_waters_for_each_product_do_not_make_water_the_product():
    summary = summarised({"diol": 1}, ("diol -> enol + W", 1), ("enol -> diene + W", 1))
    assert roles(summary) == {"W": "co-product", "diene": "main"}


def test_where_nothing_tells_coproducts_apart_it_says_so():
    summary = summarised({"A": 1}, ("A -> P + Q", 1))
    assert any("'P' is taken for the product and 'Q'" in text for text in summary["warnings"])
    named = summarised({"A": 1}, ("A -> P + Q", 1), product="Q")
    assert (roles(named)["Q"], len(named["warnings"])) == ("main", 1)


def test_a_reagent_in_two_equivalents_limits_though_there_is_more_of_it():
    summary = summarised({"A": 1.0, "B": 1.5}, ("A + 2 B -> P", 1e3))
    assert summary["roles"]["limiting_reactant"] == "B"
    assert summary["products"][0]["yield"]["nominal"] == pytest.approx(1, abs=2e-3)


def test_a_precatalyst_and_its_dormant_dimer_are_no_products():
    steps = [("pre -> M", 1e3), ("2 M = M2", 1e8, 1e2), ("M + S -> MS", 10), ("MS -> M + P", 1e4)]
    summary = summarised({"pre": 0.02, "S": 1}, *steps, t_max=10)
    assert (list(roles(summary)), summary["performance"]["catalyst"]) == (["P"], "pre")
    assert summary["roles"]["catalyst_forms"][0]["species"] == "M2"
    free = (math.sqrt(1 + 8 * 1e6 * 0.02) - 1) / 4e6
    rate = 10 * free * (1 - summary["products"][0]["nominal"] / 2)
    assert nominal(summary, "turnover_frequency") == pytest.approx(rate / 0.02, rel=0.01)


@pytest.mark.parametrize("fixed", [["H2"], ["H2", "S"]])
def test_a_gas_at_fixed_pressure_hides_no_rival(fixed):
    steps = ("cat + S -> catS", 1), ("catS + H2 -> cat + P", 9), ("catS -> cat + Q", 1)
    summary = summarised({"cat": 0.01, "S": 1, "H2": 1}, *steps, fixed=fixed)
    assert roles(summary) == {"P": "main", "Q": "rival"}


def test_a_fixed_product_does_not_make_the_resting_state_one():
    steps = ("cat + S -> catS", 1), ("catS -> cat + P", 1)
    summary = summarised({"cat": 0.01, "S": 1, "P": 1}, *steps, fixed=["S", "P"])
    assert (roles(summary), summary["performance"]["catalyst"]) == ({"P": "main"}, "cat")
    assert summary["performance"]["turnover_frequency"]["nominal"] == pytest.approx(0.5, rel=1e-3)


def test_a_trace_of_the_catalyst_with_the_product_bound_is_no_rival():
    cycle = ("Cat + S -> CatS", 100, 1), ("CatS -> Cat + P", 1)
    summary = summarised({"Cat": 0.01, "S": 0.1}, *cycle, ("Cat + P -> CatP", 1e-4, 0.5))
    assert roles(summary) == {"P": "main"}


def test_a_catalyst_that_dies_is_still_one():
    steps = ("cat + S -> cat + P", 10), ("cat -> dead", 1)
    summary = summarised({"cat": 0.01, "S": 1}, *steps)
    assert (list(roles(summary)), summary["performance"]["catalyst"]) == (["P"], "cat")
    assert nominal(summary, "turnover_number") == pytest.approx(-math.expm1(-0.1) / 0.01, rel=1e-3)


def test_a_reagent_that_catalyses_a_side_reaction_is_a_reagent():
    steps = ("A + B -> P", 1), ("A + B -> iso + B", 0.02)
    summary = summarised({"A": 1, "B": 0.5}, *steps)
    assert (roles(summary), summary["performance"]["catalyst"]) == (
        {"P": "main", "iso": "rival"},
        None,
    )


def test_a_product_that_speeds_its_own_formation_is_a_product():
    summary = summarised({"A": 1, "P": 1e-3}, ("A + P -> 2 P + water", 1))
    assert (summary["performance"]["catalyst"], roles(summary)["P"]) == (None, "main")


def test_a_buffer_sets_the_scene_for_a_slow_trace_reaction():
    steps = ("acid + water = base + H3O", 1e2, 1e6), ("drug + H3O -> loss + H3O", 1)
    summary = summarised({"acid": 0.1, "water": 55, "drug": 1e-6}, *steps, t_max=10)
    assert (list(roles(summary)), summary["performance"]["substrate"]) == (["loss"], "drug")
    assert (summary["performance"]["catalyst"], summary["roles"]["spectators"]) == (
        "acid",
        ["base"],
    )
    assert summary["reduction"]["reactions"] == 2


def test_a_lone_equilibrium_has_a_product():
    summary = summarised({"A": 1, "B": 1}, ("A + B = AB", 1e6, 1e4))
    assert roles(summary) == {"AB": "main"}


def test_an_off_path_complex_is_substrate_even_where_it_outweighs_the_product():
    steps = ("A + L = AL", 1e9, 1e7), ("A -> P", 1.0)
    summary = summarised({"A": 1e-3, "L": 1}, *steps, t_max=10)
    assert (roles(summary), summary["roles"]["complexes"]) == ({"P": "main"}, ["AL"])
    assert nominal(summary, "conversion") == pytest.approx(-math.expm1(-10 / 101), rel=2e-3)
    assert summary["products"][0]["selectivity"]["nominal"] == pytest.approx(1, rel=1e-3)
    assert any("more forms of 'AL'" in text for text in summary["warnings"])


def test_what_has_yet_to_react_on_is_no_rival_and_what_has_gone_too_far_is():
    steps = ("A -> I", 10), ("I -> P", 1), ("P -> tar", 0.01)
    summary = summarised({"A": 1}, *steps, t_max=2)
    assert roles(summary) == {"P": "main", "I": "intermediate", "tar": "rival"}


@pytest.mark.parametrize("idle", [1e-9, 1e-18])
def test_an_idle_shortcut_changes_no_yield(idle):
    steps = ("2 A -> P", 1e3), ("A -> 3 P", idle)
    product = summarised({"A": 1}, *steps, t_max=10)["products"][0]
    assert product["yield"]["nominal"] == pytest.approx(1, abs=1e-3)


def test_ethane_pyrolysis_gives_ethylene_in_few_steps(reference_data):
    path = reference_data / "rms/minimal.rms"
    with pytest.warns(UserWarning, match="repeats"):
        network = read_network(path, temperature=1350, concentrations={"ethane": 0.008909})
    summary = analyze(network, 0.01, rate_control=False)
    assert (roles(summary)["C=C"], roles(summary)["H2"]) == ("main", "co-product")
    assert summary["reduction"]["reactions"] <= 25


def test_neither_a_fuel_that_leaves_carriers_nor_a_bath_gas_is_a_catalyst():
    steps = ("CH2 + O2 -> CO + W", 1e6), ("CO + W -> CO2 + V", 1e3), ("V + O2 -> W + O", 1e3)
    side = ("N2 + CO -> N2CO", 0.01), ("N2CO + O2 -> N2 + CO2 + O", 1e6)
    c0 = {"CH2": 1e-3, "O2": 3e-3, "N2": 0.1}
    summary = summarised(c0, *steps, *side, t_max=2, product="CO2")
    assert (summary["performance"]["catalyst"], summary["roles"]["limiting_reactant"]) == (
        None,
        "CH2",
    )
