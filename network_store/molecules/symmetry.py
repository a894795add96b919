"""The rotational symmetry number of a structure, and whether it is chiral."""

from itertools import product
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.atoms import Atoms

_TOLERANCE = 0.1  # Angstrom


class Symmetry(NamedTuple):
    rotations: int  # sigma
    chiral: bool


def find_symmetry(structure: Atoms) -> Symmetry:
    """Count the symmetry operations, by trying every image of two atoms that fix a frame."""
    x = structure.centred()
    alike = np.equal.outer(structure.numbers, structure.numbers)
    radii = np.linalg.norm(x, axis=1)
    first = int(radii.argmax())
    off_axis = np.linalg.norm(np.cross(x, x[first] / radii[first]), axis=1)
    second = int(off_axis.argmax())
    if off_axis[second] < _TOLERANCE:
        return Symmetry(2 if _permutation(x, -x, alike) else 1, False)
    images = alike & (np.abs(radii[:, None] - radii) < _TOLERANCE)
    span = np.linalg.norm(x[first] - x[second])
    local = x @ _frame(x[first], x[second]).T
    found: dict[int, set[tuple[int, ...]]] = {1: set(), -1: set()}
    for i, j in product(np.flatnonzero(images[first]), np.flatnonzero(images[second])):
        if i != j and abs(np.linalg.norm(x[i] - x[j]) - span) < 2 * _TOLERANCE:
            for hand, operations in found.items():
                image = (local * [1, 1, hand]) @ _frame(x[i], x[j])
                if permutation := _permutation(x, image, alike):
                    operations.add(permutation)
    return Symmetry(len(found[1]), not found[-1])


def _frame(a: Floats, b: Floats) -> Floats:
    normal = np.cross(a, b)
    axes = np.array([a, np.cross(normal, a), normal])
    return np.asarray(axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-12))


def _permutation(x: Floats, image: Floats, alike: np.ndarray) -> tuple[int, ...]:
    """Return the atom on which each atom's image lands, or () if one lands on none."""
    gaps = np.where(alike, np.linalg.norm(image[:, None] - x, axis=2), np.inf)
    return tuple(gaps.argmin(axis=1).tolist()) if gaps.min(axis=1).max() < 2 * _TOLERANCE else ()
