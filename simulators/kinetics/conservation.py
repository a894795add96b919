"""Finding a network's conservation laws, and removing their rounding drift from a solution."""

from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from simulators.kinetics.compiled.compilation import entry_point, kernel, summing_kernel
from simulators.kinetics.compiled.references import by_reference
from simulators.kinetics.members import Members, SolverStatus
from simulators.kinetics.model import IndexLists, Indices, KineticModel

CANCELLED = 1e-11  # a sum this small relative to its terms counts as zero
UNNOTICEABLE = 1e-12  # a relative drift below this is not corrected
CLIPPING_ALLOWANCE = 100  # the drift, in multiples of atol, that clipping at zero may cause


class ConservationLaws(NamedTuple):
    """Each law has a pivot: a species with weight 1 in it and weight 0 in the others."""

    weights: Floats  # [law, species]
    pivots: Indices  # [law]


def find_laws(model: KineticModel) -> ConservationLaws:
    """Find a basis of the weighted sums of concentrations that no reaction changes."""
    species, changed = len(model.species), model.changed
    reactions_of = IndexLists.grouped(changed.values, changed.owners(), species)
    rows, count = 8, -1
    while count < 0:
        rows *= 4
        laws = ConservationLaws(np.zeros((rows, species)), np.zeros(rows, dtype=int))
        unused = reactions_of.lengths() == 0
        scratch = changed.lengths(), np.zeros(model.reactions, dtype=int), unused, np.zeros(rows)
        count = _eliminate_laws(*laws, changed, model.changes, reactions_of, *scratch)
    return ConservationLaws(laws.weights[:count], laws.pivots[:count])


@entry_point
def _eliminate_laws(
    weights: Floats,
    pivots: Indices,
    changed: IndexLists,
    changes: Floats,
    reactions_of: IndexLists,
    unweighted: Indices,
    ready: Indices,
    weighted: Indices,
    imbalance: Floats,
) -> int:
    """Fill in the laws by Gaussian elimination. Return their number, or -1 if rows run out.

    A reaction is processed once at most one of its species has no weights yet. It then either fixes
    the weights of that species or rules out a law. In this order, few laws are open at once.
    """
    laws = taken = queued = free = 0
    for reaction in range(len(unweighted)):
        if unweighted[reaction] == 1:
            ready[queued], queued = reaction, queued + 1
    while True:
        new, count = -1, 0.0
        if taken == queued:
            while free < len(weighted) and weighted[free]:
                free += 1
            if free == len(weighted) or laws == len(pivots):
                return laws if free == len(weighted) else -1
            new, weights[laws, free], pivots[laws], laws = free, 1.0, free, laws + 1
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
            start = reactions_of.start
            for reaction in reactions_of.values[start[new] : start[new + 1]]:
                unweighted[reaction] -= 1
                if unweighted[reaction] == 1:
                    ready[queued], queued = reaction, queued + 1


@kernel
def _subtract(row: Floats, factor: float, other: Floats) -> None:
    for species in range(len(row) if factor != 0.0 else 0):
        value = row[species] - factor * other[species]
        row[species] = value if abs(value) > CANCELLED * abs(row[species]) else 0.0


class _Basis(NamedTuple):
    """The laws of one member. Of the hundreds in a large network, nearly all have few species."""

    weights: Floats
    pivots: Indices
    counts: Indices  # [law]: how many species it has
    species: Indices  # [law, _FEW]: those species, unless there are more


def restore_laws(
    laws: ConservationLaws, members: Members, tried: Indices, rtol: float, atol: Floats
) -> Indices:
    """Remove the drift from the output of the `tried` members. Return those that are not solved.

    If a correction exceeds the tolerance, rounding has done more harm than the correction can
    undo, and the member counts as not solved.
    """
    done = tried[members.status[tried] == SolverStatus.DONE.value]
    listed = np.empty((len(laws.pivots), _FEW), dtype=np.uint32)
    scratch = _Basis(np.empty_like(laws.weights), laws.pivots.copy(), laws.pivots.copy(), listed)
    totals, drift = np.empty((len(laws.pivots), _LEAST_SHARE + 1)), np.zeros(len(done))
    limits = float(rtol), CLIPPING_ALLOWANCE * atol[done]
    _restore(members.output, done, laws, scratch, totals, members.start, *limits, drift)
    members.status[done[drift > 1]] = SolverStatus.NEEDS_PRECISION.value
    return tried.compress(members.status[tried] != SolverStatus.DONE.value)


_START, _START_SIZE, _NOW, _SIZE, _LEAST_SHARE = range(5)  # columns of `totals`
_FEW = 16
_USUAL_SHARE = 0.125  # a pivot that holds less of its law's total may be exchanged


@entry_point
def _restore(
    output: Floats,
    members: Indices,
    original: ConservationLaws,
    basis: _Basis,
    totals: Floats,
    start: Floats,
    rtol: float,
    atol: Floats,
    worst: Floats,
) -> None:
    """Correct `output` in place. `worst` gets each member's largest correction, in tolerances."""
    laws, count = by_reference(basis), len(basis.pivots)
    for index in range(len(members)):
        c0 = start[members[index]]
        for law in range(count):
            laws.pivots[law] = original.pivots[law]
            for species in range(len(c0)):
                laws.weights[law, species] = original.weights[law, species]
            _renew(laws, totals, c0, law)
        for y in output[members[index]]:
            # The pivot, which takes the correction, must be the law's most abundant species.
            # Otherwise a law among trace species is lost in the rounding of the main species.
            law = 0
            while law < count:
                totals[law, _NOW], totals[law, _SIZE] = _totals(laws, law, y)
                minor = y[laws.pivots[law]] < totals[law, _LEAST_SHARE] * totals[law, _SIZE]
                law = 0 if minor and _exchange_pivot(laws, totals, c0, y, law) else law + 1
            for law in range(count):
                drift, pivot = totals[law, _NOW] - totals[law, _START], laws.pivots[law]
                if abs(drift) > UNNOTICEABLE * (totals[law, _SIZE] + totals[law, _START_SIZE]):
                    worst[index] = max(worst[index], abs(drift) / (atol[index] + rtol * y[pivot]))
                    y[pivot] = max(y[pivot] - drift, 0.0)


@kernel
def _renew(laws: _Basis, totals: Floats, c0: Floats, law: int) -> None:
    """Bring all that follows from the weights of `law` up to date."""
    count = 0
    for species in range(len(c0)):
        if laws.weights[law, species] != 0.0:
            if count < _FEW:
                laws.species[law, count] = species
            count += 1
    laws.counts[law], totals[law, _LEAST_SHARE] = count, _USUAL_SHARE
    totals[law, _START], totals[law, _START_SIZE] = _totals(laws, law, c0)


@kernel
def _totals(laws: _Basis, law: int, y: Floats) -> tuple[float, float]:
    """Return the weighted sum of the concentrations, and the sum of its terms' magnitudes."""
    if laws.counts[law] > _FEW:
        return _sums(laws.weights[law], y)  # type: ignore[no-any-return]
    total = size = 0.0
    for species in laws.species[law, : laws.counts[law]]:
        total += laws.weights[law, species] * y[species]
        size += abs(laws.weights[law, species]) * y[species]
    return total, size


@summing_kernel
def _sums(weights: Floats, y: Floats) -> tuple[float, float]:
    total = size = 0.0
    for species in range(len(y)):
        total += weights[species] * y[species]
        size += abs(weights[species]) * y[species]
    return total, size


@kernel
def _exchange_pivot(laws: _Basis, totals: Floats, c0: Floats, y: Floats, law: int) -> bool:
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
            _renew(laws, totals, c0, other)
    return True
