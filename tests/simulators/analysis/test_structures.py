import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from network_store.model.stationary_points import StationaryPoint
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.sensitivity.ensemble_mean import EnsembleMean
from simulators.analysis.sensitivity.sobol import rank_energies
from simulators.analysis.targets import Target
from tests.builders import from_energies

RT = 2.478957
THREE = ["nominal", "a", "b"]


def normal(count, seed):
    return np.r_[
        0.0, np.random.default_rng(seed).permutation(norm.ppf((np.arange(count) + 0.5) / count))
    ]


def ranked(species, steps, t_max, *targets):
    """The groups by name. Errors are small, so that the results are linear in them."""
    network = from_energies(species, steps, [str(member) for member in range(257)])
    options = AnalysisOptions.of(network, t_max, 298.15, tolerance=1e-6, given_targets=targets)
    ranking = rank_energies(network, EnsembleMean(network), list(range(257)), options, run_here)
    return {" & ".join(s.name for s in entry.structures): entry for entry in ranking}


def test_shares_are_those_of_the_variance_and_a_deep_product_has_none():
    """ln(P / Q) = (G2 - G1) / RT, so errors of 0.1 and 0.2 kJ/mol share it as 1 to 4."""
    species = {"A": (1, 0), "P": (0, -200 + 10 * normal(256, 3)), "Q": (0, -200)}
    steps = {"A = P": 60 + 0.1 * normal(256, 1), "A = Q": 60 + 0.2 * normal(256, 2)}
    ranking = ranked(species, steps, 1e4, Target("ratio", ("P", "Q")))
    assert [entry.share for entry in ranking.values()] == pytest.approx([0.8, 0.2, 0], abs=0.02)
    assert ranking["R2"].effects[0] == pytest.approx(0.2 / RT / 4, rel=0.05)  # dP = P Q dG / RT


def test_a_species_counts_twice_in_its_own_dimerisation():
    """With K = 1, A = 1/2 and D = 1/4: dA / d ln K = -1/6, and delta is 3/4 of that."""
    ranking = ranked({"A": (1, 0.1 * normal(256, 1)), "D": (0, 0)}, {"2 A = D": 30}, 1e4)
    assert ranking["A"].effects[0] == pytest.approx(0.75 / 6 * 2 * 0.1 / RT, rel=0.05)


def test_correlated_energies_are_one_entry_whose_common_error_cancels():
    common, species = 4 * normal(256, 1), {"A": (1, 0)} | dict.fromkeys("PQW", (0, -200))
    steps = {"A = P": 60 + common, "A = Q": 60 + common + 0.1 * normal(256, 2)}
    ranking = ranked(species, steps | {"A = W": 150 + normal(256, 3)}, 1e4)
    assert list(ranking) == ["R1 & R2", "R3"]
    assert ranking["R1 & R2"].effects[0] == pytest.approx(0.1 / RT / 4, rel=0.06)


def test_hundreds_of_independent_energies_are_not_grouped_by_chance():
    """Of their 45,000 pairs, about 30 correlate by over 0.64 in 24 samples."""
    errors = np.random.default_rng(0).normal(size=(300, 25))
    errors[1] = errors[0] + 0.2 * errors[1]
    steps = {f"A = P{n}": 70 + own for n, own in enumerate(errors)}
    species = {"A": (1, 0)} | {f"P{n}": (0, -200) for n in range(300)}
    network = from_energies(species, steps, [str(member) for member in range(25)])
    options, mean = AnalysisOptions.of(network, 1e4, 298.15), EnsembleMean(network)
    ranking = rank_energies(network, mean, list(range(25)), options, run_here, most=1)
    groups = [[point.name for point in entry.structures] for entry in ranking]
    assert [group for group in groups if len(group) > 1] == [["R1", "R2"]]


def test_a_barrierless_step_follows_its_side_and_is_nothing_to_compute():
    high = 40 + 0.1 * normal(256, 1)
    species = {"A": (1, 0), "I": (0, high), "P": (0, -200)}
    ranking = ranked(species, {"A = I": high, "I = P": 80}, 10)
    assert list(ranking) == ["I"]
    assert ranking["I"].effects[0] < 1e-5  # the rate depends on A and the second barrier alone


def test_members_with_their_own_zero_of_energy_keep_it():
    """Total energies: each method is off by thousands of kJ/mol for each A."""
    zero, error = np.array([0, -4000, 9000]), np.array([0, 3, -3])
    species = {"A": (1, zero), "D": (0, 2 * zero - 20)}
    mean = EnsembleMean(from_energies(species, {"2 A = D": 2 * zero + 70 + error}, THREE))
    assert_allclose(mean(StationaryPoint("transition state", "R1")), 2 * zero + 70, atol=1e-8)
    assert_allclose(mean(StationaryPoint("species", "A")), zero, atol=1e-8)
