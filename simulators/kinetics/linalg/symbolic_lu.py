"""The symbolic LU factorisation that all members of an ensemble share.

Pivots stay on the diagonal, in Markowitz order. Once what is left is mostly filled, it is treated
as one dense block.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from simulators.kinetics.compiled.compilation import entry_point, inline_kernel, kernel
from simulators.kinetics.compiled.references import by_reference
from simulators.kinetics.model import IndexLists, Indices

TILE = 4  # the dense block's size is a multiple of this, so its loops need no remainder
# From this density on, dense loops beat sparse ones. It is lower for blocks that exceed the cache.
DENSE_FROM, LARGE_DENSE_FROM, LARGE = 0.75, 0.4, 300
CHEAP = 30  # a pivot with at most this many multiplications is taken without a full search


class LUPattern(NamedTuple):
    """Where the factors' entries lie in one array of values. Rows are in elimination order.

    The array holds the dense block by rows, then the sparse pivots, then their columns of L, then
    their rows of U.
    """

    size: int
    sparse: int  # pivots before the dense block
    lower_start: Indices  # [sparse + 1], into `neighbours`
    upper_start: Indices  # [sparse + 1], into `neighbours`
    neighbours: Indices  # the row of each entry of L, then the column of each entry of U
    left_rows: Indices  # L again, by rows: the rows that have entries in the sparse columns
    left_start: Indices  # [left row + 1], into `left_places` and `left_columns`
    left_places: Indices  # into `neighbours`
    left_columns: Indices
    updates: Indices  # for each pivot, each L entry and each U entry: the value they update


@register_jitable
def value_count(pattern: LUPattern) -> int:
    return (pattern.size - pattern.sparse) ** 2 + pattern.sparse + len(pattern.neighbours)


def factorisation_cost(pattern: LUPattern) -> int:
    """Estimate the number of multiplications in a factorisation."""
    return len(pattern.updates) + (pattern.size - pattern.sparse) ** 3 // 3


def cross(rows: IndexLists, columns: IndexLists) -> tuple[Indices, Indices]:
    """Return the matrix entries that pair all of `rows[i]` with all of `columns[i]`, for each i."""
    lengths, positions = rows.positions(columns.owners())
    return rows.values[positions].astype(np.int64), columns.values.astype(np.int64).repeat(lengths)


class FactorisationTooCostly(Exception):
    """A factorisation would take more multiplications than were allowed."""


def plan_elimination(
    size: int, rows: Indices, columns: Indices, most: float = np.inf
) -> tuple[LUPattern, Indices, Indices]:
    """Factorise symbolically a matrix with a diagonal and these entries, which may repeat.

    Returns the pattern, the row that each unknown gets in it, and each entry's place among the
    values. Raises FactorisationTooCostly beyond `most` multiplications.
    """
    room = 64 * size + 16 * len(rows)  # memory that is not touched costs nothing
    rank, sparse = np.empty(size, dtype=np.int64), -1
    while sparse == -1:
        room *= 2
        lines = np.zeros((4, 2 * size + 1), dtype=np.int64)
        graph = _EliminationGraph(np.empty(room, dtype=np.uint32), *lines)
        sparse = _eliminate(rank, graph, rows, columns, float(most))
    if sparse < 0:
        raise FactorisationTooCostly
    pivots = rank.argsort(kind="stable")[:sparse]
    lines = np.concatenate([pivots + size, pivots])
    lengths = graph.length[lines]
    first = graph.start[lines] - (lengths.cumsum() - lengths)
    neighbours = rank[graph.pool[first.repeat(lengths) + np.arange(lengths.sum())]]
    # `locate` needs the neighbours of each row and column sorted.
    offsets = (size * np.arange(len(lines))).repeat(lengths)
    start, neighbours = IndexLists.of(
        lengths, neighbours[(neighbours + offsets).argsort(kind="stable")]
    )
    updates = np.empty(int(lengths[:sparse] @ lengths[sparse:]), dtype=np.uint32)
    lower = np.arange(sparse, dtype=np.uint32).repeat(lengths[:sparse])
    by_row = neighbours[: len(lower)].argsort(kind="stable")
    counts = np.bincount(neighbours[: len(lower)])
    filled = counts.nonzero()[0]
    left = filled.astype(np.uint32), *IndexLists.of(counts[filled], by_row), lower[by_row]
    pattern = LUPattern(
        size, sparse, start[: sparse + 1], start[sparse:], neighbours, *left, updates
    )
    places = np.empty(len(rows), dtype=np.uint32)
    _locate_all(places, pattern, rank[rows], rank[columns])
    return pattern, rank.astype(np.uint32), places


class _EliminationGraph(NamedTuple):
    """Adjacency lists: line i has the columns of row i, and line size + i the rows of column i."""

    pool: Indices
    start: Indices  # [line]; the last entry is where the pool's free part begins
    length: Indices
    room: Indices
    mark: Indices  # [unknown]: the time stamp of its last visit; the last entry is the clock


@kernel
def _append(graph: _EliminationGraph, line: int, value: int) -> bool:
    """Add a value to a line. Return False if the pool is full."""
    pool, start, length = graph.pool, graph.start, graph.length
    if length[line] == graph.room[line]:
        graph.room[line] = 2 * length[line] + 8
        if start[-1] + graph.room[line] > len(pool):
            return False
        for offset in range(length[line]):
            pool[start[-1] + offset] = pool[start[line] + offset]
        start[line] = start[-1]
        start[-1] += graph.room[line]
    pool[start[line] + length[line]] = value
    length[line] += 1
    return True


@kernel
def _prune(graph: _EliminationGraph, line: int, first: int, second: int) -> None:
    """Remove duplicates and two given values from a line. Mark those two and all that remain."""
    pool, mark, start = graph.pool, graph.mark, graph.start[line]
    mark[-1] += 1
    clock = mark[first] = mark[second] = mark[-1]
    kept = 0
    for position in range(start, start + graph.length[line]):
        if mark[pool[position]] != clock:
            mark[pool[position]] = clock
            pool[start + kept] = pool[position]
            kept += 1
    graph.length[line] = kept


@entry_point
def _eliminate(
    rank: Indices, whole_graph: _EliminationGraph, rows: Indices, columns: Indices, most: float
) -> int:
    """Return the number of sparse pivots, -1 if the pool is full, or -2 if the cost exceeds `most`.

    Afterwards a pivot's lines hold its row of U and its column of L.
    """
    graph, size = by_reference(whole_graph), len(rank)
    pool, start, length = graph.pool, graph.start, graph.length
    for entry in range(len(rows)):
        row, column = rows[entry], columns[entry]
        if not (_append(graph, row, column) and _append(graph, size + column, row)):
            return -1
    for line in range(2 * size):
        _prune(graph, line, line % size, line % size)
        rank[line % size] = -1
    sparse = cost = pivot = cheapest = 0
    while True:
        left, entries, found = size - sparse, 0, False
        # While pivots are cheap, the next one that costs no more is taken without a full search.
        while left > LARGE and cheapest <= CHEAP and pivot < size - 1 and not found:
            pivot += 1
            found = rank[pivot] < 0 and length[pivot] * length[size + pivot] <= cheapest
        if not found:
            pivot, cheapest = -1, size * size
        for unknown in range(0 if found else size):
            if rank[unknown] < 0:
                entries += length[unknown] + 1
                if length[unknown] * length[size + unknown] < cheapest:
                    pivot, cheapest = unknown, length[unknown] * length[size + unknown]
        dense_from = LARGE_DENSE_FROM if left > LARGE else DENSE_FROM
        if left % TILE == 0 and entries >= dense_from * left * left:
            if cost + left**3 // 3 > most:
                return -2
            break
        cost += cheapest
        # Later pivots cost at least as much, except for the last few, so give up early.
        if cost + max(cheapest, (entries // left) ** 2) * left // 3 > most:
            return -2
        # Each row that meets the pivot's column takes on the pivot's row; likewise the columns.
        for own, crossing in ((0, size), (size, 0)):
            for index in range(length[crossing + pivot]):
                other = np.int64(pool[start[crossing + pivot] + index])
                _prune(graph, own + other, pivot, other)
                for position in range(start[own + pivot], start[own + pivot] + length[own + pivot]):
                    fill = np.int64(pool[position])
                    if graph.mark[fill] != graph.mark[-1] and not _append(graph, own + other, fill):
                        return -1
        rank[pivot] = sparse
        sparse += 1
    placed = sparse
    for unknown in range(size):
        if rank[unknown] < 0:
            rank[unknown] = placed
            placed += 1
    return sparse


@inline_kernel
def locate(pattern: LUPattern, row: int, column: int) -> int:
    """Return the place of an entry among the values."""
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
    return int(dense * dense + sparse + low)


@entry_point
def _locate_all(places: Indices, pattern: LUPattern, rows: Indices, columns: Indices) -> None:
    """Fill `places` for these entries, and the pattern's own `updates`."""
    for entry in range(len(places)):
        places[entry] = locate(pattern, rows[entry], columns[entry])
    count = 0
    for pivot in range(pattern.sparse):
        for below in range(pattern.lower_start[pivot], pattern.lower_start[pivot + 1]):
            for beside in range(pattern.upper_start[pivot], pattern.upper_start[pivot + 1]):
                row, column = pattern.neighbours[below], pattern.neighbours[beside]
                pattern.updates[count] = locate(pattern, np.int64(row), np.int64(column))
                count += 1
