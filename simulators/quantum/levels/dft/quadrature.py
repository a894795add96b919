"""The exchange-correlation integrals of an SCF, several times as fast as PySCF's own.

PySCF evaluates every basis function on every grid point in each cycle. Here the grid is cut into
compact blocks, each keeps only the functions that reach it, and their values stay in memory in
single precision. Libxc still evaluates the functional.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from network_store.model.network import Floats
from simulators.quantum.levels.cores import map_in_threads

_BLOCK = 448  # points; a multiple of PySCF's own block, and small enough for the processor's cache
# A function is dropped from a block if it and its slopes, times the root of a weight, are smaller.
_NEGLIGIBLE = 5e-6
FLUSHED = 1e-12  # Products of smaller numbers would be subnormal, and slow on some processors.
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
        self._kept: dict[int, _Block] = {}
        self._room = _MEMORY_SHARE * solver.max_memory * 1e6
        self._overlap, self._last = solver.mol.intor("int1e_ovlp"), np.zeros(0)

    def energy(self, density: Floats) -> float:
        """Integrate in double precision."""
        orbitals = _orbitals(density)

        def of_group(group: NDArray[np.intp]) -> float:
            values = self._values(group, 1)
            amplitudes: list[Values] = [(each @ values).transpose(1, 0, 2) for each in orbitals]
            return self._functional_on(self._weights[group], amplitudes)[0]

        return sum(map_in_threads(of_group, self._groups))

    def potential(self, density: Floats) -> tuple[float, Floats]:
        """Return the energy, and its derivative by each density matrix.

        After the first call, only the matrix's action on the occupied orbitals is computed anew,
        for a fifth of the cost. The rest, on which a converged SCF does not depend, is carried over
        as in the occ-RI-K method (Manzer et al., J. Chem. Phys. 2015, 143, 024113).
        """
        orbitals = [in_single_precision(each) for each in _orbitals(density)]
        shape = (len(orbitals), *density.shape[-2:])
        if self._last.shape == shape:
            total, actions = self._actions(orbitals, on_all=False)
            matrices = np.array([*map(self._updated, [*self._last], orbitals, actions)])
        else:
            total, actions = self._actions(orbitals, on_all=True)
            matrices = np.array([(each + each.T) / 2 for each in actions])
        self._last, matrices = matrices, matrices.reshape(density.shape).copy()
        # Rounding the orbitals has moved the energy in first order, and by a known amount.
        rounded = np.reshape([each.astype(float).T @ each for each in orbitals], density.shape)
        return total + float(np.vdot(matrices, density - rounded)), matrices

    def _actions(self, orbitals: list[Values], on_all: bool) -> tuple[float, list[Floats]]:
        """Return the energy, and each spin's potential applied to its orbitals or all functions."""
        size = self._molecule.nao
        total, actions = 0.0, [np.zeros((size, size if on_all else len(o))) for o in orbitals]

        def of_group(index: int) -> tuple[_Block, float, list[Floats]]:
            block = self._kept.get(index) or self._block(self._groups[index], 1)
            amplitudes = [_on_points(each, block) for each in orbitals]
            energy, slopes = self._functional_on(block.weights, amplitudes)
            flat, parts = block.values.reshape(len(block.functions), -1), []
            for own, slope in zip(amplitudes, in_single_precision(slopes), strict=True):
                weighted = _weighted(block.values if on_all else own, slope)
                parts.append(flat @ weighted.reshape(-1, flat.shape[1]).T)
            return block, energy, parts

        results = map_in_threads(of_group, range(len(self._groups)))
        for index, (block, energy, parts) in enumerate(results):
            if index not in self._kept and block.values.nbytes < self._room:
                self._kept[index], self._room = block, self._room - block.values.nbytes
            place = np.ix_(block.functions, block.functions) if on_all else block.functions
            for action, part in zip(actions, parts, strict=True):
                action[place] += part
            total += energy
        return total, actions

    def _updated(self, matrix: Floats, orbitals: Values, action: Floats) -> Floats:
        """Change a symmetric matrix as little as possible, so that it has this action."""
        occupied = orbitals.T.astype(float)
        lowered = self._overlap @ occupied
        dual = np.linalg.solve(occupied.T @ lowered, lowered.T)
        missing = action - matrix @ occupied
        change = (missing - dual.T @ (occupied.T @ missing) / 2) @ dual
        return np.asarray(matrix + change + change.T)

    def gradient(self, density: Floats) -> Floats:
        """Return [atom, axis] in Hartree/Bohr, with the grid held in place."""
        orbitals = [in_single_precision(each) for each in _orbitals(density)]

        def of_group(group: NDArray[np.intp]) -> Floats:
            whole, by_function = self._block(group, 2), np.zeros((self._molecule.nao, 3))
            block = whole._replace(values=np.ascontiguousarray(whole.values[:, :4]))
            amplitudes = [_on_points(each, block) for each in orbitals]
            slopes = in_single_precision(self._functional_on(block.weights, amplitudes)[1])
            for own, on_points, slope in zip(orbitals, amplitudes, slopes, strict=True):
                weighted = _weighted(on_points, slope)
                partner = np.tensordot(own[:, block.functions], weighted, (0, 0))
                for axis, second in enumerate(_SECOND):
                    moved = whole.values[:, [1 + axis, *second]]
                    by_function[block.functions, axis] -= 2 * np.einsum(
                        "fdp,fdp->f", moved, partner
                    )
            return by_function

        return by_atom(self._molecule, reduce(np.add, map_in_threads(of_group, self._groups)))

    def _values(self, group: NDArray[np.intp], derivatives: int) -> Floats:
        """Return [derivative, function, point]."""
        points = self._points[group]
        mask = self._libxc.make_mask(self._molecule, points, cutoff=1e-9)
        values = self._libxc.eval_ao(self._molecule, points, derivatives, non0tab=mask, cutoff=1e-9)
        return np.asarray(values.transpose(0, 2, 1))

    def _block(self, group: NDArray[np.intp], derivatives: int) -> _Block:
        values, weights = self._values(group, derivatives).transpose(1, 0, 2), self._weights[group]
        reach = np.abs(values[:, :4]).max(axis=(1, 2)) * np.abs(weights).max() ** 0.5
        functions = np.flatnonzero(reach >= min(_NEGLIGIBLE, reach.max()))
        return _Block(weights, functions, in_single_precision(values[functions]))

    def _functional_on(self, weights: Floats, amplitudes: list[Values]) -> tuple[float, Floats]:
        """Return the energy, and its slopes by the density, the gradient of that, and tau."""
        rho = np.zeros((len(amplitudes), 5, len(weights)))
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
        slopes[:, :count] = found * weights
        return float(rho[:, 0].sum(axis=0) * weights @ per_electron), slopes


def by_atom(basis: Any, by_function: Floats) -> Floats:
    """Add up the rows of each atom's basis functions."""
    ranges = basis.aoslice_by_atom()[:, 2:]
    return np.array([by_function[start:end].sum(axis=0) for start, end in ranges])


def factorised(density: Floats) -> Floats:
    """Return [orbital, function], whose square is the density matrix. They are not orthogonal."""
    factor, order, rank, _ = lapack.dpstrf(density, tol=_EMPTY)
    return np.asarray(np.triu(factor[:rank])[:, np.argsort(order)])


def _orbitals(density: Floats) -> list[Floats]:
    return [*map(factorised, np.asarray(density).reshape(-1, *density.shape[-2:]))]


def in_single_precision(values: Floats) -> Values:
    rounded = values.astype(np.float32, order="C")
    rounded *= np.abs(rounded) > FLUSHED
    return rounded


def _weighted(values: Values, slope: Values) -> Values:
    """Apply the potential to functions or orbitals, given as [that, derivative, point]."""
    weighted = values * (slope[4] / 2) + values[:, :1] * slope[:4]
    weighted[:, 0] = np.einsum("odp,dp->op", values, slope[:4])
    return np.asarray(weighted)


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
