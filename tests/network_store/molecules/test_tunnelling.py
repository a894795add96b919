import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from network_store.molecules.tunnelling import eckart_factor

RT_IN_WAVENUMBERS = 0.6950348  # for each kelvin
KJ = 0.01196266  # for each 1/cm


@pytest.mark.parametrize("temperature", [500, 1500])
def test_a_high_barrier_acts_as_a_parabola(temperature):
    half = 1200 / RT_IN_WAVENUMBERS / temperature / 2
    assert eckart_factor(1200, 3e4, 3e4, temperature) == pytest.approx(half / math.sin(half), 0.01)


def test_a_lopsided_barrier_matches_the_schroedinger_equation():
    """In units where the mass and Planck's constant over 2 pi are 1, and energies in kJ/mol."""
    forward, backward, quantum, rt = 30.0, 70.0, 1500 * KJ, 300 * RT_IN_WAVENUMBERS * KJ
    step, hump = forward - backward, (forward**0.5 + backward**0.5) ** 2
    width = (hump**2 - step**2) / (8 * hump**3) ** 0.5 / quantum  # gives the top its curvature

    def passing(energy):
        def slope(x, y):
            s = 1 / (1 + np.exp(-x / width))
            return [y[1], 2 * (step * s + hump * s * (1 - s) - energy) * y[0]]

        near, far = (2 * energy) ** 0.5, (2 * (energy - step)) ** 0.5
        wave, rise = solve_ivp(slope, (20 * width, -20 * width), [1 + 0j, 1j * far], rtol=1e-6).y[
            :, -1
        ]
        return far / near / abs((wave + rise / (1j * near)) / 2) ** 2

    energies = np.arange(0.5, 60, 1.0)
    expected = sum(passing(e) * math.exp((forward - e) / rt) for e in energies) / rt
    for barriers in ((forward, backward), (backward, forward)):
        assert eckart_factor(1500, *barriers, 300) == pytest.approx(expected, rel=0.02)


def test_a_submerged_barrier_has_nothing_to_tunnel_through():
    assert eckart_factor(1500, -3, 50, 300) == 1
