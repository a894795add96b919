"""A guess of the Hessian from the geometry alone, which makes Cartesian steps converge fast.

The form is Lindh's (Chem. Phys. Lett. 1995, 241, 423): springs on all stretches, bends and
torsions, which fade with the distances between their atoms.
"""

import numpy as np
from numpy.typing import NDArray

from network_store.model.network import Floats
from simulators.quantum.structure import Structure

_STRETCH, _BEND, _TORSION = 1.4, 0.15, 0.005  # Hartree per Angstrom^2 or radian^2
_FADING = 3.0  # per covalent distance
_NEGLIGIBLE = 0.05
_SOFTEST = 0.004  # Hartree/Angstrom^2, for what no spring holds
_STRAIGHT = 0.25  # the sine below which an angle has no plane


def model_hessian(structure: Structure) -> Floats:
    x, atoms = structure.positions, len(structure.symbols)
    weight = np.exp(_FADING * (1 - structure.distances() / structure.covalent_distances()))
    np.fill_diagonal(weight, 0.0)
    weight = np.minimum(weight, 2.0)
    pairs = np.argwhere(np.triu(weight) > 1e-3)
    rows = [_rows(atoms, pairs, _stretches(x, pairs), _STRETCH * weight[tuple(pairs.T)] ** 1.5)]
    chain = weight[:, :, None] * weight * (1 - np.eye(atoms))[:, None, :]
    triples = np.argwhere(chain > _NEGLIGIBLE)
    triples = triples[triples[:, 0] < triples[:, 2]]
    rows.append(_rows(atoms, triples, _bends(x, triples), _BEND * chain[tuple(triples.T)]))
    starts = np.argwhere(chain * weight.max(initial=0.0) > _NEGLIGIBLE)
    longer = chain[tuple(starts.T)][:, None] * weight[starts[:, 2]]
    start, end = np.nonzero(longer > _NEGLIGIBLE)
    quads = np.column_stack([starts[start], end])
    once = (quads[:, 0] < quads[:, 3]) & (quads[:, 1] != quads[:, 3])
    quads, forces = quads[once], _TORSION * longer[start, end][once]
    rows.append(_rows(atoms, quads, _torsions(x, quads), forces))
    springs = np.concatenate(rows)
    return np.asarray(springs.T @ springs + _SOFTEST * np.eye(3 * atoms))


def _rows(atoms: int, members: NDArray[np.intp], slopes: list[Floats], force: Floats) -> Floats:
    """Return Wilson's B matrix, with each row scaled by the square root of its force constant."""
    rows = np.zeros((len(members), atoms, 3))
    for column, slope in enumerate(slopes):
        rows[np.arange(len(members)), members[:, column]] = slope * np.sqrt(force)[:, None]
    return rows.reshape(len(members), 3 * atoms)


def _arm(x: Floats, members: NDArray[np.intp], tip: int, root: int) -> tuple[Floats, Floats]:
    vector = x[members[:, tip]] - x[members[:, root]]
    length = np.linalg.norm(vector, axis=1, keepdims=True)
    return vector / length, length


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * b).sum(axis=1, keepdims=True))


def _stretches(x: Floats, pairs: NDArray[np.intp]) -> list[Floats]:
    direction = _arm(x, pairs, 0, 1)[0]
    return [direction, -direction]


def _bends(x: Floats, triples: NDArray[np.intp]) -> list[Floats]:
    (u, u_length), (v, v_length) = _arm(x, triples, 0, 1), _arm(x, triples, 2, 1)
    cosine = _dot(u, v)
    sine = np.sqrt(np.maximum(1 - cosine**2, 1e-6))
    first, last = (cosine * u - v) / (u_length * sine), (cosine * v - u) / (v_length * sine)
    return [first, -first - last, last]


def _torsions(x: Floats, quads: NDArray[np.intp]) -> list[Floats]:
    (f, f_length), (h, h_length) = _arm(x, quads, 0, 1), _arm(x, quads, 3, 2)
    g, g_length = _arm(x, quads, 1, 2)
    a, b = np.cross(f, g), np.cross(h, g)
    bent = np.minimum(_dot(a, a), _dot(b, b)) > _STRAIGHT**2
    first = -a * bent / (f_length * np.maximum(_dot(a, a), 1e-6))
    last = b * bent / (h_length * np.maximum(_dot(b, b), 1e-6))
    lever = (first * f_length * _dot(f, g) + last * h_length * _dot(h, g)) / g_length
    return [first, -first - lever, lever - last, last]
