"""Numerical LU factorisation and solves on a shared pattern, one matrix in each lane.

L has a unit diagonal, and each pivot is stored as its reciprocal.
"""

import numpy as np

from simulators.kinetics.compiled.compilation import inline_kernel, kernel
from simulators.kinetics.compiled.lanes import LaneArray
from simulators.kinetics.linalg.symbolic_lu import TILE, LUPattern

PANEL = 32  # pivots for each pass over a large dense block
STRIP = 128  # columns of a panel that fit the second-level cache


@inline_kernel
def diagonal_place(pattern: LUPattern, row: int) -> int:
    dense = pattern.size - pattern.sparse
    return dense * dense + row if row < pattern.sparse else (row - pattern.sparse) * (dense + 1)


@kernel
def factorise(pattern: LUPattern, values: LaneArray) -> None:
    dense = pattern.size - pattern.sparse
    pivots = values + dense * dense
    entries = pivots + pattern.sparse
    update = 0
    for pivot in range(pattern.sparse):
        reciprocal = 1.0 / pivots[pivot]
        pivots[pivot] = reciprocal
        first, last = pattern.upper_start[pivot], pattern.upper_start[pivot + 1]
        for below in range(pattern.lower_start[pivot], pattern.lower_start[pivot + 1]):
            multiplier = entries[below] * reciprocal
            entries[below] = multiplier
            for beside in range(first, last):
                values[pattern.updates[np.uint64(update)]] -= multiplier * entries[beside]
                update += 1
    _factorise_dense(values, dense)


@kernel
def solve(pattern: LUPattern, values: LaneArray, x: LaneArray) -> None:
    """Replace the right-hand side `x` by the solution."""
    dense = pattern.size - pattern.sparse
    pivots = values + dense * dense
    entries = pivots + pattern.sparse
    start, places, columns = pattern.left_start, pattern.left_places, pattern.left_columns
    entry = np.uint64(0)
    # The forward substitution goes by rows, so that each sum stays in a register.
    for index in range(len(pattern.left_rows)):
        row = pattern.left_rows[index]
        total = x[row]
        while entry < start[index + 1]:
            total -= entries[places[entry]] * x[columns[entry]]
            entry += np.uint64(1)
        x[row] = total
    _solve_dense(values, dense, x + pattern.sparse)
    beside = np.uint64(len(pattern.neighbours))
    for done in range(pattern.sparse):
        pivot = np.uint64(pattern.sparse - 1 - done)
        total, first = x[pivot], pattern.upper_start[pivot]
        # The unknown that was found last is used last, so the processor can overlap the rows.
        while beside > first:
            beside -= np.uint64(1)
            total -= entries[beside] * x[pattern.neighbours[beside]]
        x[pivot] = total * pivots[pivot]


@inline_kernel
def _factorise_dense(block: LaneArray, size: int) -> None:
    for start in range(0, size, PANEL):
        panel = size - start if size - start < PANEL else PANEL
        for done in range(0, panel, TILE):
            first = start + done
            _eliminate_tile(block + first * (size + 1), size, size - first, panel - done)
        _update_beyond_panel(block + start * (size + 1), size, size - start, panel)


@inline_kernel
def _eliminate_tile(corner: LaneArray, stride: int, width: int, panel: int) -> None:
    """Eliminate four pivots from the first `panel` of the remaining `width` rows and columns."""
    for pivot in range(TILE):
        upper = corner + pivot * stride
        upper[pivot] = 1.0 / upper[pivot]
        for below in range(pivot + 1, TILE):
            row = corner + below * stride
            multiplier = row[pivot] * upper[pivot]
            row[pivot] = multiplier
            for column in range(pivot + 1, width):
                row[column] -= multiplier * upper[column]
    u0, u1, u2, u3 = corner, corner + stride, corner + 2 * stride, corner + 3 * stride
    for below in range(TILE, width):
        row = corner + below * stride
        l0 = row[0] * u0[0]
        l1 = (row[1] - l0 * u0[1]) * u1[1]
        l2 = (row[2] - l0 * u0[2] - l1 * u1[2]) * u2[2]
        l3 = (row[3] - l0 * u0[3] - l1 * u1[3] - l2 * u2[3]) * u3[3]
        row[0], row[1], row[2], row[3] = l0, l1, l2, l3
    for below in range(TILE, width, 2):
        row, twin = corner + below * stride, corner + (below + 1) * stride
        l0, l1, l2, l3 = row[0], row[1], row[2], row[3]
        m0, m1, m2, m3 = twin[0], twin[1], twin[2], twin[3]
        for j in range(TILE, width if below < panel else panel):
            a, b, c, d = u0[j], u1[j], u2[j], u3[j]
            row[j] = row[j] - l0 * a - l1 * b - l2 * c - l3 * d
            twin[j] = twin[j] - m0 * a - m1 * b - m2 * c - m3 * d


@inline_kernel
def _update_beyond_panel(corner: LaneArray, stride: int, width: int, panel: int) -> None:
    """Update the Schur complement, with 4 x 2 sums in registers and a strip of U in the cache."""
    for strip in range(panel, width, STRIP):
        for i in range(panel, width, TILE):
            r0 = corner + i * stride
            r1, r2, r3 = r0 + stride, r0 + 2 * stride, r0 + 3 * stride
            for j in range(strip, width if width < strip + STRIP else strip + STRIP, 2):
                a0, a1, a2, a3 = r0[j], r1[j], r2[j], r3[j]
                b0, b1, b2, b3 = r0[j + 1], r1[j + 1], r2[j + 1], r3[j + 1]
                for p in range(panel):
                    u, v = corner[p * stride + j], corner[p * stride + j + 1]
                    a0, a1, a2, a3 = a0 - r0[p] * u, a1 - r1[p] * u, a2 - r2[p] * u, a3 - r3[p] * u
                    b0, b1, b2, b3 = b0 - r0[p] * v, b1 - r1[p] * v, b2 - r2[p] * v, b3 - r3[p] * v
                r0[j], r1[j], r2[j], r3[j] = a0, a1, a2, a3
                r0[j + 1], r1[j + 1], r2[j + 1], r3[j + 1] = b0, b1, b2, b3


@inline_kernel
def _solve_dense(block: LaneArray, size: int, x: LaneArray) -> None:
    """Substitute four rows at a time, so that four independent sums keep the processor busy."""
    for i in range(0, size, TILE):
        r0 = block + i * size
        r1, r2, r3 = r0 + size, r0 + 2 * size, r0 + 3 * size
        a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
        for j in range(i):
            known = x[j]
            a, b, c, d = a - r0[j] * known, b - r1[j] * known, c - r2[j] * known, d - r3[j] * known
        b = b - r1[i] * a
        c = c - r2[i] * a - r2[i + 1] * b
        d = d - r3[i] * a - r3[i + 1] * b - r3[i + 2] * c
        x[i], x[i + 1], x[i + 2], x[i + 3] = a, b, c, d
    for i in range(size - TILE, -1, -TILE):
        r0 = block + i * size
        r1, r2, r3 = r0 + size, r0 + 2 * size, r0 + 3 * size
        a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
        for j in range(size - 1, i + 3, -1):
            known = x[j]
            a, b, c, d = a - r0[j] * known, b - r1[j] * known, c - r2[j] * known, d - r3[j] * known
        d = d * r3[i + 3]
        c = (c - r2[i + 3] * d) * r2[i + 2]
        b = (b - r1[i + 3] * d - r1[i + 2] * c) * r1[i + 1]
        a = (a - r0[i + 3] * d - r0[i + 2] * c - r0[i + 1] * b) * r0[i]
        x[i], x[i + 1], x[i + 2], x[i + 3] = a, b, c, d
