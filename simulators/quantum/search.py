"""From reactants and a move to a transition state with both of its ends checked."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from network_store.molecules.thermochemistry import HARTREE, vibrations
from network_store.network import Floats
from simulators.quantum.conformers import poised
from simulators.quantum.identity import names_of
from simulators.quantum.minima import Stationary
from simulators.quantum.moves import Move
from simulators.quantum.optimise import find_saddle, minimise
from simulators.quantum.structure import Bond, Structure
from simulators.quantum.xtb import Potential, Surface, hessian

_DRIVE_STEPS = 12
_RESTRAINT = 1.0  # Hartree/Angstrom^2
_BROKEN_AT = 1.75  # covalent distances
_DRIVE_TOLERANCE, _DRIVE_ITERATIONS = 3e-3, 12
_OVERSHOOT = 100 / HARTREE  # by which a driven path may pass above the saddle point
_LEAVE = 0.1  # Angstrom along the imaginary mode
_DOWNHILL_TRUST = 0.15  # Angstrom; longer steps could hop into another valley
_DOWNHILL_TOLERANCE = 5e-4


class Step(NamedTuple):
    transition_state: Stationary
    reactants: Structure  # the two valleys that it joins
    products: Structure


def search(
    reactants: Sequence[Structure],
    move: Move,
    solvent: str | None,
    random: np.random.Generator,
    ceiling: float = np.inf,
) -> Step | None:
    """A step from these reactants, not always the one aimed at, with an energy below `ceiling`."""
    start = poised(reactants, move.formed, random)
    if start is None:
        return None
    top = _drive(Surface(start, solvent).loosened(), start, move, ceiling + _OVERSHOOT)
    if top is None:
        return None
    surface = Surface(top, solvent)
    signs = np.array([1.0] * len(move.broken) + [-1.0] * len(move.formed))
    direction = signs @ _stretches(top.positions, move.broken + move.formed)[1]
    for _ in range(2):
        point = find_saddle(surface, top, direction, ceiling)
        if not point.converged or point.energy > ceiling:
            return None
        x = point.structure.positions.ravel()
        found = vibrations(point.structure, hessian(surface, x))
        if found.imaginary == 1:
            saddle = Stationary(point.structure, point.energy, found.wavenumbers)
            return _connect(surface, saddle, found.modes[0], reactants)
        if not found.imaginary:
            return None
        # A symmetric start stays symmetric, and may end on top of a second ridge.
        top, direction = top.moved(x + 2 * _LEAVE * found.modes[1]), found.modes[0]
    return None


def _drive(surface: Potential, start: Structure, move: Move, ceiling: float) -> Structure | None:
    """Pulls the bonds towards the product, and returns the first maximum on the way."""
    bonds = move.broken + move.formed
    covalent = np.array([start.covalent_distances()[bond] for bond in bonds])
    final = covalent * ([_BROKEN_AT] * len(move.broken) + [1.0] * len(move.formed))
    path: list[tuple[float, Structure]] = []
    here, rose = start, False
    for targets in np.linspace(_stretches(start.positions, bonds)[0], final, _DRIVE_STEPS + 1):
        slopes = _stretches(here.positions, bonds)[1]
        here, energy, _ = minimise(
            partial(_restrained, surface, bonds, targets),
            here,
            _DRIVE_TOLERANCE,
            _DRIVE_ITERATIONS,
            stiffening=_RESTRAINT * slopes.T @ slopes,
        )
        energy -= _RESTRAINT / 2 * ((_stretches(here.positions, bonds)[0] - targets) ** 2).sum()
        if rose and energy < path[-1][0]:
            break
        if energy > ceiling:
            return None
        rose = bool(path) and energy > path[-1][0]
        path.append((energy, here))
    return path[-1][1] if rose else None


def _stretches(positions: Floats, bonds: Sequence[Bond]) -> tuple[Floats, Floats]:
    """The lengths of the bonds, and their gradients [bond, coordinate]."""
    x = positions.reshape(-1, 3)
    lengths, slopes = np.empty(len(bonds)), np.zeros((len(bonds), *x.shape))
    for index, (i, j) in enumerate(bonds):
        lengths[index] = np.linalg.norm(x[i] - x[j])
        slopes[index, i] = (x[i] - x[j]) / lengths[index]
        slopes[index, j] = -slopes[index, i]
    return lengths, slopes.reshape(len(bonds), -1)


def _restrained(
    surface: Potential, bonds: Sequence[Bond], targets: Floats, positions: Floats
) -> tuple[float, Floats]:
    energy, gradient = surface(positions)
    lengths, slopes = _stretches(positions, bonds)
    strain = lengths - targets
    return energy + _RESTRAINT / 2 * float(strain @ strain), gradient + _RESTRAINT * strain @ slopes


def _connect(
    surface: Potential, saddle: Stationary, mode: Floats, reactants: Sequence[Structure]
) -> Step | None:
    x, ends = saddle.structure.positions.ravel(), []
    for sign in (1, -1):
        start = saddle.structure.moved(x + sign * _LEAVE * mode)
        # Fragments may drift on without end; their own minima are found one by one later.
        end = minimise(surface, start, _DOWNHILL_TOLERANCE, 100, _DOWNHILL_TRUST).structure
        if not (names := names_of(end)):
            return None
        ends.append((names, end))
    wanted = sorted(name for reactant in reactants for name in names_of(reactant))
    for (near_names, near), (far_names, far) in (ends, ends[::-1]):
        if near_names == wanted != far_names:
            return Step(saddle, near, far)
    return None
