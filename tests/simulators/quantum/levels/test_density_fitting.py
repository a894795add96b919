import numpy as np
import pytest

from simulators.quantum.levels.density_fitting import FastFitting

pyscf = pytest.importorskip("pyscf")


@pytest.mark.parametrize(("spin", "omega"), [(0, None), (0, 0.3), (2, None)])
def test_the_matrices_are_those_of_pyscf(spin, omega):
    atoms = "C 0 0 0; O 0 0 1.21; H 0.94 0 -0.58; H -0.94 0 -0.58"
    molecule = pyscf.M(atom=atoms, basis="6-31+g**", spin=spin, verbose=0)
    solver = molecule.HF().density_fit(auxbasis="def2-universal-jkfit").run()
    density = solver.make_rdm1()
    expected = solver.with_df.get_jk(density, omega=omega)
    found = FastFitting(solver).get_jk(molecule, density, omega=omega)
    assert np.abs(np.subtract(found, expected)).max() < 2e-5
