"""Correcting potentials until the extents add up to the change in concentrations."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point, kernel
from simulators.kinetics.compiled.lanes import (
    WIDTH,
    LaneArray,
    Lanes,
    allocate,
    if_less,
    like,
    magnitude,
    view,
)
from simulators.kinetics.compiled.references import by_reference
from simulators.kinetics.linalg.sparse_lu import diagonal_place, factorise, solve
from simulators.kinetics.linalg.symbolic_lu import Pattern, cross, plan_elimination, value_count
from simulators.kinetics.model import Indices, Lists


class _Circuit(NamedTuple):
    pattern: Pattern
    rows: Indices  # [species]
    start: Indices  # [reaction + 1], into `changed` and `changes`
    changed: Indices  # rows
    changes: Floats
    places: Indices  # in the matrix, for each reaction's pairs of changed species


class Intervals(NamedTuple):
    """[species or reaction, interval]"""

    potential: Floats
    capacity: Floats
    change: Floats
    conductance: Floats
    one_way: Floats  # the extent of a step that has no way back, and so no affinity
    offset: Floats  # the part of the affinity that the potentials leave out


class Circuit:
    """`net` is [reaction, species]. Both ways give the extents as [reaction, interval]."""

    def __init__(self, net: sparse.csr_array):
        self._net = net

    def in_lanes(self, intervals: Intervals) -> Floats:
        circuit, (reactions, count) = self._planned, intervals.conductance.shape
        lanes, extent = Intervals(*(allocate(len(each)) for each in intervals)), allocate(reactions)
        matrix = allocate(value_count(circuit.pattern), extended=True)
        correction, extents = (
            allocate(len(circuit.rows), extended=True),
            np.empty((reactions, count)),
        )
        for first in range(0, count, WIDTH):
            width = min(WIDTH, count - first)
            for index, (own, whole) in enumerate(zip(lanes, intervals, strict=True)):
                own[circuit.rows if index < 3 else ..., :width] = whole[:, first : first + width]
            _balance(matrix, correction, extent, circuit, lanes)
            extents[:, first : first + width] = extent[:, :width]
        return extents

    def in_numpy(self, intervals: Intervals) -> Floats:
        """For small work while the kernel is being compiled. It has fewer digits."""
        net = self._net.toarray().astype(np.longdouble)
        potential, capacity, change, conductance, one_way, offset = intervals
        estimate = np.where(one_way, one_way, conductance * (offset - net @ potential))
        matrix = np.einsum("ri,rj,rm->ijm", net, net, conductance)
        diagonal = np.arange(len(matrix))
        matrix[diagonal, diagonal] *= 1 + 100 * np.finfo(np.longdouble).eps
        matrix[diagonal, diagonal] += capacity
        for pivot in range(len(matrix)):  # Gauss and Jordan's inverse; LAPACK has no such floats
            column, matrix[:, pivot] = matrix[:, pivot].copy(), 0.0
            matrix[pivot, pivot] = 1.0
            matrix[pivot] /= column[pivot]
            column[pivot] = 0.0
            matrix -= column[:, None] * matrix[pivot]
        for _ in range(2):  # the second round takes out the first one's rounding
            shift = np.einsum("ijm,jm->im", matrix, net.T @ estimate - change)
            estimate, change = estimate - conductance * (net @ shift), change + capacity * shift
        return np.asarray(estimate, dtype=float)

    @cached_property
    def _planned(self) -> _Circuit:
        net = self._net
        changed = Lists.of(np.diff(net.indptr), net.indices)
        pattern, rows, places = plan_elimination(net.shape[1], *cross(changed, changed))
        return _Circuit(
            pattern, rows, changed.start, rows[net.indices], net.data.astype(float), places
        )


@entry_point
def _balance(
    matrix_buffer: Floats,
    correction_buffer: Floats,
    extent: Floats,
    whole: _Circuit,
    lanes: Intervals,
) -> None:
    circuit, intervals = by_reference(whole), by_reference(lanes)
    pattern, matrix, correction = circuit.pattern, view(matrix_buffer), view(correction_buffer)
    conductance = view(intervals.conductance)
    for place in range(value_count(pattern)):
        matrix[place] = 0.0
    for row in range(pattern.size):
        correction[row] = 0.0 - view(intervals.change)[row]
    pair = 0
    for reaction in range(len(circuit.start) - 1):
        estimate = _estimate(circuit, intervals, matrix, reaction)
        for a in range(circuit.start[reaction], circuit.start[reaction + 1]):
            correction[circuit.changed[a]] += circuit.changes[a] * estimate
            for b in range(circuit.start[reaction], circuit.start[reaction + 1]):
                weight = circuit.changes[a] * circuit.changes[b]
                matrix[circuit.places[pair]] += like(matrix, conductance[reaction]) * weight
                pair += 1
    for row in range(pattern.size):
        place = diagonal_place(pattern, row)
        # The second term keeps a pivot clear of rounding, however fast the equilibrium.
        matrix[place] += view(intervals.capacity)[row] + 1e-28 * matrix[place]
    factorise(pattern, matrix)
    solve(pattern, matrix, correction)
    for reaction in range(len(circuit.start) - 1):
        shift = conductance[reaction] * _difference(circuit, correction, matrix, reaction)
        view(extent)[reaction] = _estimate(circuit, intervals, matrix, reaction) - shift


@kernel
def _difference(circuit: _Circuit, values: LaneArray, precise: LaneArray, reaction: int) -> Lanes:
    """Products minus reactants, in the precision of `precise`."""
    total = like(precise, 0.0)
    for entry in range(circuit.start[reaction], circuit.start[reaction + 1]):
        total += like(precise, values[circuit.changed[entry]]) * circuit.changes[entry]
    return total


@kernel
def _estimate(circuit: _Circuit, intervals: Intervals, precise: LaneArray, reaction: int) -> Lanes:
    one_way = view(intervals.one_way)[reaction]
    fall = _difference(circuit, view(intervals.potential), precise, reaction)
    driven = view(intervals.conductance)[reaction] * (view(intervals.offset)[reaction] - fall)
    return if_less(0.0, magnitude(one_way), one_way, driven)
