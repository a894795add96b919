import csv
import math

import numpy as np
import pytest

from network_store import InputError, KinscoutWarning, read_network
from simulators import degree_of_rate_control, measure_performance
from simulators.analysis.results.estimates import Estimate
from tests.builders import from_constants

MEMBERS = ("nominal", "a", "b", "c", "d")


def test_competing_first_order_steps():
    k1, k2 = np.array([3.0, 4.0, 2.0, 1.0, 0.1]), np.array([1.0, 1.0, 1.0, 2.0, 0.2])
    network = from_constants({"A": 0.2}, ("A -> P", k1), ("A -> 2 Q", k2 / 2), members=MEMBERS)
    result = measure_performance(network, 0.5, product="P", target_conversion=0.6)
    k = k1 + k2 / 2
    conversion = 1 - np.exp(-0.5 * k)
    assert (result.substrate, result.catalyst, result.turnover_frequency) == ("A", None, None)
    assert result.conversion.values == pytest.approx(conversion, rel=1e-3)
    assert (result.conversion.low, result.conversion.high) == pytest.approx(
        (conversion.min(), conversion.max()), rel=1e-3
    )
    for name, share in (("P", k1 / k), ("Q", k2 / 2 / k)):
        assert result.products[name].selectivity.values == pytest.approx(share, rel=1e-3)
        assert result.products[name].yield_.values == pytest.approx(share * conversion, rel=1e-3)
    assert result.products["P"].main_probability == 0.5  # k1 > k2 in two of the four samples
    times = -math.log(0.4) / k
    expected = np.where(times < 0.5, times, np.inf)
    assert result.time_to_conversion.values == pytest.approx(expected, rel=1e-3)
    assert result.time_to_conversion.high == math.inf


def test_yield_is_based_on_the_limiting_reactant_and_coproducts_tie():
    network = from_constants(
        {"B": 1.0, "A": 0.3}, ("2 A + B -> P + W", [1e4, 2e4]), members=MEMBERS[:2]
    )
    result = measure_performance(network, 1e4)
    assert result.substrate == "A"
    for outcome in (result.products["P"], result.products["W"]):
        assert outcome.basis == ("A",)
        assert outcome.yield_.nominal == pytest.approx(1, abs=1e-3)
        assert outcome.selectivity.nominal == pytest.approx(1)
        assert outcome.main_probability == 1
    on_excess = measure_performance(network, 1e4, substrate="B").products["P"]
    assert on_excess.yield_.nominal == pytest.approx(0.15, rel=1e-3)


def test_an_inflow_has_no_yield():
    result = measure_performance(from_constants({}, ("-> P", 1.0)), 1.0)
    assert (result.substrate, result.products["P"].yield_) == (None, None)


def test_a_reactant_that_leaves_a_residue_is_no_catalyst():
    network = from_constants({"A": 1.0, "B": 0.01}, ("A + B -> 3 P + Q", 1.0))
    assert measure_performance(network, 100.0).catalyst is None


def test_an_unsolved_member_is_named_and_left_out():
    steps = ("A -> P", 1.0), ("2 X -> 3 X", [0, 0, 1e3])
    network = from_constants({"A": 1.0, "X": 1.0}, *steps, members=MEMBERS[:3])
    with pytest.warns(KinscoutWarning, match="member 'b' was not solved"):
        result = measure_performance(network, 1.0)
    assert result.conversion.members == result.time_to_conversion.members == 2
    assert result.conversion.high == pytest.approx(1 - math.exp(-1), rel=1e-3)


def test_an_interval_is_open_where_members_never_arrive():
    values = np.array([5.0, *range(1, 18), np.inf, np.inf])
    estimate = Estimate.of(values, 0.8)  # the 2nd and the 18th of 19 samples
    assert (estimate.low, estimate.high) == (pytest.approx(2), math.inf)


def michaelis_menten(**c0):
    k1, back, k2 = 50.0, np.array([30.0, 5.0, 200.0]), np.array([20.0, 60.0, 10.0])
    steps = ("E + S = ES", k1, back), ("ES -> E + P", k2)
    network = from_constants({"S": 2.0, **c0}, *steps, fixed=["S"], members=MEMBERS[:3])
    return network, 2.0 * k1, back, k2


@pytest.mark.parametrize("loading", [{"E": 1e-3}, {"E": 4e-4, "ES": 6e-4}])
def test_turnover_of_an_analytic_cycle(loading):
    network, binding, back, k2 = michaelis_menten(**loading)
    result = measure_performance(network, 100.0, catalyst="E" if "ES" in loading else None)
    frequency = binding * k2 / (binding + back + k2)
    assert result.catalyst == "E"
    assert result.turnover_frequency.values == pytest.approx(frequency, rel=1e-4)
    assert result.turnover_number.values == pytest.approx(100 * frequency, rel=1e-3)


def test_rate_control_and_sum_rules_of_an_analytic_cycle():
    network, binding, back, k2 = michaelis_menten(E=1e-3)
    control = degree_of_rate_control(network, "P", 10.0)
    total = binding + back + k2
    steps = {id: each.values for id, each in control.steps.items()}
    forms = {name: each.values for name, each in control.intermediates.items()}
    assert steps["R1"] == pytest.approx(k2 / total, abs=1e-3)
    assert steps["R2"] == pytest.approx((binding + back) / total, abs=1e-3)
    assert forms["ES"] == pytest.approx(-binding / total, abs=1e-3)  # minus its share
    assert sum(steps.values()) == pytest.approx(1, abs=1e-3)
    assert sum(forms.values()) == pytest.approx(-1, abs=1e-3)


@pytest.mark.parametrize(
    ("c0", "step", "time"),
    [({"A": 1.0}, "A -> P", 2.0), ({"A": 1.0, "P": 1e-15}, "A + P -> 2 P", 34.0)],
)
def test_a_lone_step_has_all_control_however_far_it_has_run(c0, step, time):
    control = degree_of_rate_control(from_constants(c0, (step, 1.0)), "P", time)
    assert control.steps["R1"].nominal == pytest.approx(1, abs=5e-3)


def test_a_finished_reaction_gives_no_rate_control():
    network = from_constants({"A": 1.0}, ("A -> P", [1.0, 1e3]), members=MEMBERS[:2])
    with pytest.warns(KinscoutWarning, match="member 'a' has no rate control"):
        step = degree_of_rate_control(network, "P", 1.0).steps["R1"]
    assert step.members == 1
    assert np.isnan(step.values[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catalyst": "e"}, "did you mean 'E'"),
        ({"substrate": "S"}, "is fixed"),
        ({"product": "nothing"}, "not in the network"),
        ({"target_conversion": 50}, "between 0 and 1"),
        ({"rate_time": -1}, "must be positive"),
    ],
)
def test_bad_questions(options, message):
    with pytest.raises(InputError, match=message):
        measure_performance(michaelis_menten(E=1e-3)[0], 1.0, **options)


def published(reference_data, name):
    folder = reference_data / "dft" / "rh-hydroformylation-pme3"
    with (folder / name).open() as file:
        return read_network(folder), list(csv.DictReader(file))


def test_published_rate_control_of_hydroformylation(reference_data):
    network, rows = published(reference_data, "published-rate-control.csv")
    network.update_species("I1_0L", c0=1e-6)
    ids = {r.equation.replace(" = ", " -> "): id for id, r in network.reactions.items()}
    found = {}
    for ligand in {row["c0_PMe3"] for row in rows}:
        network.update_species("PMe3", c0=float(ligand))
        found[ligand] = degree_of_rate_control(network, "prod", 7200, 350).steps
    ours = [found[row["c0_PMe3"]][ids[row["reaction"]]].nominal for row in rows]
    assert ours == pytest.approx([float(row["degree_of_rate_control"]) for row in rows], abs=0.01)
    assert min(ours) < -0.2


def test_published_reaction_times_of_hydroformylation(reference_data):
    network, rows = published(reference_data, "published-conversion.csv")
    for row in rows:
        network.update_species("PMe3", c0=float(row["c0_PMe3"]))
        result = measure_performance(network, 36000, 350, substrate="H2", target_conversion=0.99)
        assert result.catalyst == "I1_0L"
        hours = result.time_to_conversion.nominal / 3600
        assert hours == pytest.approx(float(row["hours_to_99_percent"]), rel=1e-3)
