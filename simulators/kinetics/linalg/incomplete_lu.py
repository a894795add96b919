"""An incomplete LU factorisation of I - gamma J with a drop threshold, as a preconditioner.

The Jacobian J conserves matter, so the slowest mode of that matrix has the eigenvalue 1, however
large its entries are. The threshold is therefore absolute, and not relative to a row's norm.
"""

from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point, kernel, summing_kernel
from simulators.kinetics.model import IndexLists, Indices, Mask

# Smaller entries and smaller fill-in are dropped. Higher thresholds cost more Krylov iterations.
DROPPED, FILL = 0.05, 0.1
_FIRST_ROOM, _MOST_ROOM = 2, 64  # storage for the factors, in multiples of the Jacobian's entries
_PASSES = 30  # of iterative refinement, within which an error must decay


class Preconditioner(NamedTuple):
    """The factors by rows, in the order of elimination: first a row's L, and then its U."""

    order: Indices  # [row]: its species
    bounds: Indices  # [2 * row + 0 for L or 1 for U]: the start in `columns` and `values`
    columns: Indices  # species
    values: Floats
    reciprocals: Floats  # [species]: 1 / pivot


class TooMuchFillIn(Exception):
    """Even the incomplete factors need too much memory."""


class IncompleteLU:
    def __init__(self, entries: IndexLists):
        size = len(entries.start) - 1
        crossings = entries.lengths() * np.bincount(entries.values, minlength=size)
        order = crossings.argsort(kind="stable").astype(np.uint32)  # hubs last
        self._entries, self._rank = entries, order.argsort().astype(np.uint32)
        self._row, self._marks = np.zeros(size), np.zeros(size // 32 + 1, dtype=np.int64)
        self.factors = self._with_room(order, _FIRST_ROOM * len(entries.values))

    def factorise(self, jacobian: Floats, gamma: float) -> None:
        work = *self._entries, self._rank, self._row, self._marks
        while not _factorise(jacobian, gamma, *work, *self.factors):
            if (room := 2 * len(self.factors.values)) > _MOST_ROOM * len(jacobian):
                raise TooMuchFillIn
            self.factors = self._with_room(self.factors.order, room)

    def growing(self, jacobian: Floats, gamma: float, among: Mask) -> Mask:
        """Find which of these species grow faster than 1 / gamma. This overwrites the factors."""
        entries = self._entries
        matrix = jacobian * gamma
        matrix[~(among.repeat(entries.lengths()) & among[entries.values])] = 0.0
        self.factorise(matrix, 1.0)
        if (negative := self.factors.reciprocals < 0).any():
            return negative
        room = np.tile(among.astype(float), (3, 1))
        _refine_error(room, matrix, entries, np.empty((0, 2, len(among))), self.factors)
        return np.asarray(np.abs(room[0]) >= 1)

    @staticmethod
    def _with_room(order: Indices, room: int) -> Preconditioner:
        bounds, columns = np.zeros(2 * len(order) + 1, np.uint32), np.empty(room, np.uint32)
        return Preconditioner(order, bounds, columns, np.empty(room), np.empty(len(order)))


@entry_point
def _factorise(
    jacobian: Floats,
    gamma: float,
    start: Indices,
    entries: Indices,
    rank: Indices,
    row: Floats,
    marks: Indices,
    order: Indices,
    bounds: Indices,
    columns: Indices,
    values: Floats,
    reciprocals: Floats,
) -> bool:
    """Return False if the storage is too small. `marks` has a bit for each nonzero of `row`."""
    count = 0
    for own in range(len(order)):
        if count + len(order) > len(values):
            return False
        species = order[own]
        for entry in range(start[species], start[species + 1]):
            if abs(gamma * jacobian[entry]) > DROPPED or entries[entry] == species:
                other = np.int64(rank[entries[entry]])
                row[other] = -gamma * jacobian[entry]
                marks[other >> 5] |= 1 << (other & 31)
        row[own] += 1.0
        for word in range(len(marks)):
            place = 32 * word
            while marks[word]:
                while not marks[word] >> (place & 31) & 1:
                    place += 1
                marks[word] ^= 1 << (place & 31)
                value, row[place] = row[place], 0.0
                if place == own:
                    reciprocals[species], bounds[2 * own + 1] = 1.0 / value, count
                elif abs(value) > DROPPED:
                    if place < own:
                        value *= reciprocals[order[place]]
                        for entry in range(bounds[2 * place + 1], bounds[2 * place + 2]):
                            other, update = np.int64(rank[columns[entry]]), value * values[entry]
                            if abs(update) > FILL or row[other] != 0.0:
                                row[other] -= update
                                marks[other >> 5] |= 1 << (other & 31)
                    columns[count], values[count], count = order[place], value, count + 1
        bounds[2 * own + 2] = count
    return True


@entry_point
def _refine_error(
    room: Floats, matrix: Floats, entries: IndexLists, laws: Floats, factors: Preconditioner
) -> None:
    """Apply iterative refinement to the error in `room[0]`. It diverges if a mode grows.

    This finds an autocatalytic cycle that closes through a dropped entry and so leaves the pivots
    positive. An error that falls below 1 in every species rules out divergence.
    """
    error, right, removed = room[0], room[1], room[2]
    for _ in range(_PASSES):
        for row in range(len(error)):
            total = error[row]
            for entry in range(entries.start[row], entries.start[row + 1]):
                total -= matrix[entry] * error[entries.values[entry]]
            right[row] = total
        precondition(removed, right, laws, factors)
        largest = 0.0
        for row in range(len(error)):
            error[row] -= removed[row]
            largest = max(largest, abs(error[row]))
        if not 1.0 <= largest < 1e100:
            return


@kernel
def precondition(x: Floats, right: Floats, laws: Floats, factors: Preconditioner) -> None:
    """Apply the preconditioner to `right`. `laws` comes from `with_corrections`."""
    order, bounds, columns, values, reciprocals = factors
    for own in range(len(order)):
        total = right[order[own]]
        for entry in range(bounds[2 * own], bounds[2 * own + 1]):
            total -= values[entry] * x[columns[entry]]
        x[order[own]] = total
    for own in range(len(order) - 1, -1, -1):
        total = x[order[own]]
        for entry in range(bounds[2 * own + 1], bounds[2 * own + 2]):
            total -= values[entry] * x[columns[entry]]
        x[order[own]] = total * reciprocals[order[own]]
    # The exact solution obeys every conservation law, so this one is corrected to obey them too.
    for law in range(len(laws)):
        missing = _imbalance(laws[law, 0], right, x)
        for species in range(len(x)):
            x[species] += missing * laws[law, 1, species]


@summing_kernel
def _imbalance(weights: Floats, right: Floats, x: Floats) -> float:
    total = 0.0
    for species in range(len(x)):
        total += weights[species] * (right[species] - x[species])
    return total


def with_corrections(laws: Floats, y: Floats) -> Floats:
    """Pair each law with a change of the concentrations that adds 1 to that law and 0 to others.

    The change is proportional to `y`. The result is [law, weights or change, species].
    """
    scale = 1 / np.sqrt(laws**2 @ y)[:, None]
    scaled = laws * scale
    overlaps = scaled * y @ scaled.T + 1e-10 * np.eye(len(laws))  # laws may differ by traces alone
    return np.stack([laws, scale * (np.linalg.inv(overlaps) @ (scaled * y))], axis=1)
