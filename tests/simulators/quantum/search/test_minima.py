import pytest
from rdkit import Chem
from rdkit.Chem import AllChem

from simulators.quantum.levels.tight_binding import GFN2
from simulators.quantum.search.minima import checked_minimum, lowest_conformer
from tests.simulators.quantum.molecules import built


def test_the_lower_of_two_conformers_is_kept():
    def butadiene(angle):
        molecule = Chem.AddHs(Chem.MolFromSmiles("C=CC=C"))
        AllChem.EmbedMolecule(molecule, randomSeed=1)
        AllChem.SetDihedralDeg(molecule.GetConformer(), 0, 1, 2, 3, angle)
        return built("C=CC=C").moved(molecule.GetConformer().GetPositions())

    gauche, trans = (checked_minimum(butadiene(angle), "C=CC=C", GFN2) for angle in (30, 180))
    assert trans.energy < gauche.energy - 1e-3
    kept = lowest_conformer(butadiene(30), "C=CC=C", GFN2)
    assert kept.energy == pytest.approx(trans.energy, abs=1e-5)
