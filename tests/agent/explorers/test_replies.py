import numpy as np
import pytest

from agent.explorers.drivers.replies import Ensemble, read_findings, read_trials
from network_store import InputError, Species

PAIR = Ensemble(("nominal", "other"), 0)
CO, N2 = "2\n\nC 0 0 0\nO 0 0 1.1", "2\n\nN 0 0 0\nN 0 0 1.1"
GIVEN = {"A": Species("A", 1.0, np.zeros(2), mass=28.0, geometry=CO)}


def reply(species=(), **reaction):
    return {
        "species": [{"name": "B", "mass": 28.0, "energy": [1, 2]} | dict(species)],
        "reactions": [{"reactants": ["A"], "products": ["B"], "energy": [50, 51]} | reaction],
    }


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (reply({"mass": 30.0}), "do not balance: 28 against 30"),
        (reply({"geometry": N2}), "do not balance: CO against N2"),
        (reply({"mass": None}), "needs a mass or a geometry"),
        (reply({"geometry": "2\n\nC 0 0 0"}), "geometry of 'B': line 1 announces 2"),
        (reply({"name": "A", "mass": 14.0}), "'A' and its namesake"),
        (reply({"name": "B + C"}), "free-standing"),
        (reply({"energy": [1, float("nan")]}), r"species\[0\].energy\[1\]' is nan"),
        (reply({"energy": "1"}), "valid number"),
        (reply(energy=[1, 2, 3]), "of 'A = B' has 3 energies for 2 members"),
        (reply(energy=50), "1 energies for 2 members"),
        (reply(energy=[1e300, 1]), "less than"),
        (reply(products=["C"]), "names 'C'"),
        (reply(products=["A"]), "changes nothing"),
        (reply(geometry=N2), "other atoms"),
        (reply(ts_energy=1), "not a key"),
        ({"reactions": reply()["reactions"] * 10_001}, "at most 10000"),
    ],
)
def test_a_bad_reply_is_refused_with_its_cause(bad, cause):
    with pytest.raises(InputError, match=cause):
        read_findings(bad, GIVEN, PAIR)


def test_a_step_found_backwards_is_the_same_step_but_another_channel_is_not():
    forward, backward, other = (
        read_findings(reply(sigma=5.0, **keys), GIVEN, PAIR).reactions[0]
        for keys in ({}, {"reactants": ["B"], "products": ["A"]}, {"channel": "exo"})
    )
    assert forward.id == backward.id != other.id
    assert forward.ts_energy[1] == backward.ts_energy[1] != other.ts_energy[1]


def test_a_sigma_widens_every_member_but_the_nominal():
    ensemble = Ensemble(tuple(map(str, range(4000))), 0)
    found = {"species": reply({"energy": 7.0, "sigma": 3.0})["species"]}
    energy = read_findings(found, {}, ensemble).species[0].energy
    assert energy[0] == 7.0
    assert (energy.mean(), energy.std()) == pytest.approx((7.0, 3.0), abs=0.15)


def test_structures_with_one_label_share_that_part_of_their_variance():
    ensemble = Ensemble(tuple(map(str, range(4000))), 0)
    labels = {"endo": {"x": 0.75}, "exo": {"x": 0.75}, "other": {"y": 0.75}}
    entries = [
        {"name": k, "mass": 1, "energy": 0, "sigma": 4, "shared": v} for k, v in labels.items()
    ]
    found = read_findings({"species": entries}, {}, ensemble).species
    expected = np.array([[16, 12, 0], [12, 16, 0], [0, 0, 16]])
    assert np.cov([each.energy for each in found]) == pytest.approx(expected, abs=1.0)
    entries[0]["shared"] = {"x": 0.75, "y": 0.5}
    with pytest.raises(InputError, match="error of species endo exceed 1"):
        read_findings({"species": entries}, {}, ensemble)


@pytest.mark.parametrize(
    ("trials", "cause"),
    [
        ([{"key": "k", "species": ["A"]}] * 2, "2 trials have"),
        ([{"key": "k", "species": ["Z"]}], "not active"),
    ],
)
def test_a_bad_list_of_trials_is_refused(trials, cause):
    with pytest.raises(InputError, match=cause):
        read_trials({"trials": trials}, {"A"})
