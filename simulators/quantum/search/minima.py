"""Molecules at their minima, each in the lowest conformer that is known."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from rdkit import Chem

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import vibrations
from simulators.quantum.exceptions import CalculationError, NotCovered, ScfError
from simulators.quantum.levels.interface import Level
from simulators.quantum.optimisers.quasi_newton import TIGHT, Point, minimise
from simulators.quantum.perception.identity import (
    TWISTED,
    in_canonical_order,
    read_as,
    smiles_of,
    unpaired_in,
)
from simulators.quantum.search.conformers import distinct_conformers
from simulators.quantum.structure import Structure

SOFT = 100.0  # 1/cm; an imaginary mode below this is a rotor with next to no barrier

_EMBEDDED, _OPTIMISED = 30, 6  # conformers
_NUDGES = (0.3, 0.6, 0.9, 0.0)  # Angstrom along an imaginary mode
_NOISE = 5  # times the tolerance: the surface of the solvent's cavity is not quite smooth
_SAME_CONFORMER = 1e-4  # Hartree
_SAME_SHAPE = 0.02  # Angstrom, of the extents along the principal axes


class Stationary(NamedTuple):
    """A minimum or a saddle point whose frequencies have been checked."""

    structure: Structure
    energy: float
    wavenumbers: Floats


def descend(start: Structure, level: Level) -> Point:
    surface = level.surface(start)
    point = minimise(surface, start.moved(surface.towards_minimum(start.positions.ravel())))
    return point if point.converged else minimise(surface, point.structure, _NOISE * TIGHT)


def relax(start: Structure, name: str, level: Level, below: float = np.inf) -> Stationary | None:
    """The nearest true minimum; None if that is another molecule, or no lower than `below`."""
    start, best = in_canonical_order(start), None
    for nudge in _NUDGES:
        point = descend(start, level)
        if not _is(point, name) or point.energy > below - _SAME_CONFORMER:
            break
        x = point.structure.positions.ravel()
        found = vibrations(point.structure, level.surface(start).hessian(x))
        if not found.imaginary:
            return Stationary(point.structure, point.energy, found.wavenumbers)
        if found.wavenumbers[0] > -SOFT:
            best = Stationary(point.structure, point.energy, np.abs(found.wavenumbers))
        start = start.moved(x + nudge * found.modes[: found.imaginary].sum(axis=0))
    return best


@lru_cache(maxsize=4096)
def searched_conformer(name: str, level: Level) -> Stationary | None:
    """The lowest of a conformer search, which depends on the name alone."""
    ranked = _optimised(name, level, _EMBEDDED, _OPTIMISED)
    return next(filter(None, (relax(point.structure, name, level) for point in ranked)), None)


def lowest_conformer(seen: Structure, name: str, level: Level) -> Stationary | None:
    """The lower of the conformer that was `seen` and the one that a search gives."""
    searched = searched_conformer(name, level)
    return relax(seen, name, level, searched.energy if searched else np.inf) or searched


def all_conformers(known: Stationary, name: str, level: Level) -> list[Stationary]:
    """Those of a wider search, the lowest first."""
    points = _optimised(name, level, 4 * _EMBEDDED, 5 * _OPTIMISED)
    minima = (relax(point.structure, name, level) for point in points)
    return without_twins([known, *filter(None, minima)])


def without_twins(points: Iterable[Stationary]) -> list[Stationary]:
    """The lowest first. Mirror images count as twins."""
    kept: list[Stationary] = []
    for point in sorted(points, key=lambda each: each.energy):
        if not any(_are_twins(point, other) for other in kept):
            kept.append(point)
    return kept


def _are_twins(one: Stationary, other: Stationary) -> bool:
    def extents(structure: Structure) -> Floats:
        weights = np.sqrt(structure.masses / structure.masses.sum())[:, None]
        return np.linalg.svd(weights * structure.centred(), compute_uv=False)

    gap = np.abs(extents(one.structure) - extents(other.structure)).max()
    return bool(abs(one.energy - other.energy) < _SAME_CONFORMER and gap < _SAME_SHAPE)


def _optimised(name: str, level: Level, embedded: int, most: int) -> list[Point]:
    """The lowest first."""
    if TWISTED in name:
        return []
    molecule, points = Chem.AddHs(Chem.MolFromSmiles(smiles_of(name))), []
    failure = None
    for start in distinct_conformers(molecule, unpaired_in(name), embedded)[:most]:
        try:
            points.append(descend(start, level))
        except CalculationError as error:  # another start may do
            failure = error
    if isinstance(failure, ScfError | NotCovered) and not points:
        raise failure
    return sorted((point for point in points if _is(point, name)), key=lambda p: p.energy)


def _is(point: Point, name: str) -> bool:
    return point.converged and bool(read_as(point.structure, [name]))
