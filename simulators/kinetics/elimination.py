"""The symbolic LU factorisation that all members of an ensemble share.

Pivots stay on the diagonal, in Markowitz order. Once what is left is mostly filled, it is treated
as one dense block.
"""

import heapq
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from simulators.kinetics.compilation import entry_point, kernel
from simulators.kinetics.model import Indices

TILE = 4  # the dense block's size is a multiple of this, so its loops need no remainder
# The fill at which unindexed loops overtake indexed ones: sooner once the caches overflow.
DENSE_FROM, LARGE_DENSE_FROM, LARGE = 0.75, 0.4, 300


class Pattern(NamedTuple):
    """Where the factors' entries lie in one array of values. Rows are in elimination order.

    The array holds the dense block by rows, then the sparse pivots, then their columns of L, then
    their rows of U.
    """

    size: int
    sparse: int  # pivots before the dense block
    lower_start: Indices  # [sparse + 1], into `neighbours`
    upper_start: Indices  # [sparse + 1], into `neighbours`
    neighbours: Indices  # the row of each entry of L, then the column of each entry of U
    updates: Indices  # for each pivot, each L entry and each U entry: the value they update


@register_jitable
def value_count(pattern: Pattern) -> int:
    return (pattern.size - pattern.sparse) ** 2 + pattern.sparse + len(pattern.neighbours)


def factorisation_cost(pattern: Pattern) -> int:
    """About the number of multiplications."""
    return len(pattern.updates) + (pattern.size - pattern.sparse) ** 3 // 3


def plan_elimination(
    size: int, blocks: Iterable[tuple[Iterable[int], Iterable[int]]]
) -> tuple[Pattern, list[int]]:
    """The pattern, and the row that each unknown gets in it.

    The matrix has a diagonal, and an entry wherever a block's rows cross its columns.
    """
    rows = [{index} for index in range(size)]
    columns = [{index} for index in range(size)]
    for block_rows, block_columns in blocks:
        for index in block_rows:
            rows[index].update(block_columns)
        for index in block_columns:
            columns[index].update(block_rows)
    pivots = _eliminate(rows, columns)
    rank = [0] * size
    for row, index in enumerate(pivots + sorted(set(range(size)).difference(pivots))):
        rank[index] = row
    lines = [sorted([rank[i] for i in sets[pivot]]) for sets in (columns, rows) for pivot in pivots]
    starts = np.array(list(accumulate(map(len, lines), initial=0)), dtype=np.uint32)
    pattern = Pattern(
        size=size,
        sparse=len(pivots),
        lower_start=starts[: len(pivots) + 1],
        upper_start=starts[len(pivots) :],
        neighbours=np.array([index for line in lines for index in line], dtype=np.uint32),
        updates=np.empty(sum(len(rows[p]) * len(columns[p]) for p in pivots), dtype=np.uint32),
    )
    _locate_updates(pattern.updates, pattern)
    return pattern, rank


def _eliminate(rows: list[set[int]], columns: list[set[int]]) -> list[int]:
    """The sparse pivots. Afterwards their sets hold their row of U and their column of L."""
    cost = [(len(row) - 1) * (len(column) - 1) for row, column in zip(rows, columns, strict=True)]
    queue = [(value, index) for index, value in enumerate(cost)]
    heapq.heapify(queue)
    entries, left = sum(map(len, rows)), len(rows)
    pivots = []
    while left % TILE or entries < (LARGE_DENSE_FROM if left > LARGE else DENSE_FROM) * left**2:
        value, pivot = heapq.heappop(queue)
        if value != cost[pivot]:
            continue
        cost[pivot] = -1
        row, column = rows[pivot], columns[pivot]
        row.remove(pivot)
        column.remove(pivot)
        entries -= len(row) + 1
        for index in column:
            other = rows[index]
            entries -= len(other)
            other |= row
            other.remove(pivot)
            entries += len(other)
        for index in row:
            columns[index] |= column
            columns[index].remove(pivot)
        for index in row | column:
            value = (len(rows[index]) - 1) * (len(columns[index]) - 1)
            if value != cost[index]:
                cost[index] = value
                heapq.heappush(queue, (value, index))
        pivots.append(pivot)
        left -= 1
    return pivots


@kernel
def locate(pattern: Pattern, row: int, column: int) -> int:
    """The place of an entry among the values."""
    sparse, dense = pattern.sparse, pattern.size - pattern.sparse
    if row >= sparse and column >= sparse:
        return (row - sparse) * dense + column - sparse
    if row == column:
        return dense * dense + row
    starts = pattern.lower_start if row > column else pattern.upper_start
    line, wanted = (column, row) if row > column else (row, column)
    low, high = np.int64(starts[line]), np.int64(starts[line + 1])
    while high - low > 1:
        middle = (low + high) // 2
        if pattern.neighbours[middle] <= wanted:
            low = middle
        else:
            high = middle
    return dense * dense + sparse + low


@entry_point
def _locate_updates(places: Indices, pattern: Pattern) -> None:
    count = 0
    for pivot in range(pattern.sparse):
        for below in range(pattern.lower_start[pivot], pattern.lower_start[pivot + 1]):
            for beside in range(pattern.upper_start[pivot], pattern.upper_start[pivot + 1]):
                row, column = pattern.neighbours[below], pattern.neighbours[beside]
                places[count] = locate(pattern, np.int64(row), np.int64(column))
                count += 1
