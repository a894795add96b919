from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import constants, linalg

from network_store import Network
from simulators import generate_network, simulate
from simulators.kinetics.conservation import find_laws
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.model import build_model
from tests import peer
from tests.builders import from_constants

seeds = st.integers(0, 10**6)
TIMES = np.geomspace(1e-12, 4e4, 12)


@given(seeds, st.floats(250, 800))
def test_every_reaction_ends_at_its_equilibrium_constant(seed, temperature):
    network = generate_network(
        seed, reactions=12, members=3, reaction_energy_mean=0, reaction_energy_sd=4, max_barrier=40
    )
    y = simulate(network, [1e9], temperature, atol=1e-30).concentrations[:, 0]
    energy = np.array([s.energy for s in network.species.values()]).T
    potential = np.log(y) + 1e3 * energy / (constants.R * temperature)
    assert_allclose(potential @ peer.stoichiometry(network), 0, atol=1e-6)


@given(seeds, st.floats(200, 1000), st.floats(3, 9))
def test_hard_networks_are_solved_and_keep_every_conservation_law(seed, temperature, decades):
    network = generate_network(seed, members=4, max_barrier=150)
    result = simulate(network, np.geomspace(1e-12, 10**decades, 12), temperature)
    assert not result.failures
    assert result.concentrations.min() >= 0
    c0 = np.array([s.c0 for s in network.species.values()])
    laws = linalg.null_space(peer.stoichiometry(network).T)
    assert np.abs((result.concentrations - c0) @ laws).max() < 1e-9 * np.linalg.norm(c0 @ laws)


@given(
    st.lists(
        st.lists(st.lists(st.integers(0, 11), max_size=3), min_size=2, max_size=2), max_size=12
    )
)
@settings(max_examples=150)
def test_the_laws_span_the_null_space(reactions):
    sides = ([" + ".join(f"S{n}" for n in side) for side in pair] for pair in reactions)
    network = from_constants(
        {"S0": 1}, ("S0 = S1", 1), *((" = ".join(p), 1) for p in sides if any(p))
    )
    matrix, laws = peer.stoichiometry(network), find_laws(build_model(network, 300))
    assert len(laws.pivots) == matrix.any(axis=1).sum() - np.linalg.matrix_rank(matrix)
    assert_allclose(laws.weights @ matrix, 0, atol=1e-12)
    assert_array_equal(laws.weights[:, laws.pivots], np.eye(len(laws.pivots)))


def test_many_separate_systems_keep_their_own_totals():
    network = from_constants(
        {f"A{n}": 10.0**-n for n in range(40)}, *((f"A{n} = B{n}", 1e9, 3e9) for n in range(40))
    )
    y = simulate(network, [1e4]).concentrations[0, 0]
    assert_allclose(y[40:], 10.0 ** -np.arange(40) / 4, rtol=1e-6)


@given(seeds)
def test_the_order_of_species_and_reactions_does_not_matter(seed):
    network, generator = (
        generate_network(seed, reactions=40, members=2),
        np.random.default_rng(seed),
    )
    shuffled = Network(network.members)
    for name in generator.permutation(list(network.species)):
        shuffled.add_species(network.species[name])
    for id in generator.permutation(list(network.reactions)):
        r = network.reactions[id]
        shuffled.add_reaction(replace(r, reactants=r.products, products=r.reactants))
    a, b = (simulate(each, TIMES, rtol=1e-6) for each in (network, shuffled))
    columns = [b.species.index(name) for name in a.species]
    assert_allclose(a.concentrations, b.concentrations[:, :, columns], atol=1e-6)


@given(seeds, st.lists(st.integers(0, 10), min_size=1, max_size=19), st.sampled_from([1e4, 1e9]))
def test_a_member_gives_the_same_bits_in_any_lane_and_batch(seed, chosen, t_max):
    model = build_model(generate_network(seed, reactions=60, members=11), 298.15)
    integrator, times = Integrator(model, Accuracy()), np.geomspace(1e-12, t_max, 9)
    together = integrator.solve(model.constants, times).concentrations
    assert_array_equal(
        integrator.solve(model.constants[chosen], times).concentrations, together[chosen]
    )


@pytest.mark.parametrize("seed", range(3))
def test_agreement_with_scipy(seed):
    network = generate_network(seed, reactions=12, members=2, min_barrier=50, max_barrier=90)
    expected = peer.solve(network, TIMES, member=1)
    assert np.abs(simulate(network, TIMES).concentrations[1] - expected).sum(axis=1).max() < 2e-4
