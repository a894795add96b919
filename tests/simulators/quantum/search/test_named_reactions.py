"""Reactions that the user names, and guesses of transition states."""

import pytest
from rdkit import Chem

from network_store import InputError
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.search import trials
from simulators.quantum.search.requested import mapped_changes, matches, read_reaction
from tests.simulators.quantum.molecules import built
from tests.simulators.quantum.support import session


def reply_to(reaction, *reactants, **options):
    (trial,), run = session(*reactants, reactions=[reaction], blind=False, **options)
    return run(trial)


def products(reply, named=True):
    return {" + ".join(sorted(r["products"])) for r in reply["reactions"] if r["named"] == named}


@pytest.mark.parametrize("reaction", ["C=CO>>CC=O", "[CH2:1]=[CH:2][OH:3]>>[CH3:1][CH:2]=[O:3]"])
def test_a_named_reaction_is_found_with_or_without_maps(reaction):
    reply = reply_to(reaction, "C=CO")
    assert (products(reply), reply["warnings"]) == ({"CC=O"}, [])


def test_a_molecule_on_both_sides_relays_a_proton():
    assert products(reply_to("C=CO.O>>CC=O.O", "C=CO", "O")) == {"CC=O + O"}


def test_a_reaction_of_an_intermediate_needs_no_flux():
    assert products(reply_to("[C-]#[NH+]>>C#N", "O")) == {"C#N"}


def test_both_isomers_are_sought_unless_one_is_named():
    both = {"C/C=C/C + Cl", "C/C=C\\C + Cl"}
    assert products(reply_to("CCC(C)Cl>>CC=CC.Cl", "CCC(C)Cl")) == both
    assert products(reply_to("CCC(C)Cl>>C/C=C\\C.Cl", "CCC(C)Cl")) == {"C/C=C\\C + Cl"}


@pytest.mark.parametrize(
    ("ring", "opened", "expected"),
    [
        ("C1CC2=C(C1)CC2", "C=C1CCCC1=C", {"C=C1CCCC1=C"}),
        ("C[C@H]1C=C[C@@H]1C", "CC=CC=CC", {"C/C=C/C=C/C", "C/C=C\\C=C/C"}),
    ],
)
def test_a_cyclobutene_opens_in_both_conrotatory_senses(ring, opened, expected):
    """By Woodward and Hoffmann, the trans isomer gives E,E and Z,Z, and never E,Z."""
    assert products(reply_to(f"{ring}>>{opened}", ring)) == expected


def test_a_reaction_of_several_steps_is_reported():
    reply = reply_to("OCC(O)CO>>C=CC=O.O.O", "OCC(O)CO")
    assert not reply["reactions"] and "is not elementary" in reply["warnings"][0]


def test_a_reaction_that_is_not_found_says_so():
    reply = reply_to("C=C.[Cl-]>>[CH2-]CCl", "C=C", "[Cl-]", seeds=1)
    assert not products(reply) and "was not found" in reply["warnings"][0]


def test_a_guess_leads_to_its_reaction(tmp_path):
    (tmp_path / "ts.xyz").write_text("3\n\nC 0 0 0\nN 1.2 0 0\nH 0.3 1.15 0\n")
    (reaction,) = reply_to(str(tmp_path / "ts.xyz"), "C#N")["reactions"]
    assert {*reaction["reactants"], *reaction["products"]} == {"C#N", "[C-]#[NH+]"}


def test_a_guess_at_a_minimum_is_reported(tmp_path):
    (tmp_path / "ts.xyz").write_text("3\n\nO 0 0 0\nH 0.96 0 0\nH -0.24 0.93 0\n")
    reply = reply_to(str(tmp_path / "ts.xyz"), "O")
    assert not reply["reactions"] and "no transition state" in reply["warnings"][0]


@pytest.mark.parametrize(("oxygen", "other", "ring"), [(4, 5, 4), (5, 4, 6)])
def test_maps_choose_between_mechanisms(oxygen, other, ring):
    """The hydrogen goes to the ester's oxygen through four atoms, or to the other through six."""
    text = f"[CH3:1][CH2:2][O:4][CH:3]=[O:5]>>[CH2:1]=[CH2:2].[OH:{oxygen}][CH:3]=[O:{other}]"
    (change,) = mapped_changes(read_reaction(text), ReactantGraph([built("CCOC=O")], False))
    paths = Chem.GetDistanceMatrix(Chem.AddHs(Chem.MolFromSmiles("CCOC=O")))
    assert [paths[bond] + 1 for bond in change.formed] == [ring]


def test_a_mirror_image_matches_and_a_diastereomer_does_not():
    name = "C[C@@H](O)[C@@H](C)Cl"
    name = min(Chem.CanonSmiles(each) for each in (name, "C[C@H](O)[C@H](C)Cl"))
    assert all(matches(name, each) for each in ("CC(O)C(C)Cl", "C[C@H](O)[C@H](C)Cl"))
    assert not matches(name, "C[C@H](O)[C@@H](C)Cl")


@pytest.mark.parametrize(
    ("reaction", "cause"),
    [
        ("CCO>>CC=O", "does not balance; the products have -2 H"),
        ("[CH3+]>>[CH3-]", "charges do not balance"),
        ("C=CO>O>CC=O", "with any catalyst on both sides"),
        ("C=CO>>CC=)", "no valid SMILES"),
        ("CO>>OC", "its sides are the same"),
        ("C=C[OH:1]>>[CH3:1]C=O", "on the same element"),
        ("C=O.C=O.O>>O=C=O.[H][H].CO", "more than two molecules"),
        ("C[Cs].O>>C.[Cs]O", "it holds Cs"),
        ("nowhere.xyz", "there is no such file"),
    ],
)
def test_a_bad_reaction_is_refused_at_the_start(reaction, cause):
    with pytest.raises(InputError, match=f"reaction '.*{cause}"):
        session("O", reactions=[reaction])


def test_a_stereoisomer_whose_saddle_point_is_missed_is_warned_of(monkeypatch):
    search, first = trials.search, []

    def only_for_the_first_isomer(reactants, pose, *others):
        attempt = search(reactants, pose, *others)
        if attempt.reaction and not first:
            first.append(pose.isomer)
        return attempt if first == [pose.isomer] else attempt._replace(reaction=None)

    monkeypatch.setattr(trials, "search", only_for_the_first_isomer)
    (warning,) = reply_to("FCC(F)Cl>>FC=CF.Cl", "FCC(F)Cl")["warnings"]
    assert (
        "the selectivity may be wrong" in warning and "C=C" in warning and first[0] not in warning
    )
