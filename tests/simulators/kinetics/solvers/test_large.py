"""The methods for networks whose factors fill in."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from network_store import read_network
from network_store.energies.uncertainty import with_members
from simulators import generate_network, simulate
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.linalg.symbolic_lu import factorisation_cost
from simulators.kinetics.model import build_model
from simulators.kinetics.solvers import approximate_jacobian, selection
from tests.builders import from_constants

SIZES = 130


def test_coagulation_takes_bdf_and_matches_smoluchowski(monkeypatch):
    pairs = [(i, j) for i in range(1, SIZES) for j in range(i, SIZES + 1 - i)]
    steps = [(f"M{i} + M{j} -> M{i + j}", np.array([1, 3]) / (1 + (i == j))) for i, j in pairs]
    network = from_constants(
        {f"M{i}": float(i == 1) for i in range(1, SIZES + 1)}, *steps, members="ab"
    )
    monkeypatch.delattr(selection.RosenbrockSolver, "solve")
    times = np.array([0, 0.5, 2, 4])
    y = simulate(network, times).concentrations
    half, size = np.outer([1, 3], times)[..., None] / 2, np.arange(1, SIZES + 1)
    assert_allclose(y, half ** (size - 1) / (1 + half) ** (size + 1), 2e-3, 1e-8)
    assert_allclose(y @ size, 1, 1e-9)
    fine = simulate(with_members(network, [1]), np.linspace(0, 4, 9)).concentrations
    assert_array_equal(fine[0, [0, 1, 4, 8]], y[1])


def test_an_approximate_jacobian_is_cheap_and_changes_nothing_but_rounding_and_steps(monkeypatch):
    network, times = generate_network(2, reactions=600, members=3), np.geomspace(1e-9, 4e4, 9)
    exact, costs = simulate(network, times, rtol=1e-7).concentrations, []
    advance = approximate_jacobian.advance_all

    def watched(system, *arguments, **options):
        costs.append(factorisation_cost(system.pattern))
        advance(system, *arguments, **options)

    monkeypatch.setattr(approximate_jacobian, "advance_all", watched)
    monkeypatch.setattr(selection, "APPROXIMATE_JACOBIAN_FROM", -1)
    y = simulate(network, times).concentrations
    assert np.abs(y - exact).sum(axis=2).max() / 2 < 1e-4
    assert 0 < max(costs) < 3e4 and len(costs) < 3 * 40
    assert_array_equal(simulate(with_members(network, [2]), times).concentrations[0], y[2])


def test_an_approximate_jacobian_resolves_a_seed_in_as_few_steps_as_the_exact_one(monkeypatch):
    model = build_model(generate_network(2, reactions=1000), 298.15).select([2])
    times = np.geomspace(1e-9, 4e4, 9)
    exact = Integrator(model, Accuracy()).solve(model.constants, times)
    monkeypatch.setattr(selection, "APPROXIMATE_JACOBIAN_FROM", -1)
    found = Integrator(model, Accuracy()).solve(model.constants, times)
    assert exact.steps[0] > 500 and found.steps[0] < 1.2 * exact.steps[0]
    assert np.abs(found.concentrations - exact.concentrations).sum(axis=2).max() / 2 < 1e-4


def test_a_published_signalling_network_is_solved_by_bdf(reference_data, monkeypatch):
    path = reference_data / "mechanisms/egfr_net"
    rows = [line.split(",") for line in (path / "expected.csv").read_text().splitlines()[1:]]
    times = sorted({float(time) for time, _, _ in rows})
    monkeypatch.delattr(selection.RosenbrockSolver, "solve")
    result = simulate(read_network(path), times)
    found = [result[name][0, times.index(float(time))] for time, name, _ in rows]
    assert_allclose(found, [float(value) for _, _, value in rows], 2e-3, 1e-3)
