"""Default tolerances against closed-form solutions, by every method."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from network_store import InputError, KinscoutWarning
from simulators import simulate
from tests import peer
from tests.builders import from_constants, from_energies

pytestmark = pytest.mark.usefixtures("method")


def nominal(network, times, name, **options):
    result = simulate(network, times, **options)
    return result.concentrations[0, :, result.species.index(name)]


@pytest.mark.parametrize("scale", [1e-30, 1e-12, 1.0, 1e20])
def test_second_order_at_any_concentration_scale(scale):
    t = np.geomspace(1e-3, 1e2, 30)
    got = nominal(from_constants({"A": scale}, ("2 A -> B", 3 / scale)), t, "A")
    assert_allclose(got, scale / (1 + 6 * t), rtol=1e-3)


def test_a_count_and_a_repeated_name_are_the_same():
    t = np.geomspace(1e-3, 10, 9)
    twice, counted = (from_constants({"A": 1}, (e, 2, 0.5)) for e in ("A + A = B", "2 A = B"))
    assert_array_equal(simulate(twice, t).concentrations, simulate(counted, t).concentrations)


def test_fast_dimerisation_to_depletion():
    t = np.geomspace(1e-15, 1e9, 60)
    y = simulate(from_constants({"A": 1}, ("2 A -> B", 6e12)), t).concentrations[0]
    assert_allclose(y[:, 0], 1 / (1 + 12e12 * t), rtol=3e-3, atol=1e-8)
    assert y.min() >= 0
    assert_allclose(y[:, 0] + 2 * y[:, 1], 1, rtol=1e-9)


def test_catalyst_on_both_sides():
    t = np.linspace(0, 50, 11)
    network = from_constants({"S": 1, "cat": 0.01}, ("S + cat = P + cat", 8, 2))
    assert_allclose(nominal(network, t, "S"), 0.2 + 0.8 * np.exp(-0.1 * t), rtol=1e-4)
    assert_array_equal(nominal(network, t, "cat"), 0.01)


def test_third_order():
    t = np.geomspace(1e-2, 1e3, 20)
    got = nominal(from_constants({"A": 2}, ("3 A -> B", 0.1)), t, "A")
    assert_allclose(got, (1 / 4 + 0.6 * t) ** -0.5, rtol=3e-4)


@pytest.mark.parametrize("inflow", [1e-25, 3.0])
def test_inflow_and_outflow_from_nothing(inflow):
    t = np.linspace(0, 10, 21)
    got = nominal(from_constants({}, ("-> A", inflow), ("A ->", 0.5)), t, "A")
    assert_allclose(got, 2 * inflow * -np.expm1(-0.5 * t), rtol=1e-4)


def test_fixed_species():
    t = np.linspace(0, 4, 9)
    network = from_constants({"A": 1, "W": 5}, ("A + 2 W = B + W", 0.04, 0.2), fixed=["W"])
    assert_allclose(nominal(network, t, "A"), 0.5 + 0.5 * np.exp(-2 * t), rtol=1e-4)
    assert_array_equal(nominal(network, t, "W"), 5)


def test_trace_catalyst_beside_a_solvent():
    """The cycle is first order in S, to within the catalyst's bound share of 1e-9."""
    network = from_constants(
        {"S": 1e-3, "cat": 1e-13, "water": 55.0},
        ("S + cat -> bound", 1e6),
        ("bound + water -> P + cat + water", 1e12 / 55),
    )
    t = np.linspace(0, 3e7, 7)
    assert_allclose(nominal(network, t, "S"), 1e-3 * np.exp(-1e-7 * t), rtol=5e-4)
    assert_allclose(nominal(network, t, "cat") + nominal(network, t, "bound"), 1e-13, rtol=1e-9)


def test_autocatalysis_from_a_given_seed():
    t = np.linspace(0, 60, 61)
    got = nominal(from_constants({"A": 1, "X": 1e-20}, ("A + X -> 2 X", 1)), t, "X")
    assert_allclose(got, 1 / (1 + 1e20 * np.exp(-t)), rtol=3e-3)


@pytest.mark.parametrize("initiation", [1e-12, 1e-20, 1e-40])
@pytest.mark.parametrize("t_max", [150, 1e9])
def test_autocatalysis_from_a_seed_that_forms_below_the_tolerance(initiation, t_max):
    t = np.r_[np.linspace(10, 140, 131), t_max]
    network = from_constants({"A": 1}, ("A -> X", initiation), ("A + X -> 2 X", 1))
    expected = -np.expm1(-t) / (1 + np.exp(-t) / initiation)
    assert_allclose(nominal(network, t, "X"), expected, atol=1e-3)


@pytest.mark.parametrize(
    "loop",
    [
        [("X -> Y", 1e-4), ("Y + A -> Y + X", 1e3)],
        [("X + A -> X + Y", 1e-4), ("Y + A -> Y + X", 1e3)],
        [("X -> Z", 1e-4), ("Z -> Y", 1e-4), ("Y + A -> Y + X", 3e6)],
    ],
)
def test_ignition_through_a_slow_and_a_fast_link(loop, capfd):
    network, t = from_constants({"A": 1}, ("A -> X", 1e-20), *loop), np.array([50.0, 250.0])
    expected = peer.solve(network, t, atol=1e-32)
    assert expected[0, 0] > 0.999 and expected[1, 0] < 0.01
    assert_allclose(simulate(network, t).concentrations[0], expected, atol=1e-3)
    assert not capfd.readouterr().out


def test_a_fast_equilibrium_that_only_inflows_fill():
    """With A = B = t - D and D = C + E, the equilibrium A² = C D gives C, and E' = C."""
    steps = ("-> A", 1e-6), ("-> B", 1e-6), ("A + B = C + D", 1e13, 1e13), ("C -> E", 1e-6)

    def left(t, e):  # C, in units of 1 mol/L and 1e6 s
        return (t - e) ** 2 / (2 * t - e)

    e = solve_ivp(left, (1e-9, 1), [0.0], rtol=1e-10, atol=1e-12).y[0, -1]
    got = nominal(from_constants({"trace": 1e-9}, *steps), [1e6], "A")
    assert_allclose(got, 1 - e - left(1, e), rtol=1e-3)


def test_a_fast_reactant_that_runs_out_and_comes_back():
    """A is titrated by B until that is gone, and B recovers before the only output time."""
    steps = ("P -> A", 1), ("A + B -> C", 1e9), ("-> B", 0.1), ("A -> W", 1)
    network = from_constants({"P": 1, "B": 0.3}, *steps)
    # A and B never coexist. Between the two times, dA/dt = exp(-t) - 0.1 - A.
    gone = brentq(lambda t: 0.3 + 0.1 * t + np.expm1(-t), 0, 2)
    back = brentq(lambda t: (t - gone) * np.exp(-t) + 0.1 * np.expm1(gone - t), 2, 20)
    wasted = np.exp(-gone) - np.exp(-back) - 0.1 * (back - gone)
    for name, expected in (("W", wasted), ("C", 1 - wasted), ("B", 1.3 + wasted)):
        assert_allclose(nominal(network, [20], name, atol=1e-7), expected, atol=1e-3)


def test_the_shortest_times_and_the_tightest_tolerance():
    network = from_constants({"A": 1}, ("A -> B", 1))
    assert_allclose(nominal(network, [1e-280], "A", atol=1e-100), 1)
    assert_allclose(nominal(network, [2], "A", rtol=1e-13, atol=1e-20), np.exp(-2), rtol=1e-11)


def test_ignition_when_an_inhibitor_runs_out():
    """The seed's growth rate turns from -9/s to +1/s while it is far below the tolerance."""
    network = from_constants(
        {"A": 1, "inhibitor": 1},
        ("A -> X", 1e-18),
        ("A + X -> 2 X", 1),
        ("X + inhibitor -> inhibitor", 10),
        ("inhibitor ->", 1e-3),
    )
    t = np.linspace(2400, 2900, 26)
    expected = peer.solve(network, t, atol=1e-28)
    assert expected[0, 0] > 0.999 and expected[-1, 0] < 0.7
    assert_allclose(simulate(network, t).concentrations[0], expected, atol=1e-3)


@pytest.mark.parametrize("slow", [1e-3, 1e-9])
def test_slow_leak_from_a_fast_equilibrium(slow):
    """h k reaches 1e21, where doubles cannot hold the slow rate beside the fast ones."""
    t = np.linspace(0, 4 / slow, 9)[1:]
    network = from_constants({"A": 1}, ("A = B", 1e12, 1e12), ("B -> C", slow))
    assert_allclose(nominal(network, t, "C"), -np.expm1(-slow * t / 2), rtol=2e-4)


def test_stiff_linear_network_against_a_60_digit_exponential():
    generator, size = np.random.default_rng(5), 8
    matrix, steps = mpmath.zeros(size), []
    with mpmath.workdps(60):
        for a, b in [*zip(range(size), range(1, size), strict=False), (0, 4), (2, 7), (1, 5)]:
            kf, kr = 10 ** generator.uniform(-8, 13, 2)
            steps.append((f"S{a} = S{b}", kf, kr))
            for source, target, k in ((a, b, kf), (b, a, kr)):
                matrix[source, source] -= k
                matrix[target, source] += k
        t = 10.0 ** np.arange(-12, 10, 3)
        expected = [[float(v) for v in mpmath.expm(matrix * each)[:, 0]] for each in t]
    got = simulate(from_constants({"S0": 1}, *steps), t).concentrations[0]
    assert_allclose(got, expected, atol=5e-5)


@pytest.mark.parametrize(("equation", "when"), [("2 A -> 3 A", "1"), ("3 A -> 4 A", "0.5")])
def test_a_blow_up_is_reported_by_member(equation, when):
    network = from_constants({"A": 1}, (equation, [0.01, 1.0]), members=["nominal", "hot"])
    with pytest.warns(KinscoutWarning, match="member 'hot'"):
        result = simulate(network, [0.1, 2.0])
    assert list(result.failures) == ["hot"]
    assert result.failures["hot"].startswith("blow-up: A grows without bound")
    assert float(result.failures["hot"].split()[-2]) == pytest.approx(float(when), rel=1e-3)
    assert np.isnan(result.concentrations[1]).all()
    assert np.isfinite(result.concentrations[0]).all()


def test_an_endless_oscillation_ends_at_the_step_limit():
    network = from_constants({"X": 2, "Y": 1}, ("X -> 2 X", 1), ("X + Y -> 2 Y", 1), ("Y ->", 1))
    with pytest.warns(KinscoutWarning, match="raise max_steps"):
        assert simulate(network, [1e9], max_steps=500).failures


def test_eyring_constants_at_another_temperature():
    network = from_energies({"A": (1, 0), "B": (0, -5)}, {"A = B": 90})
    kf, kr = peer.eyring([90, 95], 350)
    t = np.linspace(0, 3 / kf, 7)
    expected = kf / (kf + kr) * -np.expm1(-(kf + kr) * t)
    assert_allclose(nominal(network, t, "B", temperature=350), expected, rtol=1e-4)
    network.temperature = 350
    assert_allclose(nominal(network, t, "B"), expected, rtol=1e-4)
    with pytest.warns(KinscoutWarning, match="belong to 350 K"):
        simulate(network, t, temperature=300)


def test_times_in_any_order_and_only_zero():
    network = from_constants({"A": 1}, ("A -> B", 1))
    assert_allclose(nominal(network, [2, 0, 1, 2], "A"), np.exp([-2, 0, -1, -2]), rtol=1e-3)
    assert_array_equal(nominal(network, [0], "A"), [1])
    assert_array_equal(nominal(from_constants({"A": 1}), [0, 5], "A"), [1, 1])


@pytest.mark.parametrize(
    "options",
    [
        {"times": []},
        {"times": [-1]},
        {"times": [np.nan]},
        {"rtol": 0},
        {"atol": -1},
        {"temperature": 0},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate(from_constants({"A": 1}, ("A -> B", 1)), **{"times": [1]} | options)
