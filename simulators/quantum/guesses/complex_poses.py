"""Poses for a reaction of a metal complex, by rigid motions, since no force field covers it."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from network_store.model.network import Floats
from simulators.quantum.guesses.conformers import APPROACH
from simulators.quantum.perception.torsions import random_conformers
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.structure import Structure, joined

_CONTACT, _DECAY = 0.9, 0.35  # Angstrom beyond the covalent distance, and of the repulsion
_PULL = 2.0  # per Angstrom^2, in the unit of the repulsion
_SAME_PLACE = 1.2  # Angstrom
_TOLERATED = 1.0  # Angstrom^2 of clashes, which a scan relaxes


def arranged(
    reactants: Sequence[Structure],
    changes: Sequence[BondRearrangement],
    count: int,
    random: np.random.Generator,
) -> Iterator[tuple[float, Structure, int]]:
    """Yield arrangements, each with its strain and the index of its change among `changes`."""
    pools = [random_conformers(each, 2 * count, random, _TOLERATED) for each in reactants]
    if len(reactants) == 1:
        for conformer in pools[0]:
            limits, distances = conformer.covalent_distances(), conformer.distances()
            repulsion = np.triu(
                np.exp((limits + _CONTACT - distances) / _DECAY).clip(max=5), 1
            ).sum()
            pulls = [_pull(each, conformer, distances) for each in changes]
            yield float(repulsion + min(pulls)), conformer, int(np.argmin(pulls))
        return
    docked = []
    for attempt in range(count):
        # Half of them start from the lowest conformers.
        parts = [pool[random.integers(len(pool)) if attempt % 2 else 0] for pool in pools]
        index = attempt // 2 % len(changes)
        docked.append((*_docked(parts, changes[index], random), index))
    places: list[Floats] = []
    for strain, pair, index in sorted(docked, key=lambda each: each[0]):
        place = pair.positions[sorted({a for bond in changes[index].formed for a in bond})]
        if all(np.linalg.norm(place - other, axis=1).max() > _SAME_PLACE for other in places):
            places.append(place)
            yield strain, pair, index


def _pull(change: BondRearrangement, structure: Structure, distances: Floats) -> float:
    limits = structure.covalent_distances() + APPROACH
    return _PULL * sum(max(distances[bond] - limits[bond], 0.0) ** 2 for bond in change.formed)


def _docked(
    parts: list[Structure], change: BondRearrangement, random: np.random.Generator
) -> tuple[float, Structure]:
    """Move the smaller molecule as a rigid body, until the atoms that are to bond are close."""
    pair, border = joined(parts), len(parts[0].symbols)
    is_moved = (np.arange(len(pair.symbols)) < border) == (border < len(parts[1].symbols))
    fixed, body = pair.positions[~is_moved], pair.positions[is_moved]
    body = (body - body.mean(axis=0)) * (1 if pair.handed else random.choice([-1, 1]))
    limits = pair.covalent_distances()[np.ix_(~is_moved, is_moved)]
    pulled = np.zeros((len(is_moved),) * 2, bool)
    for i, j in change.formed:
        pulled[i, j] = pulled[j, i] = True
    pulled = pulled[np.ix_(~is_moved, is_moved)]

    def placed(motion: Floats) -> Floats:
        return np.asarray(Rotation.from_rotvec(motion[:3]).apply(body) + motion[3:])

    def strain(motion: Floats) -> float:
        gaps = np.linalg.norm(fixed[:, None] - placed(motion), axis=2) - limits
        repulsion = np.exp((_CONTACT - gaps[~pulled]) / _DECAY).sum()
        return float(repulsion + _PULL * ((gaps[pulled] - APPROACH) ** 2).sum())

    target, away = fixed[pulled.any(axis=1)].mean(axis=0), random.normal(size=(30, 3))
    away *= (4.0 + np.linalg.norm(body, axis=1).max() / 2) / np.linalg.norm(away, axis=1)[:, None]
    starts = np.hstack([random.uniform(-np.pi, np.pi, (len(away), 3)), target + away])
    best = minimize(strain, min(starts, key=strain), method="L-BFGS-B", options={"maxiter": 30})
    positions = pair.positions.copy()
    positions[is_moved] = placed(best.x)
    return float(best.fun), pair.moved(positions)
