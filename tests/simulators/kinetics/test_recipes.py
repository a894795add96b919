"""Additions, feeds and changes of temperature, against closed forms and SciPy."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import constants
from scipy.integrate import quad, solve_ivp

from network_store import KinscoutWarning, read_network
from network_store.conditions.corrections import set_recipe
from network_store.model.recipes import Recipe
from simulators import simulate
from tests.builders import from_constants, from_energies
from tests.network_store.tables import folder
from tests.peer import eyring

pytestmark = pytest.mark.usefixtures("method")

TIMES = np.array([0, 3, 10, 10.5, 20, 30, 45, 60.0])


def solved(network, *entries, times=TIMES, **options):
    set_recipe(network, Recipe.of(entries))
    return simulate(network, times, **options).concentrations


def test_an_addition_counts_from_its_own_time_and_dilutes():
    network = from_constants({"A": 1}, ("A -> B", 0.1))
    dose = {"time": 10, "add": {"A": 2.0}, "volume": 0.25}
    y = solved(network, dose, {"time": 60, "add": {"B": 5.0}}, rtol=1e-8)[0]
    added = TIMES >= 10
    left = np.exp(-0.1 * TIMES) + 0.5 * added * np.exp(-0.1 * (TIMES - 10))
    volume = 1 + 0.25 * added
    assert_allclose(y[:, 0], left / volume, 1e-6)
    assert_allclose(y[:, 1], (1 + 0.5 * added + 5 * (TIMES == 60) - left) / volume, 1e-6)


def test_a_feed_starts_and_stops():
    network = from_constants({"B": 0.2}, ("A -> B", 0.1))
    y = solved(network, {"time": 10, "until": 30, "add": {"A": 0.5}, "volume": 4.0}, rtol=1e-8)[0]
    fed = np.clip(TIMES - 10, 0, 20)
    left = (1 - np.exp(-0.1 * fed)) * np.exp(-0.1 * np.maximum(TIMES - 30, 0))
    assert_allclose(
        y, np.column_stack([0.2 + 0.1 * fed - left, left]) / (1 + fed[:, None] / 5), 1e-6
    )


def test_dilution_slows_a_second_order_reaction_and_spares_a_fixed_species():
    network = from_constants({"A": 1, "G": 0.5}, ("2 A + G -> B", 0.2), fixed=["G"])
    y = solved(network, {"time": 0, "until": 60, "volume": 30.0}, rtol=1e-8)[0]
    volume = 1 + TIMES / 2
    assert_allclose(y[:, 0], 1 / (1 + 0.2 * 2 * np.log(volume)) / volume, 1e-6)
    assert_array_equal(y[:, 1], 0.5)


def test_a_ramp_and_a_step_follow_each_members_enthalpy_and_entropy(tmp_path):
    steps = "reaction,ΔH‡,ΔS‡ (J/mol K),sigma\nA + G -> B,70,-60,2\n"
    recipe = [{"time": 3, "until": 30, "temperature": "80C"}, {"time": 45, "temperature": 310}]
    options = {"concentrations": {"A": 1, "G": 0.3}, "fixed": "G", "temperature": 280}
    network = read_network(folder(tmp_path, None, steps), recipe=recipe, members=4, **options)
    result = simulate(network, TIMES, rtol=1e-8)
    for member, top in enumerate(network.reactions["R1"].ts_energy):

        def k(t, enthalpy=top - 0.06 * 280):
            heat = np.interp(t, [3, 30], [280, 353.15]) if t < 45 else 310
            return 0.3 * eyring(enthalpy + 0.06 * heat, heat)

        exact = [np.exp(-quad(k, 0, t, points=[3, 30, 45], epsrel=1e-10)[0]) for t in TIMES[1:]]
        assert_allclose(result.concentrations[member, 1:, 0], exact, 1e-5)


def test_a_fast_equilibrium_follows_a_ramp_for_years():
    network = from_energies({"A": (1, 0), "B": (0, 5), "C": (0, -200)}, {"A = B": 6, "B = C": 135})
    times, entry = np.linspace(0, 1e8, 9), {"time": 0, "until": 1e8, "temperature": 360}
    with pytest.warns(KinscoutWarning, match="used unchanged at 360 K"):
        y = solved(network, entry, times=times)[0, 1:]

    def heat(t):
        return 298.15 + (360 - 298.15) * t / 1e8

    def ratio(t):
        return np.exp(-5e3 / (constants.R * heat(t)))

    lost = [quad(lambda t: eyring(135, heat(t)) / (1 + ratio(t)), 0, t)[0] for t in times[1:]]
    assert_allclose(y[:, 1] / y[:, 0], ratio(times[1:]), 1e-3)
    assert_allclose(y[:, 2], -np.expm1(-np.array(lost)), 1e-3)


EVERYTHING = (
    {"time": 3, "until": 45, "add": {"B": 0.6}, "volume": 1.5},
    {"time": 10, "add": {"cat": 0.01}},
    {"time": 20, "until": 50, "temperature": 340},
)


def cycle(members=("nominal",)):
    species = {"A": (1, 0), "B": (0, 0), "cat": (0, 0), "X": (0, -3), "P": (0, -12)}
    steps = {"A + cat = X": 40, "X + B = P + cat": 70 + np.arange(len(members))}
    return from_energies(species, steps, members)


@pytest.mark.filterwarnings("ignore:the network's numbers")
def test_all_at_once_against_scipy():
    def change(t, c):
        a, b, cat, x, p = c
        heat, flow = np.interp(t, [20, 50], [298.15, 340]), 1.5 / 42 * (3 < t < 45)
        one = eyring(40, heat) * a * cat - eyring(43, heat) * x
        two = eyring(73, heat) * x * b - eyring(82, heat) * p * cat
        washing = flow / np.interp(t, [3, 45], [1, 2.5]) * (np.array([0, 0.6, 0, 0, 0]) - c)
        return washing + np.array([-one, -two, two - one, one - two, two])

    exact = [np.array([1.0, 0, 0, 0, 0])]
    for start, end in pairwise(TIMES):
        inner = start + 1e-11, end - 1e-11
        exact.append(solve_ivp(change, inner, exact[-1], "LSODA", rtol=1e-10, atol=1e-14).y[:, -1])
        exact[-1][2] += 0.01 / 1.25 * (end == 10)
    assert_allclose(solved(cycle(), *EVERYTHING, rtol=1e-8)[0], exact, 1e-6, 1e-12)
    assert_allclose(solved(cycle(), *EVERYTHING)[0], exact, 1e-3, 1e-8)


@pytest.mark.filterwarnings("ignore:the network's numbers")
def test_neither_the_grid_nor_the_other_members_matter():
    fine = np.union1d(TIMES, np.linspace(0, 60, 333))
    many = solved(cycle(tuple("abcdefghijk")), *EVERYTHING, times=fine)
    assert_array_equal(many[0, fine.searchsorted(TIMES)], solved(cycle(), *EVERYTHING)[0])


def test_a_seed_that_formed_unseen_ignites_after_an_addition():
    steps = ("A = I", 1e-22, 3.0), ("I -> X", 1.0), ("F + X -> 2 X", 1.0)
    y = solved(from_constants({"A": 1}, *steps), {"time": 5, "add": {"F": 1}}, times=[55.0])
    seed = 1e-22 / 4 * (5 - 0.25 + 1)  # the last second's worth comes while it grows
    assert y[0, 0, 2] == pytest.approx(1 / (1 + np.exp(-50) / seed), rel=0.02)
