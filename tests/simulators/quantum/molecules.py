"""Force-field geometries of molecules, for tests that need no quantum chemistry."""

from rdkit import Chem
from rdkit.Chem import AllChem

from simulators.quantum.structure import Structure


def built(smiles, seed=1):
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    AllChem.EmbedMolecule(molecule, randomSeed=seed)
    AllChem.MMFFOptimizeMolecule(molecule, maxIters=2000)
    symbols = tuple(atom.GetSymbol() for atom in molecule.GetAtoms())
    unpaired = sum(atom.GetNumRadicalElectrons() % 2 for atom in molecule.GetAtoms())
    state = Chem.GetFormalCharge(molecule), unpaired
    return Structure(symbols, molecule.GetConformer().GetPositions(), *state)
