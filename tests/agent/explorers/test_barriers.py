import numpy as np
import pytest

from agent.exploration.state import State
from agent.explorers.barriers import NO_BARRIER, limit_barriers
from agent.explorers.shifts import carry_shifts
from network_store import Reaction, Species
from network_store.journal.serialisation import entry_to_dict
from network_store.model.stationary_points import StationaryPoint
from tests.builders import from_energies

MEMBERS = ("nominal", "other")


def rate_constant(barrier):
    return 6.21244e12 * np.exp(-barrier / 2.478957)  # at 298.15 K


def test_no_barrier_is_negative_and_no_meeting_beats_diffusion():
    species = {"A": (1, 0.0), "B": (1, 0.0), "C": (0, -50.0), "D": (0, [-40.0, 30.0])}
    steps = {"A + B = C": [-9.0, 60.0], "C = 2 A": 0.0, "C = D": 10.0}
    network = from_energies(species, steps, MEMBERS)
    limit_barriers(network, 7e9, 298.15)
    unlike, like, alone = (reaction.ts_energy for reaction in network.reactions.values())
    assert (rate_constant(unlike[0]), unlike[1]) == pytest.approx((7e9, 60.0), rel=1e-4)
    assert 2 * rate_constant(like) == pytest.approx([7e9, 7e9], rel=1e-4)
    assert alone == pytest.approx([10.0, 30.0])


def test_in_a_gas_the_limit_is_that_of_hard_spheres():
    """Spheres of 4 Angstrom and 28 g/mol meet at 671 m/s: 3.37e-10 cm3/s."""
    network = from_energies({"A": (1, 0.0), "B": (1, 0.0), "C": (0, -50.0)}, {"A + B = C": 0.0})
    for name in "AB":
        network.update_species(name, mass=28.0)
    limit_barriers(network, "collisions", 298.15)
    fastest = rate_constant(network.reactions["R1"].ts_energy[0])
    assert fastest == pytest.approx(3.37e-10 * 6.022e20, rel=2e-3)


def found(state, energy_of_b, ts_energy, geometry):
    species = Species("B", energy=np.array(energy_of_b), geometry=geometry)
    step = Reaction((("A", 1),), (("B", 1),), np.array(ts_energy), id="R", geometry=geometry)
    state.apply({"kind": "step_opened", "time": 0, "species": [], "trials": [{"key": "k"}]})
    records = {"species": [entry_to_dict(species)], "reactions": [entry_to_dict(step)]}
    state.apply({"kind": "trial_finished", "time": 0, "key": "k"} | records)
    return State.from_record(state.entry_to_dict())


def test_a_lower_conformer_updates_its_species_and_the_limit_on_its_barriers():
    network = from_energies({"A": (1, 0.0)}, {}, MEMBERS)
    network.temperature = 298.15
    state = State(network, {"explorer": {"diffusion_limit": 7e9}})
    state = found(state, [30.0, 10.0], [20.0, 20.0], "first")
    assert state.network.reactions["R"].ts_energy.tolist() == [30.0, 20.0]
    state = found(state, [15.0, 24.0], [25.0, 25.0], "second")
    (step,) = state.network_so_far().reactions.values()
    assert (step.ts_energy.tolist(), step.geometry) == ([20.0, 24.0], "first")
    assert state.network.species["B"].geometry == "second"


@pytest.mark.parametrize(("height", "kept"), [(120.0, 70.0), (5.0, 5.0)])
def test_a_step_without_a_barrier_replaces_a_saddle_point_only_if_it_is_lower(height, kept):
    state = found(State(from_energies({"A": (1, 0.0)}, {}, MEMBERS)), [-9.0] * 2, [70.0] * 2, "")
    state = found(state, [-9.0] * 2, [NO_BARRIER + height] * 2, None)
    assert state.network.reactions["R"].ts_energy == pytest.approx([kept] * 2)


def test_unrefined_barriers_survive_a_refinement_on_another_scale():
    species = {"A": (1, 0.0), "B": (0, -10.0), "C": (0, [5.0, 9.0]), "Idle": (1, 3.0)}
    first = from_energies(species, {"A = B": 80.0, "2 B = C": [60.0, 70.0], "B = A": 90.0}, MEMBERS)
    zero = np.full(2, -4e5)
    better = {("species", "A"): 0, ("species", "B"): -30, ("transition state", "R1"): 100}
    network = carry_shifts(
        first, {StationaryPoint(*key): zero + value for key, value in better.items()}
    )
    energy = {name: each.energy for name, each in network.species.items()}
    refined, onward, parallel = (reaction.ts_energy for reaction in network.reactions.values())
    assert refined - energy["A"] == pytest.approx([100, 100])
    assert onward - 2 * energy["B"] == pytest.approx([80, 90])
    assert onward - energy["C"] == pytest.approx([55, 61])
    assert parallel - energy["A"] == pytest.approx([80, 80])  # half of the change in B - A
    assert energy["Idle"] == pytest.approx([3, 3])
