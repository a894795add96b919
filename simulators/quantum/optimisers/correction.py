"""The correction that gives a cheap surface the known gradients of a costly one.

It is a Gaussian process in the inverse distances between the atoms, which follow a turning group
where Cartesian coordinates do not. Its kernel has one term for each distance alone, since two
levels differ mostly in single bonds, and a weaker one that couples all distances.
"""

import numpy as np
from scipy import sparse

from network_store.model.network import Floats
from simulators.quantum.levels.interface import Surface
from simulators.quantum.structure import Structure

_OWN_WIDTH, _JOINT_WIDTH = 0.3, 0.4  # in units of a bond's inverse length
_JOINT_SHARE = 0.2
_NOISE = 1e-5  # as a share of a slope's variance


class Correction(Surface):
    """The costly energy minus the cheap one, apart from a constant."""

    def __init__(self, structure: Structure):
        self._first, self._second = np.triu_indices(len(structure.symbols), 1)
        self._covalent = structure.covalent_distances()[self._first, self._second]
        self._known: list[tuple[Floats, sparse.csr_array]] = []
        self._gradients: list[Floats] = []
        self._weights: list[Floats] = []

    def learn(self, positions: Floats, gradient: Floats) -> None:
        self._known.append(self._inverse_distances(positions))
        self._gradients.append(gradient)
        blocks = [[_covariance(*one, *other) for other in self._known] for one in self._known]
        covariance = np.block(blocks) + _NOISE * np.eye(positions.size * len(blocks))
        solution = np.linalg.solve(covariance, np.concatenate(self._gradients))
        parts = zip(self._known, solution.reshape(len(blocks), -1), strict=True)
        self._weights = [slopes @ part for (_, slopes), part in parts]

    def __call__(self, positions: Floats, /) -> tuple[float, Floats]:
        here, slopes = self._inverse_distances(positions)
        energy, gradient = 0.0, np.zeros(len(here))
        for (there, _), weights in zip(self._known, self._weights, strict=True):
            gap = here - there
            own, joint, diagonal = _kernel(gap)
            energy += float((own + joint) * gap @ weights)
            gradient += diagonal * weights - joint * gap * (gap @ weights) / _JOINT_WIDTH**2
        return energy, gradient @ slopes

    def _inverse_distances(self, positions: Floats) -> tuple[Floats, sparse.csr_array]:
        """Return them with their derivatives, as [pair, coordinate]."""
        x, count = positions.reshape(-1, 3), len(self._first)
        arms = x[self._first] - x[self._second]
        lengths = np.linalg.norm(arms, axis=1)
        values = self._covalent / lengths
        pull = arms * (values / lengths**2)[:, None]
        columns = np.hstack([3 * ends[:, None] + range(3) for ends in (self._first, self._second)])
        entries = np.hstack([-pull, pull]).ravel(), columns.ravel(), 6 * np.arange(count + 1)
        return values, sparse.csr_array(entries, shape=(count, x.size))


def _kernel(gap: Floats) -> tuple[Floats, float, Floats]:
    """Return its two Gaussians, and the diagonal part of its second derivative."""
    own = np.exp(-((gap / _OWN_WIDTH) ** 2) / 2)
    joint = _JOINT_SHARE * float(np.exp(-(gap @ gap) / _JOINT_WIDTH**2 / 2))
    return own, joint, own * (1 - (gap / _OWN_WIDTH) ** 2) + joint


def _covariance(
    here: Floats, slopes: sparse.csr_array, there: Floats, other: sparse.csr_array
) -> Floats:
    """Return the covariance between the Cartesian gradients at two geometries."""
    gap = here - there
    _, joint, diagonal = _kernel(gap)
    coupled = joint * np.outer(gap @ slopes, gap @ other) / _JOINT_WIDTH**2
    return np.asarray((slopes.T @ sparse.diags_array(diagonal) @ other).toarray() - coupled)
