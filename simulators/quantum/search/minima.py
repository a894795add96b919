"""Molecules at their minima, each in the lowest conformer that is known."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from rdkit import Chem

from network_store.model.network import Floats
from simulators.quantum.calculations import CalculationResult, Task, normal_modes, stored
from simulators.quantum.exceptions import CalculationError, NotCovered, ScfError
from simulators.quantum.levels.interface import Level
from simulators.quantum.optimisers.quasi_newton import TIGHT, minimise
from simulators.quantum.perception.identity import (
    TWISTED,
    in_canonical_order,
    match_molecules,
    smiles_of,
    unpaired_in,
)
from simulators.quantum.search.conformers import distinct_conformers
from simulators.quantum.structure import Structure

SOFT_MODE = 100.0  # 1/cm; an imaginary mode below this is a rotor with next to no barrier

_EMBEDDED, _OPTIMISED = 30, 6  # conformers
_DISPLACEMENTS = (0.3, 0.6, 0.9, 0.0)  # Angstrom along an imaginary mode
_NOISE = 5  # times the tolerance: the surface of the solvent's cavity is not quite smooth
_SAME_CONFORMER = 1e-4  # Hartree
_SAME_SHAPE = 0.02  # Angstrom, of the extents along the principal axes


class CheckedPoint(NamedTuple):
    """A minimum or a saddle point whose frequencies have been checked."""

    structure: Structure
    energy: float
    wavenumbers: Floats


def optimise_minimum(start: Structure, level: Level) -> CalculationResult:
    def compute() -> CalculationResult:
        surface = level.surface(start)
        point = minimise(surface, start.moved(surface.preoptimise(start.positions.ravel())))
        if not point.converged:
            point = minimise(surface, point.structure, _NOISE * TIGHT)
        return CalculationResult(point.structure, point.energy, point.converged)

    return stored(Task.MINIMUM, start, level, compute)


def checked_minimum(
    start: Structure, name: str, level: Level, below: float = np.inf
) -> CheckedPoint | None:
    """Find the nearest true minimum. Return None if it is another molecule, or not `below`."""
    start, best = in_canonical_order(start), None
    for displacement in _DISPLACEMENTS:
        point = optimise_minimum(start, level)
        if not _reached(point, name) or point.energy > below - _SAME_CONFORMER:
            break
        x = point.structure.positions.ravel()
        found = normal_modes(point.structure, level)
        if not found.imaginary:
            return CheckedPoint(point.structure, point.energy, found.wavenumbers)
        if found.wavenumbers[0] > -SOFT_MODE:
            best = CheckedPoint(point.structure, point.energy, np.abs(found.wavenumbers))
        start = start.moved(x + displacement * found.modes[: found.imaginary].sum(axis=0))
    return best


@lru_cache(maxsize=4096)  # This saves RDKit's embedding. The calculations are in the store.
def searched_conformer(name: str, level: Level) -> CheckedPoint | None:
    """Return the lowest minimum of a conformer search, which depends on the name alone."""
    ranked = _optimised(name, level, _EMBEDDED, _OPTIMISED)
    minima = (checked_minimum(point.structure, name, level) for point in ranked)
    return next(filter(None, minima), None)


def lowest_conformer(seen: Structure, name: str, level: Level) -> CheckedPoint | None:
    """Return the lower of the conformer that was `seen` and that of a conformer search."""
    searched = searched_conformer(name, level)
    return checked_minimum(seen, name, level, searched.energy if searched else np.inf) or searched


def all_conformers(known: CheckedPoint, name: str, level: Level) -> list[CheckedPoint]:
    """Return the conformers of a wider search, the lowest first."""
    points = _optimised(name, level, 4 * _EMBEDDED, 5 * _OPTIMISED)
    minima = (checked_minimum(point.structure, name, level) for point in points)
    return without_duplicates([known, *filter(None, minima)])


def without_duplicates(points: Iterable[CheckedPoint]) -> list[CheckedPoint]:
    """Sort the points by energy and drop duplicates, including mirror images."""
    kept: list[CheckedPoint] = []
    for point in sorted(points, key=lambda each: each.energy):
        if not any(_are_duplicates(point, other) for other in kept):
            kept.append(point)
    return kept


def _are_duplicates(one: CheckedPoint, other: CheckedPoint) -> bool:
    def extents(structure: Structure) -> Floats:
        weights = np.sqrt(structure.masses / structure.masses.sum())[:, None]
        return np.linalg.svd(weights * structure.centred(), compute_uv=False)

    gap = np.abs(extents(one.structure) - extents(other.structure)).max()
    return bool(abs(one.energy - other.energy) < _SAME_CONFORMER and gap < _SAME_SHAPE)


def _optimised(name: str, level: Level, embedded: int, most: int) -> list[CalculationResult]:
    """Optimise the best force-field conformers, and return them sorted by energy."""
    if TWISTED in name:
        return []
    molecule, points = Chem.AddHs(Chem.MolFromSmiles(smiles_of(name))), []
    failure = None
    for start in distinct_conformers(molecule, unpaired_in(name), embedded)[:most]:
        try:
            points.append(optimise_minimum(start, level))
        except CalculationError as error:  # Another starting geometry may succeed.
            failure = error
    if isinstance(failure, ScfError | NotCovered) and not points:
        raise failure
    return sorted((point for point in points if _reached(point, name)), key=lambda p: p.energy)


def _reached(point: CalculationResult, name: str) -> bool:
    return point.converged and bool(match_molecules(point.structure, [name]))
