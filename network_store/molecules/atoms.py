"""What symmetry and thermochemistry need to know of a structure, whoever computed it."""

from typing import Protocol

import numpy as np

from network_store.model.network import Floats

_TURNS = np.cross(np.eye(3)[:, None], np.eye(3))  # x @ _TURNS[k] turns x about axis k


class Atoms(Protocol):
    @property
    def numbers(self) -> list[int]: ...

    @property
    def masses(self) -> Floats:
        """Return the masses in g/mol."""

    @property
    def positions(self) -> Floats:
        """Return the positions as [atom, 3], in Angstrom."""

    def centred(self) -> Floats:
        """Return the positions relative to the centre of mass."""


def internal_basis(positions: Floats, masses: Floats | None = None) -> Floats:
    """Return orthonormal columns that span all motion except translation and rotation."""
    x = positions.reshape(-1, 3)
    root = np.ones((len(x), 1)) if masses is None else np.sqrt(masses)[:, None]
    x = x - np.average(x, axis=0, weights=root[:, 0] ** 2)
    rigid = np.concatenate([root * np.eye(3)[:, None], root * x @ _TURNS])
    vectors, sizes, _ = np.linalg.svd(rigid.reshape(6, -1).T)
    # An optimised linear molecule is not exactly straight, yet it has only two rotations.
    return np.asarray(vectors[:, int((sizes > 0.01 * sizes[0]).sum()) :])
