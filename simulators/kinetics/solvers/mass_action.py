"""Mass-action rates and their Jacobian, one ensemble member in each lane."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import inline_kernel, kernel
from simulators.kinetics.compiled.lanes import LaneArray, Lanes, like
from simulators.kinetics.linalg.sparse_lu import diagonal_place
from simulators.kinetics.linalg.symbolic_lu import LUPattern, cross, plan_elimination, value_count
from simulators.kinetics.model import IndexLists, Indices, KineticModel, Mask

# Terms that the Jacobian omits are written to these places. A single one would be a bottleneck.
SPARE_PLACES = 64


class ReactionTables(NamedTuple):
    """The reactions, with species numbered by their row in the matrix.

    Nearly all have one of three shapes, which get loops without inner loops.
    """

    isomerisations: Indices  # [reaction, 2]: A = B
    dissociations: Indices  # [reaction, 3]: A = B + C
    substitutions: Indices  # [reaction, 4]: A + B = C + D
    side_start: Indices  # other shapes: [direction], into `terms`
    terms: Indices
    change_start: Indices  # other shapes: [reaction], into `changed` and `changes`
    changed: Indices
    changes: Floats
    row_start: Indices  # all shapes: [row], into `row_reactions` and `row_changes`
    row_reactions: Indices
    row_changes: Floats
    places: Indices  # where the Jacobian's terms go, in the order that `assemble` makes them


class OdeSystem(NamedTuple):
    reactions: ReactionTables
    pattern: LUPattern
    rows: Indices  # [species]: its row
    directions: Indices  # the model's number of each direction, in the order of the kernels


def plan_system(model: KineticModel, most: float = np.inf, kept: Mask | None = None) -> OdeSystem:
    """Lay out the rates and the Jacobian, which has derivatives only by the `kept` reactants."""
    lengths = model.sides.lengths().reshape(-1, 2)
    # Reversible reactions are turned so that the shorter side comes first.
    turned = (lengths[:, 0] > lengths[:, 1]) & model.reversible
    directions = np.arange(lengths.size).reshape(-1, 2) ^ turned[:, None]
    terms = lengths[:, 0] + lengths[:, 1]
    # Adding and subtracting a catalyst's rate would round away its slower reactions.
    no_catalyst = np.bincount(model.changed.owners(), abs(model.changes), len(terms)) == terms
    short = (lengths == 1) | (lengths == 2)
    simple = model.reversible & no_catalyst & short[:, 0] & short[:, 1]
    *chosen, general = ((terms * simple == count).nonzero()[0] for count in (2, 3, 4, 0))
    order = directions[np.concatenate([*chosen, general])].ravel()

    # No rate depends on the products of an irreversible reaction.
    driving = model.sides.lengths()[order]
    driving[1::2] *= model.reversible[order[1::2] // 2]
    _, slopes = model.sides.positions(order[driving > 0])
    ordered = model.sides.values[slopes]
    ends = [*accumulate(count * len(group) for count, group in enumerate(chosen, 2))]
    sides = IndexLists.of(driving[len(order) - 2 * len(general) :], ordered[ends[-1] :])
    counts, positions = model.changed.positions(general)
    changed = IndexLists.of(counts, model.changed.values[positions])
    signs = np.where(turned[general], -1.0, 1.0).repeat(counts)

    # In the three simple shapes, every species enters the rate and is changed by it.
    drivers = IndexLists.of(driving[::2] + driving[1::2], ordered)
    sizes = np.concatenate([drivers.lengths()[: len(terms) - len(general)], counts])
    driven = IndexLists.of(sizes, np.concatenate([ordered[: ends[-1]], changed.values]))
    entries = cross(driven, drivers)
    if kept is None:
        pattern, rows, places = plan_elimination(len(model.species), *entries, most)
    else:
        wanted = kept[slopes].repeat(sizes[drivers.owners()])
        entries = entries[0][wanted], entries[1][wanted]
        pattern, rows, own = plan_elimination(len(model.species), *entries)
        places = (value_count(pattern) + np.arange(len(wanted)) % SPARE_PLACES).astype(np.uint32)
        places[wanted] = own
    groups = [rows[ordered[a:b]] for a, b in pairwise([0, *ends])]
    entry_rows, owners = rows[model.changed.values], model.changed.owners()
    position = (order[::2] // 2).argsort(kind="stable")
    in_rows = IndexLists.grouped(entry_rows, np.arange(len(owners)), len(rows))
    reactions = ReactionTables(
        isomerisations=groups[0].reshape(-1, 2),
        dissociations=groups[1].reshape(-1, 3),
        substitutions=groups[2].reshape(-1, 4),
        side_start=sides.start,
        terms=rows[sides.values],
        change_start=changed.start,
        changed=rows[changed.values],
        changes=model.changes[positions] * signs,
        row_start=in_rows.start,
        row_reactions=position[owners[in_rows.values]].astype(np.uint32),
        row_changes=np.where(turned[owners], -model.changes, model.changes)[in_rows.values],
        places=places,
    )
    return OdeSystem(reactions, pattern, rows, order.astype(np.uint32))


@kernel
def add_rates(
    reactions: ReactionTables, k: LaneArray, y: LaneArray, net: LaneArray, change: LaneArray
) -> None:
    """Add dy/dt to `change`. `net` is scratch space for the net rates.

    Each net rate is computed once and given to all the species of its reaction, so that its
    rounding error only shifts that reaction and creates no matter.
    """
    _net_rates(reactions, k, y, net)
    # The loop is over species. A loop over reactions would wait on memory for each shared species.
    start, which, changes = reactions.row_start, reactions.row_reactions, reactions.row_changes
    entry = np.uint64(0)
    for row in range(len(start) - 1):
        total = change[row]
        while entry < start[row + 1]:
            total += changes[entry] * net[which[entry]]
            entry += np.uint64(1)
        change[row] = total


@inline_kernel
def _net_rates(reactions: ReactionTables, k: LaneArray, y: LaneArray, net: LaneArray) -> None:
    group = reactions.isomerisations
    for i in range(len(group)):
        net[i] = k[2 * i] * y[group[i, 0]] - k[2 * i + 1] * y[group[i, 1]]
    k, net, group = k + 2 * len(group), net + len(group), reactions.dissociations
    for i in range(len(group)):
        net[i] = k[2 * i] * y[group[i, 0]] - k[2 * i + 1] * y[group[i, 1]] * y[group[i, 2]]
    k, net, group = k + 2 * len(group), net + len(group), reactions.substitutions
    for i in range(len(group)):
        a, b, c, d = group[i, 0], group[i, 1], group[i, 2], group[i, 3]
        net[i] = k[2 * i] * y[a] * y[b] - k[2 * i + 1] * y[c] * y[d]
    k, net = k + 2 * len(group), net + len(group)
    for i in range(len(reactions.change_start) - 1):
        net[i] = _product(reactions, k, y, 2 * i, -1) - _product(reactions, k, y, 2 * i + 1, -1)


@inline_kernel
def _product(reactions: ReactionTables, k: LaneArray, y: LaneArray, side: int, omit: int) -> Lanes:
    """Return the rate of one direction, or its derivative by the term `omit`."""
    product = like(y, k[side])
    for term in range(reactions.side_start[side], reactions.side_start[side + 1]):
        if term != omit:
            product *= y[reactions.terms[term]]
    return product


@inline_kernel
def _spread(
    matrix: LaneArray, places: Indices, first: int, slope: Lanes, left: int, total: int
) -> int:
    """Add a net rate's derivative to the rows of its `left` reactants and of its products."""
    for offset in range(left):
        matrix[places[np.uint64(first + offset)]] += slope
    for offset in range(left, total):
        matrix[places[np.uint64(first + offset)]] -= slope
    return first + total


@kernel
def assemble(
    system: OdeSystem, k: LaneArray, y: LaneArray, shift: Lanes, matrix: LaneArray
) -> None:
    """Set `matrix` to `shift` times the identity, minus the Jacobian."""
    reactions, pattern, places = system.reactions, system.pattern, system.reactions.places
    for place in range(value_count(pattern)):
        matrix[place] = 0.0
    for row in range(pattern.size):
        matrix[diagonal_place(pattern, row)] = shift
    place = 0
    group = reactions.isomerisations
    for i in range(len(group)):
        place = _spread(matrix, places, place, k[2 * i], 1, 2)
        place = _spread(matrix, places, place, 0.0 - k[2 * i + 1], 1, 2)
    k, group = k + 2 * len(group), reactions.dissociations
    for i in range(len(group)):
        backward = 0.0 - k[2 * i + 1]
        place = _spread(matrix, places, place, k[2 * i], 1, 3)
        place = _spread(matrix, places, place, backward * y[group[i, 2]], 1, 3)
        place = _spread(matrix, places, place, backward * y[group[i, 1]], 1, 3)
    k, group = k + 2 * len(group), reactions.substitutions
    for i in range(len(group)):
        forward, backward = k[2 * i], 0.0 - k[2 * i + 1]
        place = _spread(matrix, places, place, forward * y[group[i, 1]], 2, 4)
        place = _spread(matrix, places, place, forward * y[group[i, 0]], 2, 4)
        place = _spread(matrix, places, place, backward * y[group[i, 3]], 2, 4)
        place = _spread(matrix, places, place, backward * y[group[i, 2]], 2, 4)
    k = k + 2 * len(group)
    for side in range(len(reactions.side_start) - 1):
        first, last = reactions.change_start[side // 2], reactions.change_start[side // 2 + 1]
        for term in range(reactions.side_start[side], reactions.side_start[side + 1]):
            slope = _product(reactions, k, y, side, term) * (1.0 if side % 2 else -1.0)
            for entry in range(first, last):
                matrix[places[np.uint64(place)]] += reactions.changes[entry] * slope
                place += 1
