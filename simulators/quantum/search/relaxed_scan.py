"""Pulling a structure along a move."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from network_store.model.network import Floats
from simulators.quantum.levels.interface import Potential
from simulators.quantum.optimisers.quasi_newton import Point, minimise
from simulators.quantum.rearrangements import Move
from simulators.quantum.structure import BROKEN_AT, Bond, Structure, connected_groups

_STEPS = 12
_MAY_TURN = ("B", "Si", "P", "S")  # these can take a fifth neighbour on any side
_RESTRAINT = 1.0  # Hartree/Angstrom^2
_TOLERANCE, _ITERATIONS = 3e-3, 12


def drive(surface: Potential, start: Structure, move: Move, in_step: bool) -> Iterator[Point]:
    """Relaxed structures from `start` to the product.

    `in_step` pulls each bond to a length of its own, which keeps a concerted step together.
    Otherwise only their signed sum is held, which lets the path find the valley's floor.
    """
    bonds = move.broken + move.formed
    mixing = np.eye(len(bonds)) if in_step else _signs(move)[None]
    covalent = np.array([start.covalent_distances()[bond] for bond in bonds])
    final = covalent * np.where(_signs(move) > 0, BROKEN_AT, 1.0)
    stages = np.linspace(_stretches(start.positions, bonds)[0], final, _STEPS + 1)
    if line := straight_transfer(move, start):
        bonds, stages = (*bonds, line[::2]), np.column_stack([stages, stages.sum(axis=1)])
        mixing = np.vstack([np.pad(mixing, ((0, 0), (0, 1))), [1.0, 1.0, -1.0]])
    here = start
    for lengths in stages:
        slopes = mixing @ _stretches(here.positions, bonds)[1]
        restraint = partial(_restraint, bonds, mixing, lengths)
        point = minimise(
            partial(_sum_of, surface, restraint),
            here,
            _TOLERANCE,
            _ITERATIONS * (4 if line and here is start else 1),
            stiffening=_RESTRAINT * slopes.T @ slopes,
        )
        here = point.structure
        yield point._replace(energy=point.energy - restraint(here.positions)[0])


def straight_transfer(move: Move, start: Structure) -> tuple[int, int, int] | None:
    """An atom passes from one molecule to another in a straight line. xTB, which overrates bonds
    of three electrons, would rather come from the side."""
    line = move.transfer
    groups = connected_groups(len(start.symbols), start.bonds() - {*move.formed})
    if not line or start.symbols[line[1]] in _MAY_TURN:
        return None
    return None if any({line[0], line[2]} <= {*group} for group in groups) else line


def direction_of(move: Move, structure: Structure) -> Floats:
    """In which the atoms go, of length 1."""
    direction = _signs(move) @ _stretches(structure.positions, move.broken + move.formed)[1]
    return np.asarray(direction / np.linalg.norm(direction))


def _sum_of(one: Potential, other: Potential, positions: Floats) -> tuple[float, Floats]:
    first, second = one(positions), other(positions)
    return first[0] + second[0], first[1] + second[1]


def _signs(move: Move) -> Floats:
    return np.array([1.0] * len(move.broken) + [-1.0] * len(move.formed))


def _stretches(positions: Floats, bonds: Sequence[Bond]) -> tuple[Floats, Floats]:
    """The lengths of the bonds, and their gradients [bond, coordinate]."""
    x = positions.reshape(-1, 3)
    lengths, slopes = np.empty(len(bonds)), np.zeros((len(bonds), *x.shape))
    for index, (i, j) in enumerate(bonds):
        lengths[index] = np.linalg.norm(x[i] - x[j])
        slopes[index, i] = (x[i] - x[j]) / lengths[index]
        slopes[index, j] = -slopes[index, i]
    return lengths, slopes.reshape(len(bonds), -1)


def _restraint(
    bonds: Sequence[Bond], mixing: Floats, wanted: Floats, positions: Floats
) -> tuple[float, Floats]:
    lengths, slopes = _stretches(positions, bonds)
    strain = mixing @ (lengths - wanted)
    return _RESTRAINT / 2 * float(strain @ strain), _RESTRAINT * strain @ mixing @ slopes
