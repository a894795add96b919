import numpy as np
import pytest

from simulators.quantum.levels.dft.density_fitting import FastFitting, keep_cavity_integrals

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


@pytest.mark.parametrize(("charge", "spin"), [(-1, 0), (0, 1)])
def test_the_solvation_energy_is_that_of_pyscf(charge, spin):
    atoms = "N 0 0 0; H 0 0 1; H 1 0 0"
    molecule = pyscf.M(atom=atoms, basis="6-31g", charge=charge, spin=spin, verbose=0)
    plain, fast = (molecule.HF().SMD() for _ in range(2))
    for solver in (plain, fast):
        solver.with_solvent.solvent, solver.with_solvent.lebedev_order = "water", 11
    keep_cavity_integrals(fast.with_solvent)
    assert fast.kernel() == pytest.approx(plain.kernel(), abs=1e-8)
