"""Conservation laws: finding them, and taking the rounding drift out of a solution."""

from collections import deque
from typing import NamedTuple

import numpy as np

from network_store.network import Floats
from simulators.kinetics.compilation import entry_point, kernel, summing_kernel
from simulators.kinetics.model import Indices, KineticModel, net_change

CANCELLED = 1e-11  # a sum this far below its terms is a zero
UNNOTICEABLE = 1e-12  # relative drift that is left alone
CLIPPING_ALLOWANCE = 100  # multiples of atol that clipping at zero may add up to


class Laws(NamedTuple):
    """Each law has a pivot: a species with weight 1 in it and weight 0 in the others."""

    weights: Floats  # [law, species]
    pivots: Indices  # [law]


def find_laws(model: KineticModel) -> Laws:
    """A basis of the weighted sums of concentrations that no reaction changes.

    Every species gets a weight in terms of free parameters. Reactions are taken once at most one
    of their species is new, which keeps the parameters few whatever the order of the reactions.
    """
    changes = [net_change(left, right) for left, right in model.sides]
    reactions_of: list[list[int]] = [[] for _ in model.species]
    for reaction, change in enumerate(changes):
        for species in change:
            reactions_of[species].append(reaction)
    unweighted = [len(change) for change in changes]
    ready = deque(reaction for reaction, count in enumerate(unweighted) if count == 1)
    weights: dict[int, dict[int, float]] = {}
    parameters: dict[int, set[int]] = {}  # and the species whose weights may hold them

    def assign(species: int, weight: dict[int, float]) -> None:
        weights[species] = weight
        for parameter in weight:
            parameters[parameter].add(species)
        for reaction in reactions_of[species]:
            unweighted[reaction] -= 1
            if unweighted[reaction] == 1:
                ready.append(reaction)

    for seed in range(len(model.species)):
        if reactions_of[seed] and seed not in weights:
            parameters[seed] = set()
            assign(seed, {seed: 1.0})
        while ready:
            imbalance: dict[int, float] = {}
            new = None
            for species, count in changes[ready.popleft()].items():
                if species in weights:
                    _add_multiple(imbalance, count, weights[species])
                else:
                    new = species, count
            if new:
                assign(new[0], {key: -value / new[1] for key, value in imbalance.items()})
            elif imbalance:
                _fix_parameter(imbalance, weights, parameters)
    matrix = np.zeros((len(parameters), len(model.species)))
    for law, (parameter, users) in enumerate(parameters.items()):
        matrix[law, list(users)] = [weights[species].get(parameter, 0.0) for species in users]
    return Laws(matrix, np.array(list(parameters), dtype=int))


def _add_multiple(total: dict[int, float], factor: float, terms: dict[int, float]) -> None:
    for key, value in terms.items():
        result = total.get(key, 0.0) + factor * value
        if abs(result) > CANCELLED * abs(value):
            total[key] = result
        else:
            total.pop(key, None)


def _fix_parameter(
    imbalance: dict[int, float],
    weights: dict[int, dict[int, float]],
    parameters: dict[int, set[int]],
) -> None:
    """Express the least used parameter by the others, so that `imbalance` vanishes."""
    chosen = min(imbalance, key=lambda parameter: len(parameters[parameter]))
    scale = imbalance.pop(chosen)
    users = parameters.pop(chosen)
    for species in users:
        if chosen in weights[species]:
            _add_multiple(weights[species], -weights[species].pop(chosen) / scale, imbalance)
    for parameter in imbalance:
        parameters[parameter] |= users


def restore_laws(
    laws: Laws, c0: Floats, output: Floats, members: Indices, rtol: float, atol: float
) -> Floats:
    """Correct `output` [member, time, species] in place for these `members`.

    Returns each one's largest correction as a multiple of the tolerance. Above 1, rounding has
    done more harm than a correction can undo.
    """
    scratch = Laws(np.empty_like(laws.weights), np.empty_like(laws.pivots))
    worst = np.zeros(len(members))
    totals = np.empty((len(laws.pivots), 4))
    _restore(output, members, laws, scratch, totals, c0, rtol, CLIPPING_ALLOWANCE * atol, worst)
    return worst


_START, _START_SIZE, _NOW, _SIZE = range(4)


@entry_point
def _restore(
    output: Floats,
    members: Indices,
    original: Laws,
    laws: Laws,
    totals: Floats,
    c0: Floats,
    rtol: float,
    atol: float,
    worst: Floats,
) -> None:
    count = len(laws.pivots)
    for index in range(len(members)):
        for law in range(count):
            laws.pivots[law] = original.pivots[law]
            for species in range(len(c0)):
                laws.weights[law, species] = original.weights[law, species]
            totals[law, _START], totals[law, _START_SIZE] = _sums(laws.weights[law], c0)
        for y in output[members[index]]:
            # Each law must be measured on, and put right in, its most abundant species. Otherwise
            # a law among traces drowns in the rounding of the main species.
            law = 0
            while law < count:
                totals[law, _NOW], totals[law, _SIZE] = _sums(laws.weights[law], y)
                minor = 8.0 * y[laws.pivots[law]] < totals[law, _SIZE]
                law = 0 if minor and _exchange_pivot(laws, totals, c0, y, law) else law + 1
            for law in range(count):
                drift, pivot = totals[law, _NOW] - totals[law, _START], laws.pivots[law]
                if abs(drift) > UNNOTICEABLE * (totals[law, _SIZE] + totals[law, _START_SIZE]):
                    worst[index] = max(worst[index], abs(drift) / (atol + rtol * y[pivot]))
                    y[pivot] = max(y[pivot] - drift, 0.0)


@summing_kernel
def _sums(weights: Floats, y: Floats) -> tuple[float, float]:
    total = size = 0.0
    for species in range(len(y)):
        total += weights[species] * y[species]
        size += abs(weights[species]) * y[species]
    return total, size


@kernel
def _exchange_pivot(laws: Laws, totals: Floats, c0: Floats, y: Floats, law: int) -> bool:
    """Make a much more abundant species the pivot of `law`, if there is one."""
    weights = laws.weights[law]
    best, largest = -1, 2.0 * y[laws.pivots[law]]
    for species in range(len(y)):
        if abs(weights[species]) * y[species] > largest:
            best, largest = species, abs(weights[species]) * y[species]
    if best < 0:
        return False
    laws.pivots[law], scale = best, weights[best]
    for species in range(len(y)):
        weights[species] /= scale
    for other in range(len(laws.pivots)):
        row = laws.weights[other]
        factor = row[best]
        if other != law and factor != 0.0:
            for species in range(len(y)):
                value = row[species] - factor * weights[species]
                row[species] = value if abs(value) > CANCELLED * abs(row[species]) else 0.0
        if factor != 0.0:
            totals[other, _START], totals[other, _START_SIZE] = _sums(row, c0)
    return True
