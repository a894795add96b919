import pytest

from simulators.quantum.rearrangements.relays import relay_in
from tests.simulators.quantum.molecules import built
from tests.simulators.quantum.support import describe, session


def barrier(reply):
    energies = {each["name"]: each["energy"][0] for each in reply["species"]}
    (reaction, *_) = reply["reactions"]
    return reaction["energy"][0] - sum(energies[name] for name in reaction["reactants"])


@pytest.mark.parametrize(("smiles", "same_atom"), [("O", True), ("CN", True), ("CC(=O)O", False)])
def test_an_oxo_acid_relays_with_both_oxygens(smiles, same_atom):
    relay = relay_in(built(smiles))
    assert (relay.acceptor == relay.donor) is same_atom
    assert relay_in(built("CC(C)=O")) is None


def test_water_lowers_the_barrier_of_a_hydration():
    """A ring of eight atoms lacks the strain of one of four, which outweighs its entropy."""
    named = ["C=O.O>>OCO", "C=O.O.O.O>>OCO.O.O"]
    trials, run = session("C=O", "O", solvent="water", reactions=named, blind=False)
    alone, relayed = map(run, trials)
    assert relayed["reactions"][0]["reactants"] == ["C=O", "O", "O", "O"]
    assert barrier(relayed) < barrier(alone) - 20


def test_a_protic_solvent_relays_but_is_no_reactant():
    (_, water) = describe("C=CO", solvent="water")["species"]
    assert (water["name"], water["c0"], water["fixed"]) == ("O", 55.3, True)
    first, run = session("C=CO", solvent="water")
    assert all("O" not in trial["species"] for trial in first)
    (page,) = (t for t in first if t["species"] == ["C=CO"] and "relay" in t["key"])
    reply = run(run(page)["trials"][0])
    assert sorted(reply["reactions"][0]["products"]) == ["CC=O", "O", "O"]
    assert {len(each["detail"]["relays"]) for each in reply["trials"]} == {1, 2, 3}


@pytest.mark.parametrize("keys", [{"max_relay": 0}, {"max_atoms": 9}, {"solvent": "thf"}])
def test_nothing_is_relayed_without_room_or_a_proton(keys):
    first, _ = session("CC=O", **{"solvent": "water"} | keys)
    assert not any("relay" in trial["key"] for trial in first)
