"""Mass-action rates and their Jacobian, one ensemble member in each lane."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from network_store.network import Floats
from simulators.kinetics.compilation import entry_point, inline_kernel, kernel
from simulators.kinetics.elimination import Pattern, locate, plan_elimination, value_count
from simulators.kinetics.lanes import LaneArray, Lanes, like
from simulators.kinetics.lu import diagonal_place
from simulators.kinetics.model import Indices, KineticModel, net_change

# Nearly all steps have one of these shapes and get a loop without inner loops.
_SHAPES = {(1, 1): 0, (1, 2): 1, (2, 2): 2}
_GENERAL = len(_SHAPES)


class Reactions(NamedTuple):
    """The reactions grouped by shape, with species numbered by their row in the matrix."""

    isomerisations: Indices  # [reaction, 2]: A = B
    dissociations: Indices  # [reaction, 3]: A = B + C
    substitutions: Indices  # [reaction, 4]: A + B = C + D
    side_start: Indices  # the others: [2 * reaction + side], into `terms`
    terms: Indices
    change_start: Indices  # the others: [reaction], into `changed` and `changes`
    changed: Indices
    changes: Floats
    places: Indices  # where the Jacobian's terms go, in the order that `assemble` makes them


class System(NamedTuple):
    reactions: Reactions
    pattern: Pattern
    rows: Indices  # [species]: its row
    directions: Indices  # for each rate constant in the kernels: 2 * reaction + direction


def plan_system(model: KineticModel) -> System:
    groups: list[list[tuple[int, ...]]] = [[] for _ in range(_GENERAL + 1)]
    directions: list[list[int]] = [[] for _ in groups]
    blocks: list[tuple[tuple[int, ...], tuple[int, ...]]] = []
    changes: list[dict[int, int]] = []
    for index, (left, right) in enumerate(model.sides):
        forward, backward = 2 * index, 2 * index + 1
        if len(left) > len(right) and model.reversible[index]:
            left, right, forward, backward = right, left, backward, forward
        group = _SHAPES.get((len(left), len(right)), _GENERAL)
        # Adding and subtracting a catalyst's rate would round away its slower reactions.
        if group != _GENERAL and model.reversible[index] and set(left).isdisjoint(right):
            both = left + right
            groups[group].append(both)
            blocks.append((both, both))
        else:
            group = _GENERAL
            changes.append(net_change(left, right))
            right = right if model.reversible[index] else ()
            groups[group] += [left, right]
            blocks.append((tuple(changes[-1]), left + right))
        directions[group] += [forward, backward]
    pattern, rank = plan_elimination(len(model.species), blocks)
    rows = np.array(rank, dtype=np.uint32)
    general = groups[_GENERAL]
    reactions = Reactions(
        *(rows[np.array(groups[g], dtype=int).reshape(-1, g + 2)] for g in range(_GENERAL)),
        side_start=_starts([len(side) for side in general]),
        terms=rows[[species for side in general for species in side]],
        change_start=_starts([len(change) for change in changes]),
        changed=rows[[species for change in changes for species in change]],
        changes=np.array([count for change in changes for count in change.values()], dtype=float),
        places=np.empty(sum(len(a) * len(b) for a, b in blocks), dtype=np.uint32),
    )
    _locate_jacobian(reactions.places, reactions, pattern)
    order = np.array([direction for group in directions for direction in group], dtype=np.uint32)
    return System(reactions, pattern, rows, order)


def _starts(lengths: list[int]) -> Indices:
    return np.array(list(accumulate(lengths, initial=0)), dtype=np.uint32)


@entry_point
def _locate_jacobian(places: Indices, reactions: Reactions, pattern: Pattern) -> None:
    count = 0
    for group in (reactions.isomerisations, reactions.dissociations, reactions.substitutions):
        for index in range(len(group)):
            for by in range(group.shape[1]):
                for of in range(group.shape[1]):
                    row, column = np.int64(group[index, of]), np.int64(group[index, by])
                    places[count] = locate(pattern, row, column)
                    count += 1
    for index in range(len(reactions.change_start) - 1):
        for by in range(reactions.side_start[2 * index], reactions.side_start[2 * index + 2]):
            for of in range(reactions.change_start[index], reactions.change_start[index + 1]):
                row, column = np.int64(reactions.changed[of]), np.int64(reactions.terms[by])
                places[count] = locate(pattern, row, column)
                count += 1


@kernel
def add_rates(reactions: Reactions, k: LaneArray, y: LaneArray, change: LaneArray) -> None:
    """Add dy/dt to `change`.

    A step's net rate is formed once and given to all its species, so that its rounding error
    only shifts that step and creates no matter.
    """
    group = reactions.isomerisations
    for i in range(len(group)):
        a, b = group[i, 0], group[i, 1]
        net = k[2 * i] * y[a] - k[2 * i + 1] * y[b]
        change[a] -= net
        change[b] += net
    k, group = k + 2 * len(group), reactions.dissociations
    for i in range(len(group)):
        a, b, c = group[i, 0], group[i, 1], group[i, 2]
        net = k[2 * i] * y[a] - k[2 * i + 1] * y[b] * y[c]
        change[a] -= net
        change[b] += net
        change[c] += net
    k, group = k + 2 * len(group), reactions.substitutions
    for i in range(len(group)):
        a, b, c, d = group[i, 0], group[i, 1], group[i, 2], group[i, 3]
        net = k[2 * i] * y[a] * y[b] - k[2 * i + 1] * y[c] * y[d]
        change[a] -= net
        change[b] -= net
        change[c] += net
        change[d] += net
    k = k + 2 * len(group)
    for i in range(len(reactions.change_start) - 1):
        net = _product(reactions, k, y, 2 * i, -1) - _product(reactions, k, y, 2 * i + 1, -1)
        for entry in range(reactions.change_start[i], reactions.change_start[i + 1]):
            change[reactions.changed[entry]] += reactions.changes[entry] * net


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
