import numpy as np
import pytest
from numpy.testing import assert_allclose

from simulators.analysis.batches import run_here
from simulators.analysis.structures import EnsembleMean, Structure, rank_structures
from simulators.analysis.study import Study
from tests import peer
from tests.builders import from_energies

THREE = ["nominal", "a", "b"]


def ranked(network, t_max):
    study = Study.of(network, t_max, 298.15)
    ranking = rank_structures(network, EnsembleMean(network), [1, 2], study, run_here)
    return {str(entry.structure): entry.size for entry in ranking}


def test_a_transition_state_moves_a_branching_ratio_and_a_deep_product_nothing():
    species = {"A": (1, 0), "P": (0, [-200, -190, -210]), "Q": (0, -200)}
    network = from_energies(species, {"A = P": [60, 62, 58], "A = Q": 60}, THREE)
    share = peer.eyring(58) / (peer.eyring(58) + peer.eyring(60))
    sizes = ranked(network, 1e4)
    assert sizes["transition state R1"] == pytest.approx(share - 0.5, rel=1e-3)
    assert sizes["species P"] < 1e-6
    assert len(sizes) == 2


def test_a_species_counts_twice_in_its_own_dimerisation():
    network = from_energies({"A": (1, [0, 1, -1]), "D": (0, 0)}, {"2 A = D": 30}, THREE)
    constant = peer.eyring([0, -2, 2]) / peer.eyring(0)
    free = (np.sqrt(1 + 8 * constant) - 1) / (4 * constant)
    expected = 0.75 * np.abs(free[1:] - free[0]).mean()
    assert ranked(network, 1e4)["species A"] == pytest.approx(expected, rel=1e-3)


def test_members_with_their_own_zero_of_energy_keep_it():
    """Total energies: each method is off by thousands of kJ/mol for each A."""
    zero, error = np.array([0, -4000, 9000]), np.array([0, 3, -3])
    species = {"A": (1, zero), "D": (0, 2 * zero - 20)}
    mean = EnsembleMean(from_energies(species, {"2 A = D": 2 * zero + 70 + error}, THREE))
    assert_allclose(mean(Structure("transition state", "R1")), 2 * zero + 70, atol=1e-8)
    assert_allclose(mean(Structure("species", "A")), zero, atol=1e-8)
