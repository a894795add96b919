"""PySCF's own gradient of the same SCF is the reference."""

import numpy as np
import pytest

from simulators.quantum.levels.dft import gradients
from simulators.quantum.levels.dft.density_fitting import FastFitting
from simulators.quantum.levels.dft.quadrature import Quadrature

pyscf = pytest.importorskip("pyscf")


@pytest.mark.parametrize(
    ("functional", "unpaired", "memory", "is_pyscfs"),
    [
        ("pbe", 0, 4000, False),
        ("pbe0", 1, 4000, False),
        ("b3lyp-d3bj", 0, 4000, False),
        ("camb3lyp", 0, 4000, True),
        ("pbe0", 0, 0.01, True),
    ],
)
def test_the_gradient_with_a_core_potential(functional, unpaired, memory, is_pyscfs, monkeypatch):
    atoms = "O 0 0 0; H 0.96 0 0; I -0.5 1.9 0.2"
    state = {"charge": unpaired, "spin": unpaired, "ecp": {"I": "def2-svp"}}
    molecule = pyscf.M(atom=atoms, basis={"default": "3-21g", "I": "def2-svp"}, verbose=0, **state)
    solver = molecule.KS(xc=functional).density_fit("def2-universal-jkfit")
    solver.grids.level = 1
    solver.kernel()
    expected, quadrature = solver.nuc_grad_method().kernel(), Quadrature(solver, solver.grids)
    fitting = FastFitting(solver.copy().set(max_memory=memory))
    monkeypatch.setattr(gradients, "_INTEGRALS_AT_ONCE", 50_000)
    if not is_pyscfs:
        monkeypatch.setattr("pyscf.df.grad.rhf._int3c_wrapper", None)
    assert np.abs(expected).max() > 1e-2
    assert gradients.nuclear_gradient(solver, quadrature, fitting) == pytest.approx(
        expected, abs=2e-5
    )
