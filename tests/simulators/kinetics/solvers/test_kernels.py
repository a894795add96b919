"""The pieces of a time step, each against plain NumPy or mpmath."""

import mpmath
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from simulators import generate_network
from simulators.kinetics.compiled.lanes import WIDTH, allocate, like, view
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.linalg.sparse_lu import factorise, solve
from simulators.kinetics.linalg.symbolic_lu import plan_elimination, value_count
from simulators.kinetics.members import Members
from simulators.kinetics.model import build_model
from simulators.kinetics.progress import H
from simulators.kinetics.solvers.mass_action import add_rates, assemble, plan_system
from simulators.kinetics.solvers.stepper import advance
from simulators.kinetics.solvers.workspace import make_workspace
from tests import peer
from tests.builders import from_constants


@numba.njit
def _rates_and_inverse(system, k, y, net, rates, matrix, columns):
    add_rates(system.reactions, view(k), view(y), view(net), view(rates))
    assemble(system, view(k), view(y), like(view(k), 50.0), view(matrix))
    _invert(system.pattern, matrix, columns)


@numba.njit
def _invert(pattern, matrix, columns):
    factorise(pattern, view(matrix))
    for column in range(len(columns) // pattern.size):
        solve(pattern, view(matrix), view(columns) + column * pattern.size)


def test_rates_and_jacobian_of_every_shape():
    equations = ["A = B", "A = B + C", "B + C = D", "A + B = C + D", "2 A = E", "E = 2 B"]
    equations += ["A + C = B + C", "2 A + B = 3 E", "= A", "D =", "A + W = E + 2 W", "2 C = 2 D"]
    generator = np.random.default_rng(0)
    steps = [(equation, *generator.uniform(0.5, 2, 2)) for equation in equations]
    steps += [("C + D -> A", 1.5), ("A + E -> 2 E", 0.7)]
    c0 = dict(zip("ABCDEW", generator.uniform(0.5, 2, 6), strict=True))
    network = from_constants(c0, *steps, fixed=["W"])
    model = build_model(network, 300)
    system, size = plan_system(model), len(c0)
    k, y, rates = allocate(len(system.directions)), allocate(size), allocate(size)
    k[:], y[system.rows] = model.constants.ravel()[system.directions, None], model.c0[:, None]
    columns = allocate(size * size)
    columns[:: size + 1] = 1
    net, matrix = allocate(model.reactions), allocate(value_count(system.pattern))
    _rates_and_inverse(system, k, y, net, rates, matrix, columns)

    def change(y):
        return peer.stoichiometry(network) @ peer.net_rates(network, y)

    assert_allclose(rates[system.rows, 0], change(model.c0), rtol=1e-13)
    complex_step = np.array(
        [change(model.c0 + 1e-30j * unit).imag / 1e-30 for unit in np.eye(size)]
    )
    inverse = columns[:, 0].reshape(size, size)[np.ix_(system.rows, system.rows)]
    assert_allclose((50 * np.eye(size) - np.linalg.inv(inverse))[:5], complex_step[:5], atol=1e-11)


@pytest.mark.parametrize(("size", "fill"), [(1, 1), (3, 1), (30, 0.05), (70, 0.5), (400, 0.03)])
def test_factorisation_in_every_lane(size, fill):
    generator = np.random.default_rng(size)
    rows, columns = np.nonzero((generator.random((size, size)) < fill) | np.eye(size, dtype=bool))
    pattern, rank, places = plan_elimination(size, rows.copy(), columns.copy())
    dense = np.zeros((WIDTH, size, size))
    dense[:, rows, columns] = generator.normal(size=(WIDTH, len(rows))) + size * (rows == columns)
    values, x = allocate(value_count(pattern)), allocate(size)
    right = generator.normal(size=(size, WIDTH))
    values[places], x[rank] = dense[:, rows, columns].T, right
    _invert(pattern, values, x)
    assert_allclose(x[rank].T, np.linalg.solve(dense, right.T[..., None])[..., 0], atol=1e-13)


@pytest.mark.parametrize("one_lane", [False, True])
def test_double_doubles_carry_30_digits(one_lane):
    @numba.njit
    def evaluate(buffer):
        x = view(buffer)
        x[2] = (x[0] / x[1] + 0.1) * x[0] - x[1] / (x[0] * x[0])

    memory, width = allocate(3, True, one_lane), 1 if one_lane else WIDTH
    buffer = memory.reshape(3, 2, width)
    buffer[:2, 0] = np.random.default_rng(1).uniform(1, 2, (2, width)) * [[3], [1]]
    evaluate(memory)
    with mpmath.workdps(50):
        for lane in range(width):
            a, b, high, low = map(mpmath.mpf, [*buffer[:, 0, lane], buffer[2, 1, lane]])
            assert abs((high + low) / ((a / b + 0.1) * a - b / a**2) - 1) < 1e-30


@pytest.mark.parametrize("one_lane", [False, True])
def test_the_step_has_order_five_and_its_interpolant_four(one_lane):
    model = build_model(from_constants({"A": 1, "X": 0.25}, ("A + X -> 2 X", 1)), 300)
    system, errors = plan_system(model), []
    for h in (0.1, 0.05):
        times = np.array([[0.4 * h, h]])
        members = Members.at_start(model.c0, model.constants[:, 0], times, np.array([1e9, 1, 0]), 0)
        members.progress[:, H] = h
        work = make_workspace(system, members, np.arange(1), False, one_lane)
        assert advance(work.y, system, work, members, 1, 2)
        errors.append(members.output[0, :, 1] - 1.25 / (1 + 4 * np.exp(-1.25 * times[0])))
    assert_allclose(np.log2(errors[0] / errors[1]), [5, 6], atol=0.35)


def test_work_stays_bounded_and_ignores_the_output_times():
    model = build_model(generate_network(3), 298.15)
    integrator = Integrator(model, Accuracy())
    few, many = (integrator.solve(model.constants, np.geomspace(1e-9, 4e4, n)) for n in (2, 999))
    assert few.steps.tolist() == many.steps.tolist()
    assert few.steps.mean() < 200
