"""Mass-action rates and their Jacobian for a single member, for the BDF solver."""

from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point, kernel
from simulators.kinetics.model import IndexLists, Indices, KineticModel


class Directions(NamedTuple):
    """The directions in which the reactions can run, and the rows of their Jacobian."""

    numbers: Indices  # [direction]: its number in the model
    pairs: Indices  # [direction, 2]: its first two reactants, padded with the number of species
    higher: Indices  # the directions with more than two reactants
    reactants: IndexLists  # [direction]
    sources: IndexLists  # [species]: the directions that change it
    changes: Floats  # the stoichiometric coefficient of each of `sources.values`
    entries: IndexLists  # [species]: the columns of its row of the Jacobian, itself first


def plan_directions(model: KineticModel) -> Directions:
    size, backward = len(model.species), 2 * np.flatnonzero(model.reversible) + 1
    numbers = np.append(2 * np.arange(model.reactions), backward)
    orders, positions = model.sides.positions(numbers)
    reactants = IndexLists.of(orders, model.sides.values[positions])
    padded, first = np.append(reactants.values, [0, 0]), reactants.start[:-1]
    pairs = np.column_stack([np.where(orders > n, padded[first + n], size) for n in (0, 1)])
    counts, positions = model.changed.positions(numbers // 2)
    rows, owners = model.changed.values[positions], np.arange(len(numbers)).repeat(counts)
    by_row = rows.astype(np.min_scalar_type(size)).argsort(kind="stable")
    sources = IndexLists.of(np.bincount(rows, minlength=size), owners[by_row])
    changes = (model.changes[positions] * (1 - 2 * (numbers % 2))[owners])[by_row]
    start, columns = np.zeros(size + 1, np.uint32), np.empty(size + counts @ orders, np.uint32)
    _find_entries(start, columns, sources, reactants, np.full(size, -1))
    entries = IndexLists(start, columns[: start[-1]])
    pairs, higher = pairs.astype(np.uint32), np.flatnonzero(orders > 2).astype(np.uint32)
    return Directions(numbers, pairs, higher, reactants, sources, changes, entries)


@entry_point
def _find_entries(
    start: Indices, columns: Indices, directions: IndexLists, reactants: IndexLists, seen: Indices
) -> None:
    """Fill in the Jacobian's sparsity pattern. `directions` lists those that change a species."""
    (term_start, terms), (source_start, sources) = reactants, directions
    count = 0
    for row in range(len(seen)):
        columns[count], seen[row], count = row, row, count + 1
        for source in range(source_start[row], source_start[row + 1]):
            for term in range(term_start[sources[source]], term_start[sources[source] + 1]):
                if seen[terms[term]] != row:
                    columns[count], seen[terms[term]], count = terms[term], row, count + 1
        start[row + 1] = count


@kernel
def set_rates(change: Floats, y: Floats, k: Floats, rates: Floats, directions: Directions) -> None:
    """Set `change` to dy/dt. `y` has a 1 after the last species, and `rates` is scratch space."""
    (term_start, terms), (source_start, sources) = directions.reactants, directions.sources
    pairs, changes = directions.pairs, directions.changes
    for direction in range(len(k)):
        rates[direction] = k[direction] * y[pairs[direction, 0]] * y[pairs[direction, 1]]
    for direction in directions.higher:
        for term in range(term_start[direction] + 2, term_start[direction + 1]):
            rates[direction] *= y[terms[term]]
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
    """Fill `values` with the Jacobian. `slopes` is scratch space, and `row_sums` must be zero."""
    (term_start, terms), (source_start, sources) = directions.reactants, directions.sources
    (start, columns), changes = directions.entries, directions.changes
    for direction in range(len(k)):
        for term in range(term_start[direction], term_start[direction + 1]):
            slope = k[direction]
            for other in range(term_start[direction], term_start[direction + 1]):
                slope *= y[terms[other]] if other != term else 1.0
            slopes[term] = slope
    for row in range(len(y)):
        for source in range(source_start[row], source_start[row + 1]):
            for term in range(term_start[sources[source]], term_start[sources[source] + 1]):
                row_sums[terms[term]] += changes[source] * slopes[term]
        for entry in range(start[row], start[row + 1]):
            values[entry], row_sums[columns[entry]] = row_sums[columns[entry]], 0.0
