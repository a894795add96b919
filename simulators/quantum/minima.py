"""Molecules at their minima, each in the lowest conformer that is known."""

from functools import lru_cache
from typing import NamedTuple

from rdkit import Chem

from network_store.molecules.thermochemistry import vibrations
from network_store.network import Floats
from simulators.quantum.conformers import distinct_conformers
from simulators.quantum.identity import TWISTED, in_canonical_order, names_of
from simulators.quantum.optimise import Point, minimise
from simulators.quantum.structure import Structure
from simulators.quantum.xtb import Surface, hessian

_EMBEDDED, _OPTIMISED = 30, 6  # conformers
_NUDGE = 0.3  # Angstrom along an imaginary mode
_NUDGES = 3
_SAME_CONFORMER = 1e-4  # Hartree


class Stationary(NamedTuple):
    """A minimum or a saddle point whose frequencies have been checked."""

    structure: Structure
    energy: float
    wavenumbers: Floats


def relax(
    start: Structure, name: str, solvent: str | None, below: float = 0.0
) -> Stationary | None:
    """The nearest true minimum; None if that is another molecule, or no lower than `below`."""
    start = in_canonical_order(start)
    surface = Surface(start, solvent)
    for _ in range(_NUDGES):
        point = minimise(surface, start)
        if not _is(point, name) or point.energy > below - _SAME_CONFORMER:
            break
        x = point.structure.positions.ravel()
        found = vibrations(point.structure, hessian(surface, x))
        if not found.imaginary:
            return Stationary(point.structure, point.energy, found.wavenumbers)
        start = start.moved(x + _NUDGE * found.modes[0])
    return None


@lru_cache(maxsize=4096)
def searched_conformer(name: str, solvent: str | None) -> Stationary | None:
    """The lowest of a conformer search, which depends on the name alone."""
    if TWISTED in name:
        return None
    starts = distinct_conformers(Chem.AddHs(Chem.MolFromSmiles(name)), _EMBEDDED)[:_OPTIMISED]
    points = [minimise(Surface(start, solvent), start) for start in starts]
    ranked = sorted((point for point in points if _is(point, name)), key=lambda p: p.energy)
    return next(filter(None, (relax(point.structure, name, solvent) for point in ranked)), None)


def lowest_conformer(seen: Structure, name: str, solvent: str | None) -> Stationary | None:
    """The lower of the conformer that was `seen` and the one that a search gives."""
    searched = searched_conformer(name, solvent)
    return relax(seen, name, solvent, searched.energy if searched else 0.0) or searched


def _is(point: Point, name: str) -> bool:
    return point.converged and names_of(point.structure) == [name]
