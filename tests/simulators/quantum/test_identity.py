import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem

from network_store import InputError
from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.perception.identity import in_canonical_order, name_of
from simulators.quantum.rearrangements import System, _is_usual
from simulators.quantum.search.minima import lowest_conformer, relax, searched_conformer
from simulators.quantum.search.reactants import read_reactant
from simulators.quantum.settings import Chemistry
from simulators.quantum.structure import Structure
from tests.simulators.quantum.molecules import built

CHEMISTRY = Chemistry(reactants={"O": 1.0}, max_carbons=4)


@pytest.mark.parametrize(
    "smiles",
    ["OC[C@H](O)C=O", "O/C=C\\O", "c1ccncc1", "Cc1ccccc1O", "[C-]#[O+]", "C[N+]#[C-]", "C=C=O",
     "C[C@@H](O)[C@H](N)C", "O[C@H]1C[C@@H](O)C1", "[H]/N=C/C"],
)  # fmt: skip
def test_a_molecule_is_recognised_in_any_conformer_order_and_mirror(smiles):
    names, graphs = set(), set()
    for seed in range(1, 5):
        structure = built(smiles, seed)
        order = np.random.default_rng(seed).permutation(len(structure.symbols)).tolist()
        structure = structure.moved(structure.positions * (-1) ** seed).part(order)
        names.add(name_of(structure))
        ordered = in_canonical_order(structure)
        graphs.add((ordered.symbols, ordered.bonds()))
    assert len(names) == len(graphs) == 1
    assert Chem.CanonSmiles(names.pop(), useChiral=0) == Chem.CanonSmiles(smiles, useChiral=0)


@pytest.mark.parametrize(
    "pair",
    [
        ("O/C=C\\O", "O/C=C/O"),
        ("C[C@@H](O)[C@H](O)C", "C[C@@H](O)[C@@H](O)C"),
        ("O[C@H]1C[C@@H](O)C1", "O[C@H]1C[C@H](O)C1"),
    ],
)
def test_diastereomers_stay_apart(pair):
    assert len({name_of(built(smiles)) for smiles in pair}) == 2


def test_trans_cyclohexene_is_not_cyclohexene():
    molecule = Chem.AddHs(Chem.MolFromSmiles("C1C=CCCC1"))
    AllChem.EmbedMolecule(molecule, randomSeed=1)
    field = AllChem.MMFFGetMoleculeForceField(molecule, AllChem.MMFFGetMoleculeProperties(molecule))
    field.MMFFAddTorsionConstraint(0, 1, 2, 3, False, 85, 95, 100)
    field.MMFFAddTorsionConstraint(8, 1, 2, 9, False, 170, 179, 100)
    field.Minimize(5000)
    symbols = tuple(atom.GetSymbol() for atom in molecule.GetAtoms())
    twisted = Structure(symbols, molecule.GetConformer().GetPositions())
    assert name_of(twisted) == "C1=CCCCC1~trans"
    strained = lowest_conformer(twisted, "C1=CCCCC1~trans", GFN2)
    assert (strained.energy - searched_conformer("C1=CCCCC1", GFN2).energy) * HARTREE > 150


def test_the_lower_of_two_conformers_is_kept():
    def butadiene(angle):
        molecule = Chem.AddHs(Chem.MolFromSmiles("C=CC=C"))
        AllChem.EmbedMolecule(molecule, randomSeed=1)
        AllChem.SetDihedralDeg(molecule.GetConformer(), 0, 1, 2, 3, angle)
        return built("C=CC=C").moved(molecule.GetConformer().GetPositions())

    gauche, trans = (relax(butadiene(angle), "C=CC=C", GFN2) for angle in (30, 180))
    assert trans.energy < gauche.energy - 1e-3
    kept = lowest_conformer(butadiene(30), "C=CC=C", GFN2)
    assert kept.energy == pytest.approx(trans.energy, abs=1e-5)


@pytest.mark.parametrize(
    ("reactants", "count"),
    [  # counted by a separate implementation, of those with usual products
        (["C#N"], 1), (["C=CO"], 7), (["C=CO", "O"], 8), (["C1=CCC1"], 17),
        (["C=CC=C", "C=C"], 18), (["C=CCOC=C"], 96), (["C=O", "O/C=C\\O"], 25),
    ],
)  # fmt: skip
def test_moves_that_are_equal_by_symmetry_count_once(reactants, count):
    system = System([built(smiles) for smiles in reactants], solvated=False)
    small = [move for move in system.moves() if len(move.broken) <= 2]
    assert sum(any(all(map(_is_usual, o)) for o in system.outcomes(m)) for m in small) == count


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("[Fe]", "no metals"), ("[Na+].[Cl-]", "its reacting ion"), ("[SeH2]", "holds Se"),
        ("[H+]", "take .OH3"), ("[N]", "more than two unpaired"), ("[CH3]~triplet", "no Lewis"),
        ("[NH3+]CC(=O)[O-]", "in the gas phase it turns into NCC"), ("O.O", "2 molecules"),
        ("[2H]O", "isotopes"), ("C(", "valid SMILES"), ("C O", "valid SMILES"),
        ("", "valid SMILES"), ("CCCCCC", "max_atoms = 16"), ("C#CC#CC", "max_carbons = 4"),
        ("absent.xyz", "no such file"),
    ],
)  # fmt: skip
def test_chemistry_out_of_range_is_refused(given, cause):
    with pytest.raises(InputError, match=f"^reactant '.*{cause}"):
        read_reactant(given, CHEMISTRY)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3\n\nO 0 0 0\nH 0 0 1", "announces 3 atoms"),
        ("2\n\nO 0 0 0\nH 0 0 nan", "line 4"),
        ("2\n\nO 0 0 0\nH 0 0 0.97", "give its charge= or multiplicity="),
        ("2\nmultiplicity=1\nO 0 0 0\nH 0 0 0.97", "9 electrons cannot"),
        ("2\ncharge=minus\nO 0 0 0\nH 0 0 0.97", "small whole number"),
        ("2\n\nH 0 0 0\nH 0 0 1.4", "Angstrom"),
        ("2\n\nH 0 0 0\nH 0 0 0", "closer than"),
    ],
)
def test_a_bad_xyz_file_is_refused(tmp_path, text, cause):
    (tmp_path / "a.xyz").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_reactant(str(tmp_path / "a.xyz"), CHEMISTRY)


def test_a_file_and_a_smiles_give_the_same_species(tmp_path):
    (tmp_path / "a.xyz").write_text(built("O=CC").to_xyz())
    a, b = (read_reactant(given, CHEMISTRY) for given in (str(tmp_path / "a.xyz"), "C(C)=O"))
    assert a.name == b.name == "CC=O"
    assert a.minimum.energy == pytest.approx(b.minimum.energy, abs=1e-5)


@pytest.mark.parametrize(
    ("given", "note"), [("OC=CO", "the lowest"), ("CC=N", "the lowest"), ("C[C@H](N)O", "racemate")]
)
def test_a_choice_made_for_the_user_is_reported(given, note):
    assert note in read_reactant(given, CHEMISTRY).notes[0]
