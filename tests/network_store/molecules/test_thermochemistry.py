import math

import numpy as np
import pytest

from network_store.molecules.symmetry import find_symmetry
from network_store.molecules.thermochemistry import thermal_free_energy, vibrations
from simulators.quantum.levels.interface import Surface
from simulators.quantum.structure import Structure

R = 8.314462618e-3
WATER = Structure(("O", "H", "H"), np.array([[0, 0, 0], [0.757, 0.586, 0], [-0.757, 0.586, 0]]))
NITROGEN = Structure(("N", "N"), np.array([[0, 0, 0], [0, 0, 1.0977]]))


@pytest.mark.parametrize(
    ("smiles", "rotations", "chiral"),
    [
        ("O", 2, False), ("N", 3, False), ("C", 12, False), ("C=C", 4, False), ("CC", 6, False),
        ("c1ccccc1", 12, False), ("C#N", 1, False), ("O=C=O", 2, False), ("CO", 1, False),
        ("OO", 2, True), ("C[C@H](N)O", 1, True), ("C=C=C", 4, False), ("C1CC1", 6, False),
    ],
)  # fmt: skip
def test_symmetry_numbers_are_those_of_the_point_groups(smiles, rotations, chiral):
    pytest.importorskip("rdkit")
    from tests.simulators.quantum.molecules import built

    assert find_symmetry(built(smiles)) == (rotations, chiral)


@pytest.mark.parametrize(
    ("structure", "wavenumbers", "entropy", "enthalpy"),
    [  # CODATA key values at 298.15 K and 1 bar: S in J/(mol K), H - H(0) in kJ/mol
        (WATER, [1595.0, 3657.0, 3756.0], 188.835, 9.905),
        (NITROGEN, [2330.0], 191.609, 8.670),
    ],
)
def test_free_energies_match_the_tables(structure, wavenumbers, entropy, enthalpy):
    t = 298.15
    zero_point = sum(wavenumbers) / 2 * 0.01196266
    to_one_molar = R * t * math.log(0.0831446 * t)
    expected = zero_point + enthalpy - t * entropy / 1000 + to_one_molar
    found = thermal_free_energy(structure, np.array(wavenumbers), t)
    assert found == pytest.approx(expected, abs=0.1)


def test_a_soft_mode_has_a_bounded_entropy():
    soft, softer = (thermal_free_energy(WATER, np.array([w, 3e3, 3e3]), 298.15) for w in (20, 2))
    harmonic = R * 298.15 * math.log(10)
    assert 0 < soft - softer < 0.55 * harmonic  # a free rotor gains half as much


def test_a_spring_vibrates_at_its_analytic_frequency():
    class Spring(Surface):
        def __call__(self, x):
            bond = x[3:] - x[:3]
            pull = 5.0 * (np.linalg.norm(bond) - 1.0977) * bond / np.linalg.norm(bond)
            return 0.0, np.concatenate([-pull, pull])

    force_constant, reduced_mass = 5.0 * 4.35974e-18 / 1e-20, 14.007 / 2 * 1.66054e-27
    expected = math.sqrt(force_constant / reduced_mass) / (2 * math.pi * 2.99792e10)
    found = vibrations(NITROGEN, Spring().hessian(NITROGEN.positions.ravel()))
    assert found.wavenumbers == pytest.approx([expected], rel=1e-4)
