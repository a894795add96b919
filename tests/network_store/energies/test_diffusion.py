"""The encounter limit of tables and of runs, against the explicit kinetics of an encounter pair."""

import numpy as np
import pytest
from pytest import approx

from network_store import build_network
from network_store.conditions.temperature import at_temperature
from network_store.model.rates import rate_constants
from simulators import simulate
from tests.builders import from_constants, from_energies
from tests.network_store.energies.test_assembly import MEMBERS, assembled, rate_constant

LIMIT = 5e9


def limited(*steps, **c0):
    return build_network(steps, concentrations={"A": 1e-3, "B": 1e-3} | c0, diffusion_limit=LIMIT)


def constants(network):
    return np.array([rate_constants(network, r, 298.15) for r in network.reactions.values()])


def test_channels_share_one_encounter_and_keep_their_ratios():
    given = np.array([3e12, 2e11, 1e6])
    network = limited(
        *(
            f"{s} -> {p}; k = {k}"
            for s, p, k in zip(["A + B", "B + A", "A + B"], "PQR", given, strict=True)
        )
    )
    assert constants(network)[:, 0] == approx(given / (1 + given.sum() / LIMIT))


def test_a_fast_equilibrium_does_not_slow_a_slow_channel():
    """The reference has the encounter pair E as a species, with a constant of 1e-6 L/mol."""
    pair = [("A + B = E", LIMIT, 1e6 * LIMIT), ("E = Salt", 1e18, 1e9), ("E -> P", 1e6 * 2.0)]
    explicit = simulate(from_constants({"A": 1e-3, "B": 1e-3}, *pair), [500.0], rtol=1e-6)
    network = limited("A + B = Salt; kf = 1e12; kr = 1e9", "A + B -> P; k = 2")
    assert simulate(network, [500.0])["P"] == approx(explicit["P"], rel=2e-3)


def test_like_molecules_meet_half_as_often_and_a_solvent_need_not_come():
    steps = "2 A -> D; k = 1e14", "B + W -> P; k = 1e11", "A + B + W -> Q; k = 1e13"
    assert constants(limited(*steps, W=50))[:, 0] == approx([LIMIT / 2, 1e11, LIMIT / 50], rel=1e-3)


def test_a_run_shares_the_encounter_too():
    species = {"A": (1, 0.0), "B": (1, 0.0), "W": (50, 0.0)} | dict.fromkeys("PQR", (0, -120.0))
    steps = {"A + B = P": 2.0, "A + B = Q": 10.0, "A + W = R": 3.0}
    network = assembled(from_energies(species, steps, MEMBERS), limit=LIMIT)
    fast, slow, solvolysis = (rate_constant(r.ts_energy[0]) for r in network.reactions.values())
    assert (fast + slow, solvolysis) == approx((LIMIT, rate_constant(3.0)), rel=1e-4)
    assert fast / slow == approx(rate_constant(2.0) / rate_constant(10.0))


@pytest.mark.parametrize("temperature", [250.0, 400.0])
def test_the_shared_limit_holds_at_any_temperature(temperature):
    network = limited("A + B -> P; A = 1e13; Ea = 5", "A + B -> Q; A = 1e13; Ea = 12")
    free = 1e13 * np.exp(-np.array([5, 12]) / (8.314462618e-3 * temperature))
    found = constants(at_temperature(network, temperature))[:, 0]
    assert found == approx(free / (1 + free.sum() / LIMIT), rel=1e-3)
