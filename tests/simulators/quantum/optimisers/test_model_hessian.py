import math

import numpy as np
import pytest

from simulators.quantum.optimisers import model_hessian


def test_the_model_hessians_angles_have_the_right_slopes():
    def bend(x):
        u, v = x[0] - x[1], x[2] - x[1]
        return math.acos(u @ v / np.linalg.norm(u) / np.linalg.norm(v))

    def torsion(x):
        a, b, c = np.diff(x, axis=0)
        return math.atan2(np.linalg.norm(b) * a @ np.cross(b, c), np.cross(a, b) @ np.cross(b, c))

    x = np.array([[1.0, 0.2, -0.4], [0, 0, 0], [0.1, 0, 1.5], [0.4, 1.0, 2.0]])
    for angle, slopes, size in (
        (bend, model_hessian._bends, 3),
        (torsion, model_hessian._torsions, 4),
    ):
        steps = 1e-6 * np.eye(12).reshape(12, 4, 3)[: 3 * size]
        expected = [(angle(x + step) - angle(x - step)) / 2e-6 for step in steps]
        assert np.ravel(slopes(x, np.arange(size)[None])) == pytest.approx(expected, abs=1e-6)
