import numpy as np
import pytest

from network_store.molecules.thermochemistry import HARTREE, vibrations
from simulators.quantum.guesses.poses import poses_for
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.rearrangements.bond_changes import BondRearrangement, bond_of
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.search.minima import searched_conformer
from simulators.quantum.search.transition_states import _is_loose_adduct, search
from simulators.quantum.structure import Structure
from tests.simulators.quantum.support import hydrogen_shift, replies


@pytest.mark.parametrize(
    ("reactants", "products", "barrier"),
    [  # GFN2 barriers in kcal/mol, from a separate implementation of the search
        (["C#N"], ["[C-]#[NH+]"], 73.2),
        (["C=CO"], ["CC=O"], 61.6),
        (["C=CO", "O"], ["CC=O", "O"], 25.6),
        (["C1=CCC1"], ["C=CC=C"], 44.2),
    ],
)
def test_a_known_reaction_is_found_blind(reactants, products, barrier):
    found = replies(*reactants, seeds=1, max_barrier=350.0)
    reactions = [each for reply in found for each in reply["reactions"]]
    wanted = [each for each in reactions if sorted(each["products"]) == products]
    saddles = [Structure.from_xyz(each["geometry"]) for each in wanted]
    below = sum(searched_conformer(name, GFN2).energy for name in reactants)
    lowest = min(map(GFN2.energy, saddles))
    assert (lowest - below) * HARTREE / 4.184 == pytest.approx(barrier, abs=1.0)
    for saddle in saddles:
        surface, x = GFN2.surface(saddle), saddle.positions.ravel()
        assert np.abs(surface(x)[1]).max() < 1e-3
        assert (vibrations(saddle, surface.hessian(x)).wavenumbers < 0).sum() == 1


def test_a_step_above_the_ceiling_is_left_out():
    hcn = searched_conformer("C#N", GFN2)
    hydrogen, carbon, nitrogen = map(hcn.structure.symbols.index, "HCN")
    shift = BondRearrangement((bond_of(hydrogen, carbon),), (bond_of(hydrogen, nitrogen),))
    (pose, *_) = poses_for(ReactantGraph([hcn.structure], False), shift, np.random.default_rng(0))
    low, high = (
        search([hcn.structure], pose, GFN2, hcn.energy + limit / HARTREE)
        for limit in (290, 320)  # the barrier is 306 kJ/mol
    )
    assert low.reaction is None and high.reaction is not None


def test_a_step_has_one_energy_from_either_side():
    forward, backward = (hydrogen_shift(name)["reactions"][0] for name in ("C#N", "[C-]#[NH+]"))
    assert forward["products"] == backward["reactants"] == ["[C-]#[NH+]"]
    assert forward["energy"] == pytest.approx(backward["energy"], abs=0.2)


@pytest.mark.parametrize(("distance", "is_loose"), [(1.65, False), (1.9, True), (3.0, False)])
def test_only_a_stretched_bond_between_the_reactants_makes_a_loose_adduct(distance, is_loose):
    """The B-N bond of ammonia borane is 1.66 Angstrom long."""

    def pair(distance):
        turns = np.exp(2j * np.pi * np.arange(3) / 3)
        hydrogens = [
            [*(r * np.array([t.real, t.imag])), z]
            for r, z in ((1.17, -0.3), (0.95, distance + 0.36))
            for t in turns
        ]
        return Structure(("B", "N", *"HHHHHH"), np.array([[0, 0, 0], [0, 0, distance], *hydrogens]))

    assert _is_loose_adduct(pair(distance), pair(4.0)) == is_loose
