"""From the records of several levels to one kinetic network."""

import numpy as np
import pytest

from network_store.energies.assembly import kinetic_network
from network_store.energies.encounter import EncounterLimit
from network_store.energies.records import EnergyRecord, split_record
from network_store.model.stationary_points import StationaryPoint
from tests.builders import from_energies

MEMBERS = ("nominal", "other")


def rate_constant(barrier):
    return 6.21244e12 * np.exp(-barrier / 2.478957)  # at 298.15 K


def level(energies, zero=0.0):
    """Names that start with R are transition states. None stands for no barrier."""
    return {
        StationaryPoint("transition state" if name[0] == "R" else "species", name): EnergyRecord(
            np.zeros(2) if value is None else np.full(2, zero + value), value is None
        )
        for name, value in energies.items()
    }


def assembled(network, *levels, limit=None):
    entries = [*network.species.values(), *network.reactions.values()]
    bare = {StationaryPoint.of(each): split_record(each)[0] for each in entries}
    searched = {StationaryPoint.of(each): split_record(each)[1] for each in entries}
    topology = network.blank()
    parts = (
        [e for p, e in bare.items() if (p.kind == "species") == kind] for kind in (True, False)
    )
    topology.extend_unchecked(*parts)
    return kinetic_network(topology, [searched, *levels], EncounterLimit(limit, 298.15))


def test_no_barrier_is_negative_and_no_encounter_beats_diffusion():
    species = {"A": (1, 0.0), "B": (1, 0.0), "C": (0, -50.0), "D": (0, [-40.0, 30.0])}
    steps = {"A + B = C": [-9.0, 60.0], "C = 2 A": 0.0, "C = D": 10.0}
    network = assembled(from_energies(species, steps, MEMBERS), limit=7e9)
    unlike, like, alone = (reaction.ts_energy for reaction in network.reactions.values())
    assert (rate_constant(unlike[0]), unlike[1]) == pytest.approx((7e9, 60.0), rel=1e-4)
    assert 2 * rate_constant(like) == pytest.approx([7e9, 7e9], rel=1e-4)
    assert alone == pytest.approx([10.0, 30.0])


def test_in_a_gas_the_limit_is_that_of_hard_spheres():
    """Spheres of 4 Angstrom and 28 g/mol meet at 671 m/s: 3.37e-10 cm3/s."""
    network = from_energies({"A": (1, 0.0), "B": (1, 0.0), "C": (0, -50.0)}, {"A + B = C": 0.0})
    for name in "AB":
        network.update_species(name, mass=28.0)
    fastest = rate_constant(assembled(network, limit="collisions").reactions["R1"].ts_energy[0])
    assert fastest == pytest.approx(3.37e-10 * 6.022e20, rel=2e-3)


def test_unrefined_barriers_survive_a_refinement_on_another_scale():
    species = {"A": (1, 0.0), "B": (0, -10.0), "C": (0, [5.0, 9.0]), "Idle": (1, 3.0)}
    first = from_energies(species, {"A = B": 80.0, "2 B = C": [60.0, 70.0], "B = A": 90.0}, MEMBERS)
    network = assembled(first, level({"A": 0, "B": -30, "R1": 100}, zero=-4e5))
    energy = {name: each.energy for name, each in network.species.items()}
    refined, onward, parallel = (reaction.ts_energy for reaction in network.reactions.values())
    assert refined - energy["A"] == pytest.approx([100, 100])
    assert onward - 2 * energy["B"] == pytest.approx([80, 90])
    assert onward - energy["C"] == pytest.approx([55, 61])
    assert parallel - energy["A"] == pytest.approx([80, 80])  # half of the change in B - A
    assert energy["Idle"] == pytest.approx([3, 3])


def test_each_reaction_of_a_chain_has_the_barrier_of_its_best_level():
    species = {name: (1, -10.0 * index) for index, name in enumerate("ABCD")}
    first = from_energies(species, {"A = B": 80.0, "B = C": 60.0, "C = D": 40.0}, MEMBERS)
    second = level({"A": 0, "B": -20, "C": -25, "R1": 90, "R2": 55}, zero=-3e5)
    network = assembled(first, second, {}, level({"A": 0, "B": -22, "R1": 93}, zero=7e5))
    barriers = [
        step.ts_energy[0] - network.species[step.reactants[0][0]].energy[0]
        for step in network.reactions.values()
    ]
    assert barriers == pytest.approx([93, 75, 60])


def test_the_limit_follows_the_refined_species_of_a_barrierless_reaction():
    species = {"A": (1, 0.0), "B": (1, 0.0), "C": (0, -50.0)}
    first = from_energies(species, {"A + B = C": 70.0}, MEMBERS)
    network = assembled(first, level({"A": -100, "B": -200, "C": -380, "R1": None}), limit=1e9)
    assert rate_constant(network.reactions["R1"].ts_energy + 300) == pytest.approx([1e9] * 2, 1e-4)
