"""The exchange-correlation integrals of an SCF, several times as fast as PySCF's own.

PySCF evaluates every basis function on every grid point in each cycle. Here the grid is cut into
compact blocks, each keeps only the functions that reach it, and their values stay in memory in
single precision. Libxc still evaluates the functional.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from network_store.model.network import Floats

_BLOCK = 448  # points; a multiple of PySCF's own block, and small enough for the processor's cache
# A function is dropped from a block if it and its slopes, times the root of a weight, are smaller.
_NEGLIGIBLE = {np.float32: 5e-6, np.float64: 2e-7}
_EMPTY = 1e-9  # eigenvalue of a density matrix
_MEMORY_SHARE = 0.25  # of PySCF's limit. Blocks beyond that are evaluated in each cycle.
_SECOND = ((4, 5, 6), (5, 7, 8), (6, 8, 9))  # where PySCF puts each second derivative

Values = NDArray[np.floating]


class _Block(NamedTuple):
    weights: Floats
    functions: NDArray[np.intp]
    values: Values  # [function, derivative, point]


class Quadrature:
    """One functional on one grid. A density matrix is the total one, or a pair for the spins."""

    def __init__(self, solver: Any, grid: Any):
        self._molecule, self._libxc, self._functional = solver.mol, solver._numint, solver.xc
        self._kind = self._libxc._xc_type(solver.xc)
        grid.build(sort_grids=False)
        used = np.flatnonzero(grid.weights)
        self._groups = [used[each] for each in _compact_groups(grid.coords[used])]
        self._points, self._weights = grid.coords, grid.weights
        self._kept: list[_Block] = []
        self._room = _MEMORY_SHARE * solver.max_memory * 1e6

    def energy(self, density: Floats) -> float:
        """Integrate in double precision."""
        orbitals, total = _orbitals(density), 0.0
        for block in (self._block(group, 1, np.float64) for group in self._groups):
            total += self._functional_on(block, [_on_points(each, block) for each in orbitals])[0]
        return total

    def potential(self, density: Floats) -> tuple[float, Floats]:
        """Return the energy, and its derivative by each density matrix."""
        orbitals = [each.astype(np.float32) for each in _orbitals(density)]
        total, matrices = 0.0, np.zeros((len(orbitals), *density.shape[-2:]))
        for block in self._kept_blocks():
            energy, slopes = self._functional_on(block, [_on_points(o, block) for o in orbitals])
            total, flat = total + energy, block.values.reshape(len(block.functions), -1)
            for matrix, slope in zip(matrices, slopes.astype(np.float32), strict=True):
                weighted = block.values * (slope[4] / 4)
                weighted[:, 0] = np.einsum("fdp,dp->fp", block.values, slope[:4])
                weighted[:, 0] -= block.values[:, 0] * (slope[0] / 2)
                matrix[np.ix_(block.functions, block.functions)] += (
                    flat @ weighted.reshape(flat.shape).T
                )
        matrices = (matrices + matrices.transpose(0, 2, 1)).reshape(density.shape)
        # Rounding the orbitals has moved the energy in first order, and by a known amount.
        rounded = np.reshape([each.astype(float).T @ each for each in orbitals], density.shape)
        return total + float(np.vdot(matrices, density - rounded)), matrices

    def gradient(self, density: Floats) -> Floats:
        """Return [atom, axis] in Hartree/Bohr, with the grid held in place."""
        orbitals = [each.astype(np.float32) for each in _orbitals(density)]
        by_function = np.zeros((self._molecule.nao, 3))
        for group in self._groups:
            whole = self._block(group, 2, np.float32)
            block = whole._replace(values=np.ascontiguousarray(whole.values[:, :4]))
            amplitudes = [_on_points(each, block) for each in orbitals]
            slopes = self._functional_on(block, amplitudes)[1].astype(np.float32)
            for own, on_points, slope in zip(orbitals, amplitudes, slopes, strict=True):
                weighted = on_points * (slope[4] / 2) + on_points[:, :1] * slope[:4]
                weighted[:, 0] = np.einsum("odp,dp->op", on_points, slope[:4])
                partner = np.tensordot(own[:, block.functions], weighted, (0, 0))
                for axis, second in enumerate(_SECOND):
                    moved = whole.values[:, [1 + axis, *second]]
                    by_function[block.functions, axis] -= 2 * np.einsum(
                        "fdp,fdp->f", moved, partner
                    )
        ranges = self._molecule.aoslice_by_atom()[:, 2:]
        return np.array([by_function[start:end].sum(axis=0) for start, end in ranges])

    def _kept_blocks(self) -> Iterator[_Block]:
        yield from self._kept[:]
        for group in self._groups[len(self._kept) :]:
            block = self._block(group, 1, np.float32)
            self._room -= block.values.nbytes
            self._kept += [block] * (self._room > 0)
            yield block

    def _block(self, group: NDArray[np.intp], derivatives: int, dtype: type[Any]) -> _Block:
        points, weights = self._points[group], self._weights[group]
        mask = self._libxc.make_mask(self._molecule, points, cutoff=1e-9)
        values = self._libxc.eval_ao(self._molecule, points, derivatives, non0tab=mask, cutoff=1e-9)
        values = values.transpose(2, 0, 1)
        reach = np.abs(values[:, :4]).max(axis=(1, 2)) * np.sqrt(np.abs(weights).max())
        functions = np.flatnonzero(reach >= min(_NEGLIGIBLE[dtype], reach.max()))
        return _Block(weights, functions, np.ascontiguousarray(values[functions], dtype))

    def _functional_on(self, block: _Block, amplitudes: list[Values]) -> tuple[float, Floats]:
        """Return the energy, and its slopes by the density, the gradient of that, and tau."""
        rho = np.zeros((len(amplitudes), 5, len(block.weights)))
        for own, each in zip(rho, amplitudes, strict=True):
            own[:4] = np.einsum("op,odp->dp", each[:, 0], each) * [[1], [2], [2], [2]]
            own[4] = np.einsum("odp,odp->p", each[:, 1:], each[:, 1:]) / 2
        slopes, spin = np.zeros_like(rho), len(rho) - 1
        if self._kind == "HF":
            return 0.0, slopes
        count = {"LDA": 1, "GGA": 4, "MGGA": 5}[self._kind]
        given = rho[:, :count] if spin else rho[0, :count]
        per_electron, found = self._libxc.eval_xc_eff(
            self._functional, given, deriv=1, xctype=self._kind, spin=spin
        )[:2]
        slopes[:, :count] = found * block.weights
        return float(rho[:, 0].sum(axis=0) * block.weights @ per_electron), slopes


def _orbitals(density: Floats) -> list[Floats]:
    """Factorise each density matrix, as [orbital, function]."""
    factors = map(np.linalg.eigh, np.asarray(density).reshape(-1, *density.shape[-2:]))
    return [(vectors[:, n > _EMPTY] * np.sqrt(n[n > _EMPTY])).T for n, vectors in factors]


def _on_points(orbitals: Values, block: _Block) -> Values:
    return np.tensordot(orbitals[:, block.functions], block.values, 1)


def _compact_groups(points: Floats) -> list[NDArray[np.intp]]:
    """Halve the points along their widest axis, until each group fills one block."""
    groups, waiting = [], [np.arange(len(points))]
    while waiting:
        if len(group := waiting.pop()) <= _BLOCK:
            groups.append(group)
            continue
        order = np.argsort(points[group, points[group].std(axis=0).argmax()], kind="stable")
        waiting += np.split(group[order], [_BLOCK * max(len(group) // (2 * _BLOCK), 1)])
    return groups
