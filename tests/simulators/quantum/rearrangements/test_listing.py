"""The rearrangements that are listed, and the order that their estimates put them in."""

from itertools import islice

import pytest

from simulators.quantum.rearrangements.estimates import BarrierEstimates
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph, skeleton_of
from tests.simulators.quantum.molecules import built
from tests.simulators.quantum.support import first_page, session


def estimates_of(smiles, solvent=None, temperature=0.0):
    graph = ReactantGraph([built(each) for each in smiles.split(".")], bool(solvent))
    return graph, BarrierEstimates(graph, solvent, temperature)


def skeleton(smiles):
    return skeleton_of([built(each) for each in smiles.split(".")])


@pytest.mark.parametrize(
    ("reactants", "products", "count"),
    [  # These are counted by hand.
        ("CC", "C=C.[H][H]", 1),
        ("CCC", "CC=C.[H][H]", 1),
        ("C=C.Cl", "CCCl", 1),
        ("CCOC=O", "C=C.O=CO", 2),  # The hydrogen goes to either oxygen.
    ],
)
def test_rearrangements_that_are_equal_by_symmetry_count_once(reactants, products, count):
    found = estimates_of(reactants)[1].leading_to(skeleton(products), 50)
    fewest = min(len(each.change.broken) for each in found)
    assert sum(len(each.change.broken) == fewest for each in found) == count


@pytest.mark.parametrize(
    ("reactants", "products", "broken", "formed"),
    [
        ("C=C.O=COO", "C1CO1.O=CO", 2, 3),
        ("CCCl.[OH-]", "C=C.O.[Cl-]", 2, 1),
        ("C=CC=C.C=C[N+](=O)[O-]", "O=[N+]([O-])C1CC=CCC1", 0, 2),
        ("[N-]=[N+]=NCC=CC=C.C=C", "[N-]=[N+]=NCC1C=CCCC1", 0, 2),
    ],
)
def test_three_bonds_ions_and_bystanding_dipoles_are_listed(reactants, products, broken, formed):
    graph, estimates = estimates_of(reactants)
    fits = graph.test_for(skeleton(products))
    sizes = [tuple(map(len, each.change)) for each in estimates.below(250) if fits(each.change)]
    assert (broken, formed) in sizes


@pytest.mark.parametrize(
    ("reactants", "products", "measured"),
    [  # Arrhenius energies in kJ/mol from the NIST Chemical Kinetics Database.
        ("C=COCC", "C=C.CC=O", 184),
        ("C=CCC(=O)O", "C=CC.O=C=O", 164),
        ("C=CC=C.C=CC=O", "O=CC1CC=CCC1", 82),
        ("CC(C)Cl", "C=CC.Cl", 213),
    ],
)
def test_a_measured_reaction_ranks_high_and_near_its_barrier(reactants, products, measured):
    graph, estimates = estimates_of(reactants)
    fits = graph.test_for(skeleton(products))
    found = next(each for each in islice(estimates.below(350), 3) if fits(each.change))
    assert found.barrier == pytest.approx(measured, abs=2 * found.sigma)


def test_pages_go_on_without_a_repeat():
    page, run = first_page("C=CCO", temperature=700.0)
    listed = page[:-1]
    for _ in range(3):
        above, page = page[-1]["barrier"], run(page[-1])["trials"]
        assert page[-1]["barrier"] > above
        listed += page[:-1]
    assert len({each["key"] for each in listed}) == len(listed) > 20


def test_by_default_any_two_reactants_can_meet():
    first, _ = session("C1=CCC=C1", "C=CC=O")
    assert len(first) == 5 and not any("barred_by" in each for each in first)


def test_a_change_whose_products_lie_high_goes_back_to_the_frontier():
    """The Lewis structures know nothing of how weak a chain of six nitrogens is."""
    page, run = first_page("CN=[N+]=[N-]", "[N-]=[N+]=N", temperature=400.0)
    trial = next(each for each in page if "N#N" not in each["products"])
    reply = run(trial)
    (again,) = reply["trials"]
    assert not reply["reactions"] and again["barrier"] > trial["barrier"]
    assert again["products"] == trial["products"] and "parts" not in again["detail"]
