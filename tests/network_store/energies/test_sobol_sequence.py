import pytest
from numpy.random import default_rng
from scipy.stats import norm, qmc

from network_store.energies.sobol_sequence import sobol_normals


@pytest.mark.parametrize("size, samples", [(0, 4), (1, 1), (3, 8), (7, 2**15), (40, 2048)])
def test_the_points_are_scipys(size, samples):
    points = qmc.Sobol(size, rng=default_rng([5, size])).random(samples)
    assert (sobol_normals(size, samples, [5, size]) == norm.ppf(points + 2.0**-31).T).all()
