"""Conservation laws: finding them, and taking the rounding drift out of a solution."""

from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point, kernel, summing_kernel
from simulators.kinetics.members import Members, Outcome
from simulators.kinetics.model import Indices, KineticModel, Lists

CANCELLED = 1e-11  # a sum this far below its terms is a zero
UNNOTICEABLE = 1e-12  # relative drift that is left alone
CLIPPING_ALLOWANCE = 100  # multiples of atol that clipping at zero may add up to


class Laws(NamedTuple):
    """Each law has a pivot: a species with weight 1 in it and weight 0 in the others."""

    weights: Floats  # [law, species]
    pivots: Indices  # [law]


def find_laws(model: KineticModel) -> Laws:
    """A basis of the weighted sums of concentrations that no reaction changes."""
    species, changed = len(model.species), model.changed
    uses = np.bincount(changed.values, minlength=species)
    reactions_of = Lists.of(uses, changed.owners()[changed.values.argsort(kind="stable")])
    room, count = 8, -1
    while count < 0:
        room *= 4
        laws = Laws(np.zeros((room, species)), np.zeros(room, dtype=int))
        scratch = changed.lengths(), np.zeros(model.reactions, dtype=int), uses == 0, np.zeros(room)
        count = _find(laws.weights, laws.pivots, changed, model.changes, reactions_of, *scratch)
    return Laws(laws.weights[:count], laws.pivots[:count])


@entry_point
def _find(
    weights: Floats,
    pivots: Indices,
    changed: Lists,
    changes: Floats,
    reactions_of: Lists,
    unweighted: Indices,
    ready: Indices,
    weighted: Indices,
    imbalance: Floats,
) -> int:
    """The number of laws, or -1 if `weights` has too few rows.

    A reaction is taken once at most one of its species has no weights yet: it then gives that
    species its weights, or else rules out a law. So few laws are open at any time, whatever the
    order of the reactions.
    """
    laws = taken = queued = seed = 0
    for reaction in range(len(unweighted)):
        if unweighted[reaction] == 1:
            ready[queued], queued = reaction, queued + 1
    while True:
        new, count = -1, 0.0
        if taken == queued:
            while seed < len(weighted) and weighted[seed]:
                seed += 1
            if seed == len(weighted) or laws == len(pivots):
                return laws if seed == len(weighted) else -1
            new, weights[laws, seed], pivots[laws], laws = seed, 1.0, seed, laws + 1
        else:
            first, last = changed.start[ready[taken]], changed.start[ready[taken] + 1]
            taken += 1
            for entry in range(first, last):
                if not weighted[changed.values[entry]]:
                    new, count = changed.values[entry], changes[entry]
            broken = -1
            for law in range(laws):
                total = size = 0.0
                for entry in range(first, last):
                    total += changes[entry] * weights[law, changed.values[entry]]
                    size += abs(changes[entry] * weights[law, changed.values[entry]])
                imbalance[law] = total if abs(total) > CANCELLED * size else 0.0
                if new >= 0:
                    weights[law, new] = -imbalance[law] / count
                elif imbalance[law] != 0.0:
                    broken = law
            if broken >= 0:
                for law in range(broken):
                    _subtract(weights[law], imbalance[law] / imbalance[broken], weights[broken])
                laws -= 1
                pivots[broken] = pivots[laws]
                for species in range(len(weighted)):
                    weights[broken, species] = weights[laws, species]
                    weights[laws, species] = 0.0
        if new >= 0:
            weighted[new] = True
            for reaction in reactions_of.values[
                reactions_of.start[new] : reactions_of.start[new + 1]
            ]:
                unweighted[reaction] -= 1
                if unweighted[reaction] == 1:
                    ready[queued], queued = reaction, queued + 1


@kernel
def _subtract(row: Floats, factor: float, other: Floats) -> None:
    for species in range(len(row) if factor != 0.0 else 0):
        value = row[species] - factor * other[species]
        row[species] = value if abs(value) > CANCELLED * abs(row[species]) else 0.0


def conserved(laws: Laws, members: Members, tried: Indices, rtol: float, atol: Floats) -> Indices:
    """Restores the laws in those that are done. Returns the others, and those past restoring."""
    done = tried[members.outcome[tried] == Outcome.DONE.value]
    drift = restore_laws(laws, members.start, members.output, done, rtol, atol[done])
    members.outcome[done[drift > 1]] = Outcome.NEEDS_PRECISION.value
    return tried.compress(members.outcome[tried] != Outcome.DONE.value)


def restore_laws(
    laws: Laws, start: Floats, output: Floats, members: Indices, rtol: float, atol: Floats
) -> Floats:
    """Correct `output` [member, time, species] in place for these `members`.

    Returns each one's largest correction as a multiple of the tolerance. Above 1, rounding has
    done more harm than a correction can undo.
    """
    scratch = Laws(np.empty_like(laws.weights), np.empty_like(laws.pivots))
    worst = np.zeros(len(members))
    totals = np.empty((len(laws.pivots), _LEAST_SHARE + 1))
    _restore(
        output, members, laws, scratch, totals, start, float(rtol), CLIPPING_ALLOWANCE * atol, worst
    )
    return worst


_START, _START_SIZE, _NOW, _SIZE, _LEAST_SHARE = range(5)
_USUAL_SHARE = 0.125  # of a law's size, below which a better pivot is looked for


@entry_point
def _restore(
    output: Floats,
    members: Indices,
    original: Laws,
    laws: Laws,
    totals: Floats,
    start: Floats,
    rtol: float,
    atol: Floats,
    worst: Floats,
) -> None:
    count = len(laws.pivots)
    for index in range(len(members)):
        c0 = start[members[index]]
        for law in range(count):
            laws.pivots[law], totals[law, _LEAST_SHARE] = original.pivots[law], _USUAL_SHARE
            for species in range(len(c0)):
                laws.weights[law, species] = original.weights[law, species]
            totals[law, _START], totals[law, _START_SIZE] = _sums(laws.weights[law], c0)
        for y in output[members[index]]:
            # Each law must be measured on, and put right in, its most abundant species. Otherwise
            # a law among traces drowns in the rounding of the main species.
            law = 0
            while law < count:
                totals[law, _NOW], totals[law, _SIZE] = _sums(laws.weights[law], y)
                minor = y[laws.pivots[law]] < totals[law, _LEAST_SHARE] * totals[law, _SIZE]
                law = 0 if minor and _exchange_pivot(laws, totals, c0, y, law) else law + 1
            for law in range(count):
                drift, pivot = totals[law, _NOW] - totals[law, _START], laws.pivots[law]
                if abs(drift) > UNNOTICEABLE * (totals[law, _SIZE] + totals[law, _START_SIZE]):
                    worst[index] = max(worst[index], abs(drift) / (atol[index] + rtol * y[pivot]))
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
        totals[law, _LEAST_SHARE] = y[laws.pivots[law]] / totals[law, _SIZE] / 2
        return False
    laws.pivots[law], scale = best, weights[best]
    for species in range(len(y)):
        weights[species] /= scale
    for other in range(len(laws.pivots)):
        row = laws.weights[other]
        factor = row[best]
        if other != law:
            _subtract(row, factor, weights)
        if factor != 0.0:
            totals[other, _LEAST_SHARE] = _USUAL_SHARE
            totals[other, _START], totals[other, _START_SIZE] = _sums(row, c0)
    return True
