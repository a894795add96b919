"""Mass-action rates and their Jacobian, one ensemble member in each lane."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import inline_kernel, kernel
from simulators.kinetics.compiled.lanes import LaneArray, Lanes, like
from simulators.kinetics.linalg.sparse_lu import diagonal_place
from simulators.kinetics.linalg.symbolic_lu import Pattern, cross, plan_elimination, value_count
from simulators.kinetics.model import Indices, KineticModel, Lists

SPARE_PLACES = 64  # after the matrix, for terms that it leaves out; one alone would be a bottleneck


class Reactions(NamedTuple):
    """The reactions, with species numbered by their row in the matrix.

    Nearly all have one of three shapes, which get loops without inner loops.
    """

    isomerisations: Indices  # [reaction, 2]: A = B
    dissociations: Indices  # [reaction, 3]: A = B + C
    substitutions: Indices  # [reaction, 4]: A + B = C + D
    side_start: Indices  # the others: [2 * reaction + side], into `terms`
    terms: Indices
    change_start: Indices  # the others: [reaction], into `changed` and `changes`
    changed: Indices
    changes: Floats
    row_start: Indices  # all of them: [row], into `row_reactions` and `row_changes`
    row_reactions: Indices
    row_changes: Floats
    places: Indices  # where the Jacobian's terms go, in the order that `assemble` makes them


class System(NamedTuple):
    reactions: Reactions
    pattern: Pattern
    rows: Indices  # [species]: its row
    directions: Indices  # for each rate constant in the kernels: 2 * reaction + direction


def plan_system(
    model: KineticModel, most: float = np.inf, kept: NDArray[np.bool_] | None = None
) -> System:
    """`kept` says for each term of the model's sides whether the Jacobian has the slope in it."""
    lengths = model.sides.lengths().reshape(-1, 2)
    # Reversible steps are turned so that the shorter side comes first.
    turned = (lengths[:, 0] > lengths[:, 1]) & model.reversible
    directions = np.arange(lengths.size).reshape(-1, 2) ^ turned[:, None]
    terms = lengths[:, 0] + lengths[:, 1]
    # Adding and subtracting a catalyst's rate would round away its slower reactions.
    no_catalyst = np.bincount(model.changed.owners(), abs(model.changes), len(terms)) == terms
    short = (lengths == 1) | (lengths == 2)
    simple = model.reversible & no_catalyst & short[:, 0] & short[:, 1]
    *chosen, general = ((terms * simple == count).nonzero()[0] for count in (2, 3, 4, 0))
    order = directions[np.concatenate([*chosen, general])].ravel()

    # Nothing depends on the products of an irreversible step.
    driving = model.sides.lengths()[order]
    driving[1::2] *= model.reversible[order[1::2] // 2]
    _, slopes = model.sides.positions(order[driving > 0])
    ordered = model.sides.values[slopes]
    ends = [*accumulate(count * len(group) for count, group in enumerate(chosen, 2))]
    sides = Lists.of(driving[len(order) - 2 * len(general) :], ordered[ends[-1] :])
    counts, positions = model.changed.positions(general)
    changed = Lists.of(counts, model.changed.values[positions])
    signs = np.where(turned[general], -1.0, 1.0).repeat(counts)

    # A simple step's terms all drive it, and all change.
    drivers = Lists.of(driving[::2] + driving[1::2], ordered)
    sizes = np.concatenate([drivers.lengths()[: len(terms) - len(general)], counts])
    driven = Lists.of(sizes, np.concatenate([ordered[: ends[-1]], changed.values]))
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
    by_row = entry_rows.argsort(kind="stable")
    position = (order[::2] // 2).argsort(kind="stable")
    in_rows = Lists.of(np.bincount(entry_rows, minlength=len(rows)), position[owners[by_row]])
    reactions = Reactions(
        isomerisations=groups[0].reshape(-1, 2),
        dissociations=groups[1].reshape(-1, 3),
        substitutions=groups[2].reshape(-1, 4),
        side_start=sides.start,
        terms=rows[sides.values],
        change_start=changed.start,
        changed=rows[changed.values],
        changes=model.changes[positions] * signs,
        row_start=in_rows.start,
        row_reactions=in_rows.values,
        row_changes=np.where(turned[owners], -model.changes, model.changes)[by_row],
        places=places,
    )
    return System(reactions, pattern, rows, order.astype(np.uint32))


@kernel
def add_rates(
    reactions: Reactions, k: LaneArray, y: LaneArray, net: LaneArray, change: LaneArray
) -> None:
    """Add dy/dt to `change`. `net` is room for the reactions' net rates.

    A step's net rate is formed once and given to all its species, so that its rounding error
    only shifts that step and creates no matter.
    """
    _net_rates(reactions, k, y, net)
    # Species by species: adding reaction by reaction would wait on memory for each shared one.
    start, which, changes = reactions.row_start, reactions.row_reactions, reactions.row_changes
    entry = np.uint64(0)
    for row in range(len(start) - 1):
        total = change[row]
        while entry < start[row + 1]:
            total += changes[entry] * net[which[entry]]
            entry += np.uint64(1)
        change[row] = total


@inline_kernel
def _net_rates(reactions: Reactions, k: LaneArray, y: LaneArray, net: LaneArray) -> None:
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
def _product(reactions: Reactions, k: LaneArray, y: LaneArray, side: int, omit: int) -> Lanes:
    """The rate from one side, or its derivative by the term `omit`."""
    product = like(y, k[side])
    for term in range(reactions.side_start[side], reactions.side_start[side + 1]):
        if term != omit:
            product *= y[reactions.terms[term]]
    return product


@inline_kernel
def _spread(
    matrix: LaneArray, places: Indices, first: int, slope: Lanes, left: int, total: int
) -> int:
    """Give a net rate's slope to the `left` reactants and the products. Returns the next place."""
    for offset in range(left):
        matrix[places[np.uint64(first + offset)]] += slope
    for offset in range(left, total):
        matrix[places[np.uint64(first + offset)]] -= slope
    return first + total


@kernel
def assemble(system: System, k: LaneArray, y: LaneArray, shift: Lanes, matrix: LaneArray) -> None:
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
