"""The Coulomb, exchange and solvent matrices of an SCF, faster than PySCF's own.

The integrals are PySCF's. Those for exchange are contracted in single precision.
The Coulomb matrix needs double precision, since diffuse functions magnify its errors a millionfold.
"""

from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from network_store.model.network import Floats
from simulators.quantum.levels.cores import map_in_threads
from simulators.quantum.levels.dft.quadrature import (
    FLUSHED,
    Values,
    factorised,
    in_single_precision,
)

_PAIRS_AT_ONCE = 4000
_FUNCTIONS_AT_ONCE = 16  # of the fitting basis
_MEMORY_SHARE, _CAVITY_SHARE = 0.7, 0.25  # of PySCF's limit


class FastFitting:
    """It stands in for `get_jk` of PySCF's density fitting, where the integrals fit in memory."""

    def __init__(self, solver: Any):
        from pyscf.df.addons import make_auxmol

        self._molecule, self._plain = solver.mol, solver.with_df
        self.basis = make_auxmol(solver.mol, solver.with_df.auxbasis)
        self._room = _MEMORY_SHARE * solver.max_memory * 1e6
        self._by_range: dict[float, Floats | None] = {}

    def get_jk(
        self,
        molecule: Any,
        density: Floats,
        hermi: int = 1,
        with_j: bool = True,
        with_k: bool = True,
        omega: float | None = None,
    ) -> tuple[Floats | None, ...]:
        """Return both matrices for each spin. `omega` is the range parameter of the operator."""
        if (integrals := self.integrals(omega or 0.0)) is None:
            return tuple(self._plain.get_jk(density, hermi, with_j, with_k, omega=omega))
        spins = np.asarray(density).reshape(-1, *density.shape[-2:])
        return tuple(
            np.reshape([build(integrals, each) for each in spins], density.shape) if due else None
            for build, due in ((_coulomb, with_j), (_exchange, with_k))
        )

    def integrals(self, omega: float) -> Floats | None:
        """Return [orthonormal fitting function, pair of basis functions], if they can be held."""
        if omega not in self._by_range:
            molecule, fitting = self._molecule, self.basis
            self._room -= 4 * fitting.nao * molecule.nao * (molecule.nao + 1)
            with molecule.with_range_coulomb(omega), fitting.with_range_coulomb(omega):
                self._by_range[omega] = _fitted(molecule, fitting) if self._room > 0 else None
        return self._by_range[omega]


def inverse_root(fitting: Any) -> Floats | None:
    """Return the inverse of the Coulomb metric's Cholesky factor, or None if that is singular."""
    root, failed = lapack.dpotrf(fitting.intor("int2c2e"), lower=True, clean=True)
    return None if failed else np.asarray(lapack.dtrtri(root, lower=True)[0])


def pair_indices(size: int) -> NDArray[np.intp]:
    """Return the place of each element of a symmetric matrix in its packed lower triangle."""
    pairs, lower = np.zeros((size, size), dtype=np.intp), np.tril_indices(size)
    pairs[lower] = pairs.T[lower] = np.arange(len(lower[0]))
    return pairs


def _fitted(molecule: Any, fitting: Any) -> Floats | None:
    """Return [fitting function, pair of basis functions], or None if the metric is singular."""
    from pyscf.df.incore import aux_e2

    if (inverse := inverse_root(fitting)) is None:
        return None
    starts = molecule.ao_loc * (molecule.ao_loc + 1) // 2
    values = np.empty((fitting.nao, starts[-1]))
    edges = {*starts.searchsorted(range(0, starts[-1], _PAIRS_AT_ONCE)), molecule.nbas}

    def of_shells(edge: tuple[int, int]) -> None:
        low, high = edge
        shells = low, high, 0, high, 0, fitting.nbas
        raw = aux_e2(molecule, fitting, aosym="s2ij", shls_slice=shells)
        part = blas.dtrmm(1.0, inverse, raw, side=1, lower=1, trans_a=1, overwrite_b=True).T
        np.multiply(part, np.abs(part) > FLUSHED, out=values[:, starts[low] : starts[high]])

    list(map_in_threads(of_shells, pairwise(sorted(edges))))
    return values


def _coulomb(integrals: Floats, density: Floats) -> Floats:
    lower, matrix = np.tril_indices(len(density)), np.zeros_like(density)
    matrix[lower] = integrals @ (2 * density - np.diag(density.diagonal()))[lower] @ integrals
    return matrix + np.tril(matrix, -1).T


def _exchange(integrals: Floats, density: Floats) -> Floats:
    orbitals, pairs = in_single_precision(factorised(density)), pair_indices(len(density))

    def of_functions(start: int) -> Values:
        rows = integrals[start : start + _FUNCTIONS_AT_ONCE].astype(np.float32)
        half = np.concatenate([orbitals @ row.take(pairs, mode="clip") for row in rows])
        return np.asarray(half.T @ half)

    starts = range(0, len(integrals), _FUNCTIONS_AT_ONCE)
    return reduce(np.add, map_in_threads(of_functions, starts), np.zeros_like(density))


def keep_cavity_integrals(continuum: Any) -> None:
    """Keep the integrals over the cavity's charges, which PySCF computes twice in every cycle."""
    from pyscf import gto, lib
    from pyscf.df.incore import aux_e2

    continuum.build()
    molecule, points = continuum.mol, continuum.surface["grid_coords"]
    size = 4 * len(points) * molecule.nao * (molecule.nao + 1)
    if size > _CAVITY_SHARE * continuum.max_memory * 1e6:
        return
    charges = gto.fakemol_for_charges(points, expnt=continuum.surface["charge_exp"] ** 2)
    integrals = aux_e2(molecule, charges, aosym="s2ij")  # [pair of functions, charge]
    weights = 2 - np.eye(molecule.nao)
    continuum._get_v = lambda densities: lib.pack_tril(densities * weights) @ integrals
    continuum._get_vmat = lambda each: -lib.unpack_tril(np.atleast_2d(each) @ integrals.T)
