"""How a free energy depends on temperature, as its values on one fixed grid.

A curve is [node, column] in kJ/mol, with one column or one for each member. Only its differences
count: the number that it belongs to sets the level. That of a rate constant is -RT ln k.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from network_store.units import COLDEST, GAS_CONSTANT, HOTTEST

Curve = NDArray[np.float64]

NODES = np.geomspace(COLDEST, HOTTEST, 64)[:, None]  # stored curves rest on these
NODE_RT = GAS_CONSTANT * NODES
FLAT = np.zeros_like(NODES)
_STENCIL = 6  # nodes of one interpolation
_MOST_COLUMNS = 256


def tabulate(function: Callable[[float], ArrayLike]) -> Curve:
    return np.array([function(t) for t in NODES[:, 0].tolist()], dtype=float).reshape(
        len(NODES), -1
    )


def value_at(curve: Curve, temperature: float) -> Curve:
    """[column]"""
    first, weights = _weights(temperature)
    return np.asarray(weights @ curve[first : first + _STENCIL])


def through(curve: Curve, values: Curve, temperature: float) -> Curve:
    """Moved up or down, so that it has each member's value at this temperature."""
    return curve - value_at(curve, temperature) + values


def pool(curves: Sequence[Curve]) -> Curve:
    """Of structures in equilibrium with each other, given with their levels."""
    return np.asarray(-NODE_RT * np.logaddexp.reduce([-c / NODE_RT for c in curves], axis=0))


def compact(curve: Curve) -> Curve | None:
    """Members that run in parallel share a column. So do very many, to spare the files."""
    if not np.isfinite(curve).all():
        return None
    shapes: Curve = curve - curve[0]
    parallel = np.ptp(shapes, axis=1).max() < 1e-7
    return shapes[:, :1] if parallel or shapes.shape[1] > _MOST_COLUMNS else shapes


@lru_cache(maxsize=64)
def _weights(temperature: float) -> tuple[int, Curve]:
    """Lagrange's, so that H - TS comes back exactly."""
    nodes = NODES[:, 0]
    first = int(np.clip(nodes.searchsorted(temperature) - _STENCIL // 2, 0, len(nodes) - _STENCIL))
    near = nodes[first : first + _STENCIL]
    others = (np.delete(near, index) for index in range(_STENCIL))
    return first, np.array(
        [np.prod((temperature - o) / (own - o)) for own, o in zip(near, others, strict=True)]
    )
