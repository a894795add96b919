"""Projecting estimated reaction extents onto the known changes of the concentrations.

This is a weighted least-squares problem. With the stoichiometric matrix N [reaction, species], the
conductances G, the slacks C and the estimate x, the corrected extents are x - G N d, where the
shift d of the chemical potentials solves (N' G N + C) d = N' x - change.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from network_store.model.network import Floats
from simulators.kinetics.compiled import lanes
from simulators.kinetics.compiled.compilation import entry_point, kernel
from simulators.kinetics.compiled.lanes import WIDTH, LaneArray, Lanes, allocate, like, view
from simulators.kinetics.compiled.references import by_reference
from simulators.kinetics.linalg.sparse_lu import diagonal_place, factorise, solve
from simulators.kinetics.linalg.symbolic_lu import LUPattern, cross, plan_elimination, value_count
from simulators.kinetics.model import IndexLists, Indices


class _Layout(NamedTuple):
    pattern: LUPattern
    rows: Indices  # [species]
    start: Indices  # [reaction + 1], into `changed` and `changes`
    changed: Indices  # species, by their row in the matrix
    changes: Floats
    places: Indices  # where each pair of a reaction's changed species lies in the matrix


class ProjectionData(NamedTuple):
    """The data of the projection. Each array is [species or reaction, time interval]."""

    potential: Floats  # the chemical potential over RT
    slack: Floats  # how far the balance of a species may be violated
    change: Floats  # of the concentration
    conductance: Floats  # the extent for each unit of affinity
    one_way: Floats  # the extent of an irreversible reaction, which has no affinity
    offset: Floats  # the part of the affinity that the potentials leave out


class ExtentProjection:
    """`net` is the stoichiometric matrix. Both methods return extents as [reaction, interval]."""

    def __init__(self, net: sparse.csr_array):
        self._net = net

    def with_kernel(self, data: ProjectionData) -> Floats:
        layout, (reactions, count) = self._layout, data.conductance.shape
        part = ProjectionData(*(allocate(len(each)) for each in data))
        extent = allocate(reactions)
        matrix = allocate(value_count(layout.pattern), extended=True)
        shift, extents = allocate(len(layout.rows), extended=True), np.empty((reactions, count))
        for first in range(0, count, WIDTH):
            width = min(WIDTH, count - first)
            for index, (own, whole) in enumerate(zip(part, data, strict=True)):
                own[layout.rows if index < 3 else ..., :width] = whole[:, first : first + width]
            _project(matrix, shift, extent, layout, part)
            extents[:, first : first + width] = extent[:, :width]
        return extents

    def in_numpy(self, data: ProjectionData) -> Floats:
        """Project in long doubles, for a small network while the kernel is not compiled yet."""
        net = self._net.toarray().astype(np.longdouble)
        potential, slack, change, conductance, one_way, offset = data
        estimate = np.where(one_way, one_way, conductance * (offset - net @ potential))
        matrix = np.einsum("ri,rj,rm->ijm", net, net, conductance)
        diagonal = np.arange(len(matrix))
        matrix[diagonal, diagonal] *= 1 + 100 * np.finfo(np.longdouble).eps
        matrix[diagonal, diagonal] += slack
        for pivot in range(len(matrix)):  # Gauss-Jordan inversion; LAPACK has no long doubles
            column, matrix[:, pivot] = matrix[:, pivot].copy(), 0.0
            matrix[pivot, pivot] = 1.0
            matrix[pivot] /= column[pivot]
            column[pivot] = 0.0
            matrix -= column[:, None] * matrix[pivot]
        for _ in range(2):  # the second pass is iterative refinement
            shift = np.einsum("ijm,jm->im", matrix, net.T @ estimate - change)
            estimate, change = estimate - conductance * (net @ shift), change + slack * shift
        return np.asarray(estimate, dtype=float)

    @cached_property
    def _layout(self) -> _Layout:
        net = self._net
        changed, changes = IndexLists.of(np.diff(net.indptr), net.indices), net.data.astype(float)
        pattern, rows, places = plan_elimination(net.shape[1], *cross(changed, changed))
        return _Layout(pattern, rows, changed.start, rows[net.indices], changes, places)


@entry_point
def _project(
    values: Floats, shifts: Floats, extent: Floats, whole: _Layout, part: ProjectionData
) -> None:
    layout, data = by_reference(whole), by_reference(part)
    pattern, matrix, correction = layout.pattern, view(values), view(shifts)
    conductance = view(data.conductance)
    for place in range(value_count(pattern)):
        matrix[place] = 0.0
    for row in range(pattern.size):
        correction[row] = 0.0 - view(data.change)[row]
    pair = 0
    for reaction in range(len(layout.start) - 1):
        estimate = _estimate(layout, data, matrix, reaction)
        for a in range(layout.start[reaction], layout.start[reaction + 1]):
            correction[layout.changed[a]] += layout.changes[a] * estimate
            for b in range(layout.start[reaction], layout.start[reaction + 1]):
                weight = layout.changes[a] * layout.changes[b]
                matrix[layout.places[pair]] += like(matrix, conductance[reaction]) * weight
                pair += 1
    for row in range(pattern.size):
        place = diagonal_place(pattern, row)
        # The second term keeps the pivot above the rounding error of a fast equilibrium.
        matrix[place] += view(data.slack)[row] + 1e-28 * matrix[place]
    factorise(pattern, matrix)
    solve(pattern, matrix, correction)
    for reaction in range(len(layout.start) - 1):
        shift = conductance[reaction] * _difference(layout, correction, matrix, reaction)
        view(extent)[reaction] = _estimate(layout, data, matrix, reaction) - shift


@kernel
def _difference(layout: _Layout, values: LaneArray, precise: LaneArray, reaction: int) -> Lanes:
    """Sum `values` over the products minus the reactants, in the precision of `precise`."""
    total = like(precise, 0.0)
    for entry in range(layout.start[reaction], layout.start[reaction + 1]):
        total += like(precise, values[layout.changed[entry]]) * layout.changes[entry]
    return total


@kernel
def _estimate(layout: _Layout, data: ProjectionData, precise: LaneArray, reaction: int) -> Lanes:
    one_way = view(data.one_way)[reaction]
    fall = _difference(layout, view(data.potential), precise, reaction)
    driven = view(data.conductance)[reaction] * (view(data.offset)[reaction] - fall)
    return lanes.if_less(0.0, lanes.magnitude(one_way), one_way, driven)
