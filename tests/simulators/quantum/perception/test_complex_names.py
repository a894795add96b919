from dataclasses import replace

import numpy as np
import pytest

from simulators.quantum.perception.identity import as_smiles, is_chiral, name_of
from simulators.quantum.structure import Structure

X, Y, Z = np.eye(3)
SQUARE, OCTAHEDRON = [X, -X, Y, -Y], [X, -X, Y, -Y, Z, -Z]
TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / 3**0.5
ALONG_THE_AXIS = {"H": [1.6], "F": [2.0], "Cl": [2.3], "Br": [2.45], "I": [2.6], "C O": [1.9, 3.04]}


def complex_of(metal, ligands, vertices, charge=0):
    symbols = (metal, *" ".join(ligands).split())
    pairs = zip(ligands, vertices, strict=True)
    positions = [0 * X, *(r * axis for ligand, axis in pairs for r in ALONG_THE_AXIS[ligand])]
    return Structure(symbols, np.array(positions), charge)


@pytest.mark.parametrize(
    ("metal", "ligands", "vertices", "charge", "name"),
    [
        ("Pt", ["Cl", "Cl", "C O", "C O"], SQUARE, 0, "trans-[PtCl2(CO)2]"),
        ("Pt", ["Cl", "C O", "Cl", "C O"], SQUARE, 0, "cis-[PtCl2(CO)2]"),
        ("Ir", ["Cl", "C O"] * 3, OCTAHEDRON, 0, "fac-[IrCl3(CO)3]"),
        ("Ir", ["Cl"] * 3 + ["C O"] * 3, OCTAHEDRON, 0, "mer-[IrCl3(CO)3]"),
        ("Ni", ["C O"] * 4, TETRAHEDRON, 0, "[Ni(CO)4]"),
        ("Pd", ["Cl"] * 4, SQUARE, -2, "[PdCl4]2-"),
    ],
)
def test_a_name_does_not_depend_on_the_order_of_atoms(metal, ligands, vertices, charge, name):
    structure = complex_of(metal, ligands, vertices, charge)
    order = np.random.default_rng(0).permutation(len(structure.symbols))
    assert name_of(structure) == name_of(structure.part(order).mirrored()) == name


def test_four_different_ligands_give_three_squares():
    orders = ["H F Cl Br", "H Cl F Br", "H Br F Cl", "Br Cl F H"]
    names = [name_of(complex_of("Pt", each.split(), SQUARE, -2)) for each in orders]
    assert len(set(names)) == 3 and names[0] == names[3]


def test_a_metal_can_be_a_stereocentre():
    racemate = complex_of("Zn", ["F", "Cl", "Br", "I"], TETRAHEDRON, -2)
    assert name_of(racemate) == name_of(racemate.mirrored())
    assert is_chiral([replace(racemate, handed=True)])
    assert not is_chiral(
        [replace(complex_of("Pt", ["F", "Cl", "Br", "I"], SQUARE, -2), handed=True)]
    )


def test_bound_hydrogen_is_no_dihydride():
    def with_hydrogens(apart):
        frame = complex_of("W", ["C O"] * 5, OCTAHEDRON[:5])
        depth = (1.85**2 - apart**2 / 4) ** 0.5
        atoms = [side * apart / 2 * (X + Y) / 2**0.5 - depth * Z for side in (1, -1)]
        return Structure((*frame.symbols, "H", "H"), np.vstack([frame.positions, atoms]))

    assert name_of(with_hydrogens(0.82)) == "[W(CO)5(eta2-H2)]"
    assert name_of(with_hydrogens(1.8)) == "[WH2(CO)5]"
    assert "->" in as_smiles(with_hydrogens(0.82))
