import numpy as np
import pytest

from network_store import InputError
from network_store.molecules.xyz import parse_xyz
from simulators.quantum.defaults import with_defaults
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.refinement.refiner import StructureRefiner
from simulators.quantum.search.reactants import read_reactant
from simulators.quantum.search.spin_states import other_spin_states, warning_of
from simulators.quantum.settings import FOR_METALS, Chemistry, Dft, RunChemistry, Theory
from simulators.quantum.structure import Structure
from tests.simulators.quantum.support import first_page, replies, session

CARBONYL = "(<-[C-]#[O+])"


def read(given):
    return read_reactant(given, Chemistry(reactants={given: 1.0}))


def equations(found):
    return {(*r["reactants"], "=", *r["products"]) for each in found for r in each["reactions"]}


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("Cl[Pt@SP1](Cl)(<-N)<-N~singlet", "cis-[PtCl2(NH3)2]"),
        ("Cl[Pt@SP2](Cl)(<-N)<-N~singlet", "trans-[PtCl2(NH3)2]"),
        ("C[Mg]Cl", "[MgCl(Me)]"),
        ("Cl[Al](Cl)(Cl)<-N", "[AlCl3(NH3)]"),
    ],
)
def test_complexes_from_smiles(given, name):
    assert read(given).name == name


def test_a_spin_that_the_electrons_forbid_is_refused():
    with pytest.raises(InputError, match="cannot be a doublet"):
        read("Cl[Zn]Cl~doublet")


def test_manganese_chloride_is_a_sextet():
    doublet = Structure.from_xyz("3\nmultiplicity=2\nMn 0 0 0\nCl 2.1 0.1 0\nCl -2.1 0.1 0")
    lowest, *_ = states = other_spin_states(doublet, GFN2, None)
    assert lowest.structure.unpaired == 5 and lowest.gap < 0
    assert "the sextet lies" in warning_of(states)[0]


def test_only_the_d_block_changes_the_default_level():
    def level(reactant, **keys):
        return with_defaults(RunChemistry(reactants={reactant: 1.0}, **keys)).dft

    assert (level("Cl[Pd]Cl"), level("C[Mg]Cl")) == (FOR_METALS, Dft())
    assert level("Cl[Pd]Cl", dft=Dft(functional="mn15")).functional == "mn15"


def test_no_ceiling_hides_the_loss_of_a_ligand():
    """Its measured enthalpy is about 105 kJ/mol, and entropy takes 40 off that."""
    found = replies(f"[Ni]{CARBONYL * 4}", max_barrier=80.0, seeds=1)
    assert equations(found) == {("[Ni(CO)4]", "=", "[Ni(CO)3]", "[C-]#[O+]")}
    assert found[0]["reactions"][0]["barrierless"]


def test_a_grignard_reagent_adds_to_an_aldehyde():
    listed, run = first_page("C[Mg](Cl)<-O=C")
    assert equations([run(listed[0])]) == {("[MgCl(Me){[O]=C}]", "=", "[MgCl{[O]CC}]")}


def test_a_named_reductive_elimination():
    start = "C[Pt@SP1]([H])(<-P)<-P"
    (trial,), run = session(f"{start}~singlet", reactions=[f"{start}>>C.P->[Pt]<-P"], blind=False)
    products = {name for each in run(trial)["reactions"] for name in each["products"]}
    assert products == {"C", "[Pt(PH3)2]"}


def test_dft_chooses_the_shape_of_a_fluxional_complex():
    """HRh(CO)4 is a bipyramid with an axial hydride, where xTB prefers a pyramid."""
    pytest.importorskip("pyscf")
    arms = [(1, 0), (0, 1), (-1, 0), (0, -1)]
    rows = [
        f"{s} {r * x} {r * y} {-0.12 * r}" for x, y in arms for s, r in (("C", 1.87), ("O", 3.0))
    ]
    pyramid = Structure.from_xyz("\n".join(["10", "", "Rh 0 0 0", "H 0 0 1.63", *rows]))
    refiner = StructureRefiner(Theory(dft=Dft(functional="pbe", basis="def2-svp")), 350.0, False)
    x = parse_xyz(refiner.species(pyramid)["geometry"])
    metal, hydride = (x[1][x[0].index(symbol)] for symbol in ("Rh", "H"))
    bonds = [each - metal for symbol, each in zip(*x, strict=True) if symbol == "C"] + [
        hydride - metal
    ]
    *carbonyls, axis = (each / np.linalg.norm(each) for each in bonds)
    angles = sorted(np.degrees(np.arccos(np.clip(np.array(carbonyls) @ axis, -1, 1))))
    assert angles == pytest.approx([83, 83, 83, 180], abs=5)
