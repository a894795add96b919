import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem

from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.perception.identity import in_canonical_order, name_of
from simulators.quantum.search.minima import lowest_conformer, searched_conformer
from simulators.quantum.structure import Structure
from tests.simulators.quantum.molecules import built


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
