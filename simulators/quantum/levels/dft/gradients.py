"""The nuclear gradient of a converged SCF, in terms that threads can compute side by side.

For density fitting, the two-particle density is contracted with the derivatives of the integrals
(Weigend and Häser, Theor. Chem. Acc. 1997, 97, 331). PySCF's own way takes twice as long.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from operator import call
from typing import Any

import numpy as np

from network_store.model.network import Floats
from simulators.quantum.levels.cores import map_in_threads
from simulators.quantum.levels.dft.density_fitting import FastFitting, inverse_root, pair_indices
from simulators.quantum.levels.dft.quadrature import Quadrature, by_atom, factorised

_INTEGRALS_AT_ONCE = 1_000_000  # for each axis

Term = Callable[[], Floats]


def nuclear_gradient(solver: Any, quadrature: Quadrature, fitting: FastFitting) -> Floats:
    """Return [atom, axis] in Hartree/Bohr."""
    from pyscf import dft

    method, density = solver.nuc_grad_method(), np.asarray(solver.make_rdm1())
    omega, _, share = solver._numint.rsh_and_hybrid_coeff(solver.xc)
    if omega or solver.do_nlc() or (integrals := fitting.integrals(0.0)) is None:
        # A grid without weight makes PySCF give all terms but those of the quadrature.
        method.grids = dft.Grids(solver.mol)
        method.grids.coords, method.grids.weights = np.zeros((8, 3)), np.zeros(8)
        return np.asarray(method.kernel() + quadrature.gradient(density))
    # Without a potential, PySCF gives the terms of one electron, the nuclei and the dispersion.
    method.get_veff = lambda *_: np.zeros((*density.shape[:-2], 3, *density.shape[-2:]))
    method.auxbasis_response = False
    terms = _TwoElectronTerms(solver.mol, fitting.basis, integrals, density, share).terms()
    total = reduce(np.add, map_in_threads(call, [method.kernel, *terms]))
    return np.asarray(total + quadrature.gradient(density))


class _TwoElectronTerms:
    """The Coulomb term, and a `share` of exact exchange."""

    def __init__(self, molecule: Any, basis: Any, integrals: Floats, density: Floats, share: float):
        self._molecule, self._basis, inverse = molecule, basis, inverse_root(basis)
        assert inverse is not None
        spins, pairs = density.reshape(-1, *density.shape[-2:]), pair_indices(molecule.nao)
        self._density, self._weight = spins.sum(axis=0), share * len(spins) / 2
        packed = np.bincount(pairs.ravel(), self._density.ravel())
        self._coefficients = (integrals @ packed) @ inverse  # of the density

        def fitted_products(orbitals: Floats) -> Floats:
            """Return the coefficients of the products, as [fitting function, orbital, orbital]."""
            own = map_in_threads(lambda row: orbitals @ row.take(pairs) @ orbitals.T, integrals)
            return np.tensordot(inverse, np.array([*own]), (0, 0))

        self._spins = [(each, fitted_products(each)) for each in map(factorised, spins) if share]

    def terms(self) -> list[Term]:
        basis, size = self._basis, max(_INTEGRALS_AT_ONCE // self._molecule.nao**2, 1)
        edges = sorted({*basis.ao_loc.searchsorted(range(0, basis.nao, size)), basis.nbas})
        return [self._of_the_metric, *(partial(self._of_shells, *e) for e in pairwise(edges))]

    def _of_the_metric(self) -> Floats:
        weights = np.outer(self._coefficients, self._coefficients)
        for _, products in self._spins:
            flat = products.reshape(len(products), -1)
            weights -= self._weight * (flat @ flat.T)
        slopes = np.einsum("xpq,pq->px", self._basis.intor("int2c2e_ip1"), weights)
        return by_atom(self._basis, slopes)

    def _of_shells(self, low: int, high: int) -> Floats:
        from pyscf.df.incore import aux_e2

        molecule, basis = self._molecule, self._basis
        own = slice(*basis.ao_loc[[low, high]])
        weights = self._coefficients[own, None, None] * self._density
        for orbitals, products in self._spins:
            weights -= orbitals.T @ (self._weight * products[own]) @ orbitals
        shells = 0, molecule.nbas, 0, molecule.nbas, low, high
        slopes = aux_e2(molecule, basis, "int3c2e_ip1", comp=3, shls_slice=shells)
        summed = 2 * np.einsum("xpnm,pnm->pmx", slopes.transpose(0, 3, 2, 1), weights)
        # Moving all three centres changes no integral, which gives the fitting function's part.
        by_fitting_function = np.zeros((basis.nao, 3))
        by_fitting_function[own] = summed.sum(axis=1)
        return by_atom(basis, by_fitting_function) - by_atom(molecule, summed.sum(axis=0))
