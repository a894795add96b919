"""PySCF's own integration is the reference."""

import numpy as np
import pytest

from simulators.quantum.levels.dft.kohn_sham import KohnSham
from simulators.quantum.levels.dft.quadrature import Quadrature
from simulators.quantum.settings import Dft
from simulators.quantum.structure import BOHR, Structure

pyscf = pytest.importorskip("pyscf")
# The fluorine is far enough for some blocks to drop the functions of either molecule.
SYMBOLS = [("O", "H", "H", "F", "H"), ("N", "H", "H", "F", "H")]  # by the unpaired electrons
POSITIONS = np.array([[0, 0, 0], [0.96, 0, 0], [-0.2, 0.9, 0.1], [0, 1, 5], [0.3, 1, 5.9]])


def plain(functional, unpaired):
    atoms = list(zip(SYMBOLS[unpaired], POSITIONS, strict=True))
    molecule = pyscf.M(atom=atoms, basis="6-31g*", spin=unpaired, verbose=0)
    solver = molecule.KS(xc=functional).density_fit("def2-universal-jkfit")
    solver.grids.atom_grid = dict.fromkeys("NOF", (45, 194)) | {"H": (35, 194)}
    return solver


@pytest.mark.parametrize("functional", ["svwn", "pbe", "m06-2x"])
@pytest.mark.parametrize(("unpaired", "memory"), [(0, 4000), (1, 4)])
def test_the_energy_and_the_potential(functional, unpaired, memory):
    solver = plain(functional, unpaired)
    density, solver.max_memory = solver.get_init_guess(), memory
    _, energy, potential = solver._numint.nr_vxc(
        solver.mol, solver.grids, functional, density, spin=unpaired, hermi=1
    )
    ours = Quadrature(solver, solver.grids)
    assert ours.energy(density) == pytest.approx(energy, abs=1e-7)
    for _ in range(2):  # The second time uses the blocks that have fitted into the memory.
        found = ours.potential(density)
        assert found[0] == pytest.approx(energy, abs=2e-6)
        assert found[1] == pytest.approx(potential, abs=2e-5)


@pytest.mark.parametrize(("functional", "unpaired"), [("m06-2x", 0), ("b3lyp", 1)])
def test_the_gradient(functional, unpaired):
    solver, structure = (
        plain(functional, unpaired),
        Structure(SYMBOLS[unpaired], POSITIONS, 0, unpaired),
    )
    energy, gradient = KohnSham(structure, Dft(functional=functional, basis="6-31g*"))(POSITIONS)
    assert energy == pytest.approx(solver.kernel(), abs=2e-5)
    assert gradient == pytest.approx(solver.nuc_grad_method().kernel().ravel() / BOHR, abs=5e-4)
