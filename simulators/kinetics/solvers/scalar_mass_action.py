"""Rates and their Jacobian for one member at a time, so that no lane idles."""

from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point, kernel
from simulators.kinetics.model import Indices, KineticModel, Lists


class Directions(NamedTuple):
    """Each way in which a reaction runs, and the matrix that they give, by rows."""

    ways: Indices  # 2 * reaction + direction
    pairs: Indices  # [direction, 2]: its first two reactants; the number of species for none
    higher: Indices  # those of a higher order
    reactants: Lists  # [direction]
    sources: Lists  # [species]: the directions that change it
    changes: Floats  # by how much, beside those
    entries: Lists  # [species]: the columns of its row of the Jacobian, itself first


def plan_directions(model: KineticModel) -> Directions:
    size, backward = len(model.species), 2 * np.flatnonzero(model.reversible) + 1
    ways = np.append(2 * np.arange(model.reactions), backward)
    orders, positions = model.sides.positions(ways)
    reactants = Lists.of(orders, model.sides.values[positions])
    padded, first = np.append(reactants.values, [0, 0]), reactants.start[:-1]
    pairs = np.column_stack([np.where(orders > n, padded[first + n], size) for n in (0, 1)])
    counts, positions = model.changed.positions(ways // 2)
    rows, owners = model.changed.values[positions], np.arange(len(ways)).repeat(counts)
    by_row = rows.astype(np.min_scalar_type(size)).argsort(kind="stable")
    sources = Lists.of(np.bincount(rows, minlength=size), owners[by_row])
    changes = (model.changes[positions] * (1 - 2 * (ways % 2))[owners])[by_row]
    start, columns = np.zeros(size + 1, np.uint32), np.empty(size + counts @ orders, np.uint32)
    _find_entries(start, columns, *sources, *reactants, np.full(size, -1))
    entries = Lists(start, columns[: start[-1]])
    higher = np.flatnonzero(orders > 2).astype(np.uint32)
    return Directions(ways, pairs.astype(np.uint32), higher, reactants, sources, changes, entries)


@entry_point
def _find_entries(
    start: Indices,
    columns: Indices,
    source_start: Indices,
    sources: Indices,
    term_start: Indices,
    terms: Indices,
    seen_in: Indices,
) -> None:
    count = 0
    for row in range(len(seen_in)):
        columns[count], seen_in[row], count = row, row, count + 1
        for source in range(source_start[row], source_start[row + 1]):
            for term in range(term_start[sources[source]], term_start[sources[source] + 1]):
                if seen_in[terms[term]] != row:
                    columns[count], seen_in[terms[term]], count = terms[term], row, count + 1
        start[row + 1] = count


@kernel
def set_rates(change: Floats, y: Floats, k: Floats, rates: Floats, directions: Directions) -> None:
    """`y` has a 1 after the last species, and `rates` is room."""
    (term_start, terms), (source_start, sources) = directions.reactants, directions.sources
    pairs, changes = directions.pairs, directions.changes
    for way in range(len(k)):
        rates[way] = k[way] * y[pairs[way, 0]] * y[pairs[way, 1]]
    for way in directions.higher:
        for term in range(term_start[way] + 2, term_start[way + 1]):
            rates[way] *= y[terms[term]]
    entry, one = np.uint64(0), np.uint64(1)
    for row in range(len(change)):
        total, other, end = 0.0, 0.0, np.uint64(source_start[row + 1])
        while entry + one < end:  # two sums, since each addition waits for the one before
            total += changes[entry] * rates[sources[entry]]
            other += changes[entry + one] * rates[sources[entry + one]]
            entry += one + one
        if entry < end:
            total += changes[entry] * rates[sources[entry]]
            entry += one
        change[row] = total + other


@entry_point
def set_jacobian(
    values: Floats, y: Floats, k: Floats, slopes: Floats, row_sums: Floats, directions: Directions
) -> None:
    """`slopes` is room beside the reactants, and `row_sums` a row of zeros."""
    (term_start, terms), (source_start, sources) = directions.reactants, directions.sources
    (start, columns), changes = directions.entries, directions.changes
    for way in range(len(k)):
        for term in range(term_start[way], term_start[way + 1]):
            slope = k[way]
            for other in range(term_start[way], term_start[way + 1]):
                slope *= y[terms[other]] if other != term else 1.0
            slopes[term] = slope
    for row in range(len(y)):
        for source in range(source_start[row], source_start[row + 1]):
            for term in range(term_start[sources[source]], term_start[sources[source] + 1]):
                row_sums[terms[term]] += changes[source] * slopes[term]
        for entry in range(start[row], start[row + 1]):
            values[entry], row_sums[columns[entry]] = row_sums[columns[entry]], 0.0
