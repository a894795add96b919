"""Carrying a better level's energies over to the stationary points that it has not computed."""

from collections.abc import Container, Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from network_store.energies.records import Records
from network_store.model.network import Reaction
from network_store.model.stationary_points import StationaryPoint

_RIDGE = 1e-9  # It fixes the shifts that no barrier depends on.
_PASSES = 4  # Each pass removes the bias that the ridge left in the one before.


def carry_shifts(reactions: Iterable[Reaction], lower: Records, better: Records) -> Records:
    """Return the `lower` records with the `better` energies. Geometries stay those of `lower`.

    The other points shift so that their barriers change least, in the sense of least squares.
    Left in place, they would give barriers between two levels of theory, or two zeros of energy.
    """
    before = {
        point: record
        for point, record in lower.items()
        if not (record.barrierless or better.get(point, record).barrierless)
    }
    column = {point: index for index, point in enumerate(before)}
    known = np.array([point in better for point in before])
    shifts = np.array([better.get(point, old).energy - old.energy for point, old in before.items()])
    rows = [row for reaction in reactions for row in _barriers(reaction, before)]
    barriers = sparse.lil_array((len(rows), len(column)))
    for index, row in enumerate(rows):
        for point, count in row:
            barriers[index, column[point]] += count
    barriers = barriers.tocsc()
    if not known.all():
        free = barriers[:, np.flatnonzero(~known)]
        solver = splu(sparse.csc_array(free.T @ free + _RIDGE * sparse.eye_array(free.shape[1])))
        for _ in range(_PASSES):
            shifts[~known] -= solver.solve(free.T @ (barriers @ shifts))
    shifted = {
        point: replace(old, energy=old.energy + shift)
        for (point, old), shift in zip(before.items(), shifts, strict=True)
    }
    replaced = {p: replace(new, geometry=lower[p].geometry) for p, new in better.items()}
    return {**lower, **shifted, **replaced}


def _barriers(
    reaction: Reaction, points: Container[StationaryPoint]
) -> list[list[tuple[StationaryPoint, int]]]:
    """Write its barriers as sums of energies, or its reaction energy if it has no saddle point."""
    if reaction.kf is not None:
        return []
    left, right = (
        [(StationaryPoint("species", name), -count) for name, count in side]
        for side in (reaction.reactants, reaction.products)
    )
    if (saddle := StationaryPoint.of(reaction)) in points:
        return [[(saddle, 1), *left], [(saddle, 1), *right]][: 1 + reaction.reversible]
    has_energies = all(species in points for species, _ in right)
    return [left + [(species, -count) for species, count in right]] if has_energies else []
