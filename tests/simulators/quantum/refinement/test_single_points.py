"""The levels above `refine`, through the driver's requests."""

import numpy as np
import pytest
from tblite.interface import Calculator

from network_store import InputError
from network_store.molecules.provenance import provenance_of
from simulators.quantum.levels.availability import missing_levels
from simulators.quantum.refinement.driver import RefinementDriver
from simulators.quantum.settings import Theory
from simulators.quantum.structure import Structure
from tests.simulators.quantum.support import hydrogen_shift

HARTREE, BOHR = 2625.49964, 0.52917721
GFN1, GFN2, IPEA1 = ({"program": "tblite", "method": m} for m in ("GFN1", "GFN2", "IPEA1"))
CCSD_T = {"program": "psi4", "method": "ccsd(t)", "basis": "6-31g"}


def through_the_levels(subject, count, **options):
    """Return the reply of each level from the second on."""
    request, replies = subject | {"options": options, "temperature": 500.0}, [None]
    for level in range(2, count + 1):
        more = {"level": level, "previous": replies[-1]}
        replies.append(RefinementDriver().refine(request | more))
    return replies[1:]


def barrier_of_hnc(count, **options):
    """Return the transition state's and the reactant's reply at each level."""
    found = hydrogen_shift("[C-]#[NH+]")
    subjects = found | {"reaction": found["reactions"][0]}, {"target": found["species"][0]}
    return list(zip(*(through_the_levels(s, count, **options) for s in subjects), strict=True))


def by_tblite(method, reply, solvent=None):
    atoms = Structure.from_xyz(reply["geometry"])
    calculator = Calculator(f"{method}-xTB", np.array(atoms.numbers), atoms.positions / BOHR)
    calculator.set("verbosity", 0)
    if solvent:
        calculator.add("alpb-solvation", solvent)
    return HARTREE * calculator.singlepoint().get("energy")


@pytest.mark.parametrize("solvent", [None, "water"])
def test_each_level_replaces_the_electronic_energy_and_keeps_the_rest(solvent):
    """The rest includes the solvation energy of `refine`, and tunnelling."""
    levels = barrier_of_hnc(4, solvent=solvent, refine=GFN1, single_points=[IPEA1, GFN2])
    saddle, reactant = levels[0]
    assert provenance_of(saddle["geometry"]).tunnelling > 1.1
    rests = [
        top["energy"] - bottom["energy"] - by_tblite(method, saddle) + by_tblite(method, reactant)
        for method, (top, bottom) in zip(("GFN1", "IPEA1", "GFN2"), levels, strict=True)
    ]
    assert rests == pytest.approx([rests[0]] * 3, abs=1e-3)
    assert levels[2][0]["geometry"].splitlines()[2:] == saddle["geometry"].splitlines()[2:]
    assert provenance_of(levels[2][0]["geometry"]).energy_level.startswith("GFN2-xTB")


def test_coupled_cluster_by_psi4_agrees_with_pyscf(installed):
    installed("psi4")
    pyscf = pytest.importorskip("pyscf")
    water = {"target": {"geometry": "3\n\nO 0 0 0\nH 0.76 0.59 0\nH -0.76 0.59 0"}}
    reply = through_the_levels(water, 3, refine=GFN1, single_points=CCSD_T)[-1]
    atoms = "\n".join(reply["geometry"].splitlines()[2:])
    ccsd = pyscf.M(atom=atoms, basis="6-31g", verbose=0).RHF().run().CCSD().run()
    electronic = provenance_of(reply["geometry"]).electronic
    assert electronic == pytest.approx(ccsd.e_tot + ccsd.ccsd_t(), abs=1e-5)


def test_a_hydrogen_atom_has_no_correlation_energy(installed):
    installed("psi4")
    atom = {"target": {"geometry": "1\nmultiplicity=2\nH 0 0 0"}}
    reply = through_the_levels(atom, 3, refine=GFN1, single_points=CCSD_T)[-1]
    # This is the Hartree-Fock energy in 6-31G (Ditchfield, Hehre and Pople, 1971).
    assert provenance_of(reply["geometry"]).electronic == pytest.approx(-0.498233, abs=1e-5)


def test_a_reaction_without_a_barrier_stays_so():
    species = [
        {"name": "H", "geometry": "1\nmultiplicity=2\nH 0 0 0"},
        {"name": "H2", "geometry": "2\n\nH 0 0 0\nH 0 0 0.74"},
    ]
    subject = {"reaction": {"reactants": ["H", "H"], "products": ["H2"]}, "species": species}
    second, third = through_the_levels(subject, 3, refine=GFN1, single_points=GFN2)
    assert third["barrierless"] and third == second


def test_single_points_add_levels_and_rename_nothing():
    two, three = (
        RefinementDriver().describe({"options": {"refine": GFN1} | more})
        for more in ({}, {"single_points": IPEA1})
    )
    assert three["version"] == two["version"]
    assert three["levels"] == [
        "GFN1-xTB on GFN2-xTB structures",
        "GFN1-xTB, relaxed, with conformers and tunnelling",
        "IPEA1-xTB on GFN1-xTB structures",
    ]


def test_a_level_cannot_be_listed_twice():
    with pytest.raises(InputError, match="repeats a level"):
        RefinementDriver().describe({"options": {"refine": GFN1, "single_points": [GFN2, GFN2]}})


@pytest.mark.parametrize(
    ("more", "complaint"),
    [
        ({"level": 4}, "names no level 4"),
        ({"level": 3, "previous": None}, "geometry of level 2"),
        ({"level": 3, "previous": {"geometry": "1\n\nH 0 0 0"}}, "no geometry with thermal terms"),
    ],
)
def test_a_request_without_its_level_below_is_refused(more, complaint):
    options = {"refine": GFN1, "single_points": GFN2}
    with pytest.raises(InputError, match=complaint):
        RefinementDriver().refine({"options": options, "temperature": 300.0, "target": {}} | more)


def test_a_missing_program_is_named_by_its_place_in_the_list():
    theory = Theory(refine=GFN1, single_points=[GFN2, CCSD_T | {"command": "no/psi4"}])
    assert "'single_points[1]' cannot run" in missing_levels(theory, refines=True)
    assert not missing_levels(theory, refines=False)
