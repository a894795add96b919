import math

import pytest
from rdkit import Chem

from network_store.units import GAS_CONSTANT
from tests.simulators.quantum.support import describe, replies, session

R, S = "C[C@@H](F)Br", "C[C@H](F)Br"


def descriptor(smiles):
    ((_, letter),) = Chem.FindMolChiralCenters(Chem.MolFromSmiles(smiles))
    return letter


def test_an_enantiomer_is_half_of_its_racemate():
    one, image = describe(R)["species"]
    (racemate,) = describe(R, racemic=True)["species"]
    assert (one["name"], one["c0"], image["name"], image.get("c0")) == (R, 1.0, S, None)
    assert one["energy"] == image["energy"] and sum(one["shared"].values()) == 1
    mixing = one["energy"][0] - racemate["energy"][0]
    assert mixing == pytest.approx(GAS_CONSTANT * 298.15 * math.log(2), abs=0.02)


def test_a_racemate_is_split_once_something_is_chiral():
    assert len(describe("CC(O)F")["species"]) == 1
    amounts = {each["name"]: each.get("c0") for each in describe("CC(O)F", R)["species"]}
    assert amounts == {"C[C@H](O)F": 0.5, "C[C@@H](O)F": 0.5, R: 1.0, S: None}


def test_a_substitution_inverts():
    """Chlorine takes bromine's rank among the substituents, so an inversion changes the letter."""
    found = replies(R, "[Cl-]", solvent="acetone", only="Br", max_barrier=150.0, seeds=1)
    pairs = {
        (descriptor(min(r["reactants"])), descriptor(min(r["products"])))
        for reply in found
        for r in reply["reactions"]
        if "[Br-]" in r["products"] and len(r["products"]) == 2
    }
    assert pairs == {("R", "S"), ("S", "R")}


def test_mirror_images_share_their_trials():
    first, run = session(R, S)
    one, other = (run(t)["trials"] for t in first if t["species"] in ([R], [S]))
    assert [t["key"] for t in one] == [t["key"] for t in other]
    assert (one[0]["species"], one[0]["mirror"]) == (other[0]["mirror"], other[0]["species"])


def test_an_axis_of_chirality_is_warned_of():
    assert "Axial chirality" in describe("FC=C=CF")["warnings"][0]
    assert not any("Axial" in each for each in describe("FC=C=C")["warnings"])
