"""Molecules at their minima, each in the lowest conformer that is known."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from rdkit import Chem

from network_store.model.network import Floats
from network_store.sampling import labelled_generator
from simulators.quantum.calculations.records import CalculationResult, Task
from simulators.quantum.calculations.tasks import normal_modes, stored, surface_energy
from simulators.quantum.elements import has_metal
from simulators.quantum.exceptions import CalculationError, NotCovered, ScfError
from simulators.quantum.guesses.conformers import distinct_conformers
from simulators.quantum.levels.interface import Level
from simulators.quantum.optimisers.quasi_newton import TIGHT, minimise
from simulators.quantum.perception.identity import (
    TWISTED,
    in_canonical_order,
    match_molecules,
    name_of,
    racemic_name,
    smiles_of,
    unpaired_in,
)
from simulators.quantum.perception.torsions import random_conformers
from simulators.quantum.search.relaxed_scan import with_distances_held
from simulators.quantum.structure import Structure

SOFT_MODE = 100.0  # 1/cm; an imaginary mode below this is a rotor with next to no barrier

_EMBEDDED, _OPTIMISED, _TURNED = 30, 6, 4  # conformers; the last is for a complex
_DISPLACEMENTS = (0.3, 0.6, 0.9, 0.0)  # Angstrom along an imaginary mode
_NOISE = 5  # times the tolerance: the surface of the solvent's cavity is not quite smooth
_ROUGHER = 6  # times the tolerance
_SAME_CONFORMER = 1e-4  # Hartree
_SAME_SHAPE = 0.02  # Angstrom, of the extents along the principal axes
_NO_MODE = np.zeros(0)


class CheckedPoint(NamedTuple):
    """A minimum or a saddle point whose frequencies have been checked."""

    structure: Structure
    energy: float
    wavenumbers: Floats
    mode: Floats = _NO_MODE  # the imaginary one of a saddle point, as Cartesian displacements

    def mirrored(self) -> "CheckedPoint":
        mode = (self.mode.reshape(-1, 3) * [-1, 1, 1]).ravel()
        return self._replace(structure=self.structure.mirrored(), mode=mode)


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


def as_it_stands(structure: Structure, level: Level) -> CheckedPoint:
    """Take a structure that has been accepted before, without optimising it again."""
    wavenumbers = np.abs(normal_modes(structure, level).wavenumbers)
    return CheckedPoint(structure, surface_energy(structure, level), wavenumbers)


def held_together(start: Structure, level: Level) -> CheckedPoint | None:
    """Optimise a complex that has no minimum, with the distances held whose bonds would change.

    xTB is too poor for metals to deny that a complex exists which a user has drawn or computed.
    """
    changed = start.bonds() ^ optimise_minimum(start, level).structure.bonds()
    pairs = [bond for bond in changed if not has_metal(start.symbols[a] for a in bond)] or changed
    if not pairs:
        return None
    held = with_distances_held(start, sorted(pairs), level).structure
    return as_it_stands(held.rounded(), level) if held.has_bonds(start.bonds()) else None


@lru_cache(maxsize=4096)  # This saves RDKit's embedding. The calculations are in the store.
def searched_conformer(name: str, level: Level) -> CheckedPoint | None:
    """Return the lowest minimum of a conformer search, which depends on the name alone."""
    return _lowest(_embedded(name, _EMBEDDED)[:_OPTIMISED], name, level)


def conformer_by_name(name: str, level: Level, handed: bool) -> CheckedPoint | None:
    """Conformers are sought for the racemate, so that enantiomers get the same ones."""
    if not handed:
        return searched_conformer(name, level)
    return _in_the_hand(searched_conformer(racemic_name(name), level), name)


def lowest_conformer(seen: Structure, name: str, level: Level) -> CheckedPoint | None:
    """Return the lower of the conformer that was `seen` and that of a conformer search."""
    if seen.is_complex:
        return _lowest(_turned(seen, _TURNED), name, level)
    searched = conformer_by_name(name, level, seen.handed)
    return checked_minimum(seen, name, level, searched.energy if searched else np.inf) or searched


def all_conformers(known: CheckedPoint, name: str, level: Level) -> list[CheckedPoint]:
    """Return the conformers of a wider search, the lowest first."""
    if (like := known.structure).is_complex:
        own, starts = name, _turned(like, 4 * _TURNED)
    else:
        own = racemic_name(name) if like.handed else name
        starts = _embedded(own, 4 * _EMBEDDED)[: 5 * _OPTIMISED]
    rough = [point.structure for point in _optimised(starts, own, level)]
    minima = level.map(partial(checked_minimum, name=own, level=level), rough, len(like.symbols))
    minima = [_in_the_hand(each, name) for each in minima] if like.handed else minima
    return without_duplicates([known, *filter(None, minima)])


def _in_the_hand(point: CheckedPoint | None, name: str) -> CheckedPoint | None:
    if not point:
        return None
    own = replace(point.structure, handed=True)
    return point._replace(structure=own if name_of(own) == name else own.mirrored())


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


def _embedded(name: str, count: int) -> list[Structure]:
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles_of(name)))
    return [] if TWISTED in name else distinct_conformers(molecule, unpaired_in(name), count)


def _turned(seen: Structure, most: int) -> list[Structure]:
    random = labelled_generator("conformers")
    return random_conformers(in_canonical_order(seen), 4 * most, random)[:most]


def _lowest(starts: list[Structure], name: str, level: Level) -> CheckedPoint | None:
    minima = (checked_minimum(p.structure, name, level) for p in _optimised(starts, name, level))
    return next(filter(None, minima), None)


def _optimised(starts: list[Structure], name: str, level: Level) -> list[CalculationResult]:
    """Return those that end as this molecule, sorted by energy."""

    def attempt(start: Structure) -> CalculationResult | CalculationError:
        try:
            return rough_minimum(start, level)
        except CalculationError as error:  # Another starting geometry may succeed.
            return error

    outcomes = level.map(attempt, starts, len(starts[0].symbols)) if starts else []
    points = [each for each in outcomes if isinstance(each, CalculationResult)]
    if outcomes and not points and isinstance(failure := outcomes[-1], ScfError | NotCovered):
        raise failure
    return sorted((point for point in points if _reached(point, name)), key=lambda p: p.energy)


def rough_minimum(
    start: Structure, level: Level, tolerance: float = _ROUGHER * TIGHT, steps: int = 300
) -> CalculationResult:
    """The defaults are enough to rank conformers, for a third of the cost."""

    def compute() -> CalculationResult:
        surface = level.surface(start).loosened()
        near = start.moved(surface.preoptimise(start.positions.ravel()))
        point = minimise(surface, near, tolerance, steps)
        return CalculationResult(point.structure, point.energy, point.converged)

    return stored(Task.ROUGH_MINIMUM, start, level, compute, tolerance, steps)


def _reached(point: CalculationResult, name: str) -> bool:
    return point.converged and bool(match_molecules(point.structure, [name]))
