import numpy as np
import pytest

from simulators.quantum.optimisers.correction import Correction
from simulators.quantum.structure import Structure

WATER = Structure(("O", "H", "H"), np.array([[0, 0, 0], [0.96, 0, 0], [-0.24, 0.93, 0]]))


def springs(positions):
    """Two O-H springs that rest at 1 Angstrom."""
    arms = positions.reshape(3, 3)[1:] - positions[:3]
    lengths = np.linalg.norm(arms, axis=1, keepdims=True)
    pulls = (lengths - 1) * arms / lengths
    return ((lengths - 1) ** 2).sum() / 2, np.concatenate([-pulls.sum(axis=0), *pulls])


def taught():
    correction = Correction(WATER)
    for scale in (1.0, 1.05, 1.1):
        x = scale * WATER.positions.ravel()
        correction.learn(x, springs(x)[1])
    return correction


def test_it_predicts_a_gradient_between_the_known_ones_in_any_orientation():
    x = 1.075 * WATER.positions[:, [2, 0, 1]].ravel() + 3.0
    assert taught()(x)[1] == pytest.approx(springs(x)[1], abs=1e-3)


def test_its_gradient_is_that_of_its_energy():
    correction = taught()
    x = WATER.positions.ravel() + np.random.default_rng(0).normal(0, 0.05, 9)
    slopes = [(correction(x + h)[0] - correction(x - h)[0]) / 2e-5 for h in 1e-5 * np.eye(9)]
    assert correction(x)[1] == pytest.approx(slopes, abs=1e-6)
