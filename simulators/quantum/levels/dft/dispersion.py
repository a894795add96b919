"""The pairwise dispersion of B97-D and wB97X-D. PySCF knows their names and leaves it out.

Grimme, J. Comput. Chem. 2006, 27, 1787; Chai and Head-Gordon, Phys. Chem. Chem. Phys. 2008, 10,
6615.
"""

from collections.abc import Callable

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import HARTREE
from simulators.quantum.elements import FIRST_ROW, SECOND_ROW
from simulators.quantum.exceptions import NotCovered
from simulators.quantum.structure import Structure

Damping = Callable[[Floats], tuple[Floats, Floats]]
"""A damping function maps distances, in sums of van der Waals radii, to its value and slope."""

_C6_AND_RADIUS = {  # J nm^6/mol, Angstrom
    "H": (0.14, 1.001), "B": (3.13, 1.485), "C": (1.75, 1.452), "N": (1.23, 1.397),
    "O": (0.70, 1.342), "F": (0.75, 1.287), "Si": (9.23, 1.716), "P": (7.84, 1.705),
    "S": (5.57, 1.683), "Cl": (5.07, 1.639), "Br": (12.47, 1.749), "I": (31.50, 1.892),
    "Li": (1.61, 0.825), "Na": (5.71, 1.144), "Mg": (5.71, 1.364), "Al": (10.79, 1.639),
    "K": (10.80, 1.485),
    **dict.fromkeys(FIRST_ROW, (10.80, 1.562)), **dict.fromkeys(SECOND_ROW, (24.67, 1.639)),
}  # fmt: skip
_TO_HARTREE_ANGSTROM = 1e6 / 1e3 / HARTREE


def b97_damping(ratio: Floats) -> tuple[Floats, Floats]:
    fermi = 1 / (1 + np.exp(-20 * (ratio - 1)))
    return 1.25 * fermi, 1.25 * 20 * fermi * (1 - fermi)


def wb97x_damping(ratio: Floats) -> tuple[Floats, Floats]:
    value = 1 / (1 + 6 * ratio**-12.0)
    return value, 12 * value * (1 - value) / ratio


def pairwise_dispersion(structure: Structure, damping: Damping) -> tuple[float, Floats]:
    """Return the dispersion energy and its flattened gradient."""
    if lacking := sorted(set(structure.symbols) - _C6_AND_RADIUS.keys()):
        raise NotCovered(f"the dispersion of B97-D and wB97X-D is not defined for {lacking[0]}")
    c6, radii = np.array([_C6_AND_RADIUS[symbol] for symbol in structure.symbols]).T
    strength = _TO_HARTREE_ANGSTROM * np.sqrt(np.outer(c6, c6)) * (1 - np.eye(len(c6)))
    reach, distance = radii[:, None] + radii, structure.distances() + np.eye(len(c6))
    value, slope = damping(distance / reach)
    bare = -strength / distance**6
    pull = bare * (slope / reach - 6 * value / distance) / distance
    arms = structure.positions[:, None] - structure.positions
    return float((bare * value).sum() / 2), (pull[..., None] * arms).sum(axis=1).ravel()
