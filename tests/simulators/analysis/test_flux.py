import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from simulators import generate_network, simulate
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.flux import measure_flux, vertex_flux
from tests import peer
from tests.builders import from_constants, from_energies


def flux_of(network, t_max, **settings):
    return measure_flux(
        network, [0], AnalysisOptions.of(network, t_max, 298.15, **settings), run_here
    )


@pytest.mark.parametrize("slow", [1e-3, 1e-8])
def test_net_flux_through_a_fast_equilibrium_on_any_grid(slow):
    network = from_constants({"A": 1}, ("A = B", 1e12, 1e12), ("B -> C", slow))
    coarse, fine = (flux_of(network, 2 / slow, time_points=count) for count in (10, 5000))
    left = np.exp(-1)
    assert_allclose(fine.edge_flux[0], [1 - left / 2, 1 - left], rtol=1e-5)
    assert_array_equal(coarse.amount, fine.amount)
    assert_allclose(
        vertex_flux(network, fine)[0], [1 - left / 2, 2 - 1.5 * left, 1 - left], rtol=1e-5
    )


def test_parallel_fast_channels_share_by_their_rate_constants():
    network = from_constants(
        {"A": 1}, ("A = B", 1e12, 1e12), ("A = B", 1e10, 1e10), ("B -> C", 1e-3)
    )
    assert_allclose(flux_of(network, 1e5).edge_flux[0], [100 / 101, 1 / 101, 1], rtol=1e-5)


def test_a_loop_of_fast_steps_splits_like_resistors_and_does_not_circulate():
    """The direct step has the conductance 1, and the detour two steps of 1 in series."""
    species = {"A": (1, 0), "B": (0, 41.3), "C": (0, 33.7), "P": (0, -200)}
    network = from_energies(species, {"A = C": 45, "A = B": 45, "B = C": 45, "C = P": 100})
    assert_allclose(flux_of(network, 1e7).edge_flux[0], [2 / 3, 1 / 3, 1 / 3, 1], rtol=1e-4)


def test_a_loop_of_fast_associations_does_not_circulate():
    species = {"A": (1, 0), "B": (0.7, 0), "C": (0.4, 0), "AB": (0, -3.1), "BC": (0, -1.7)}
    species |= {"ABC": (0, -6.3), "P": (0, -150)}
    fast = dict.fromkeys(["A + B = AB", "B + C = BC", "AB + C = ABC", "A + BC = ABC"], 2)
    flux = flux_of(from_energies(species, fast | {"ABC = P": 90}), 1e6)
    assert flux.edge_flux[0, 4] == pytest.approx(0.4, rel=1e-4)
    assert flux.edge_flux.max() < 0.7  # the gross flux is 1e17


def test_flow_there_and_back_counts_both_ways():
    """B peaks at 1/2 within microseconds, then drains back through A."""
    network = from_constants({"A": 1}, ("A = B", 1e6, 1e6), ("A -> C", 1e-2))
    assert_allclose(flux_of(network, 1e4).amount[0, 0], [0.5, 0.5], rtol=1e-4)


def test_open_system_with_a_fixed_species():
    network = from_constants({"F": 2}, ("F = A", 1e9, 1e9), ("A ->", 0.5), fixed=["F"])
    assert_allclose(flux_of(network, 10).edge_flux[0], [12, 10], rtol=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_extents_add_up_to_the_change_in_concentrations(seed):
    network = generate_network(seed, members=1)
    amount = flux_of(network, 36954).amount[0]
    start, end = simulate(network, [0, 36954], rtol=1e-8, atol=1e-25).concentrations[0]
    assert_allclose(
        peer.stoichiometry(network) @ (amount[:, 0] - amount[:, 1]), end - start, atol=1e-4
    )
