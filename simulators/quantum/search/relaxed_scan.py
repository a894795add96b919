"""A relaxed scan along the bonds that break and form, with harmonic restraints."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from network_store.model.network import Floats
from simulators.quantum.calculations.records import CalculationResult, Ceiling, Task
from simulators.quantum.calculations.tasks import stored_below
from simulators.quantum.elements import METALS
from simulators.quantum.levels.interface import Level, Potential, sum_of
from simulators.quantum.optimisers.quasi_newton import OptimiserResult, minimise
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.structure import BROKEN_AT, Bond, Structure, connected_groups

_INTERVALS = 12
_MAY_TURN = ("B", "Si", "P", "S", *METALS)  # These can take a fifth neighbour on any side.
_BROKEN_ON_A_METAL = 1.8  # Angstrom; bound H2 can stretch far
_RESTRAINT = 1.0  # Hartree/Angstrom^2
_TOLERANCE, _ITERATIONS = 3e-3, 12


def relaxed_scan(
    surface: Potential,
    start: Structure,
    change: BondRearrangement,
    concerted: bool,
    goal: Floats | None = None,
) -> Iterator[OptimiserResult]:
    """Yield the relaxed structures from `start` to the product.

    A `concerted` scan restrains each bond to its own length, so that all change together. Otherwise
    only the signed sum of the lengths is restrained, which stays nearer the minimum-energy path.
    With a `goal`, the scan goes to those lengths in a few long steps, and ends well converged.
    """
    change = change.driven(start.symbols) if goal is None else change
    bonds = change.broken + change.formed
    mixing = np.eye(len(bonds)) if concerted else _signs(change)[None]
    covalent = np.array([start.covalent_distances()[bond] for bond in bonds])
    final = covalent * np.where(_signs(change) > 0, BROKEN_AT, 1.0)
    final = final.clip(min=_BROKEN_ON_A_METAL * start.is_complex * _signs(change))
    first = _stretches(start.positions, bonds)[0]
    stages = np.linspace(first, final, _INTERVALS + 1)
    if goal is not None:
        stages = np.array([(first + goal) / 2, goal, goal, goal])
    if line := straight_transfer(change, start):
        bonds, stages = (*bonds, line[::2]), np.column_stack([stages, stages.sum(axis=1)])
        mixing = np.vstack([np.pad(mixing, ((0, 0), (0, 1))), [1.0, 1.0, -1.0]])
    here = start
    for index, lengths in enumerate(stages):
        slopes = mixing @ _stretches(here.positions, bonds)[1]
        restraint = partial(_restraint, bonds, mixing, lengths)
        point = minimise(
            partial(sum_of, surface, restraint),
            here,
            _TOLERANCE / (3 if goal is not None and index else 1),
            _ITERATIONS * (4 if line and here is start else 1),
            stiffening=_RESTRAINT * slopes.T @ slopes,
        )
        here = point.structure
        yield point._replace(energy=point.energy - restraint(here.positions)[0])


def stored_scan(
    start: Structure,
    change: BondRearrangement,
    level: Level,
    *,
    concerted: bool,
    loose: bool = True,
    goal: Floats | None = None,
    ceiling: float = np.inf,
) -> Sequence[CalculationResult]:
    """Return all points of a `relaxed_scan`, or none if it passes the ceiling."""

    def compute(limit: Ceiling) -> list[CalculationResult]:
        surface, path = level.surface(start), []
        potential = surface.loosened() if loose else surface
        for point in relaxed_scan(potential, start, change, concerted, goal):
            if limit.is_passed_by(point.energy):
                return []
            path.append(CalculationResult(point.structure, point.energy))
        return path

    options = change, concerted, loose, None if goal is None else goal.tolist()
    return stored_below(ceiling, Task.SCAN, start, level, compute, *options) or []


def with_distances_held(start: Structure, pairs: Sequence[Bond], level: Level) -> CalculationResult:
    lengths = np.array([start.distances()[pair] for pair in pairs])
    held = BondRearrangement(tuple(pairs), ())
    return stored_scan(start, held, level, concerted=True, goal=lengths)[-1]


def straight_transfer(change: BondRearrangement, start: Structure) -> tuple[int, int, int] | None:
    """Return the donor, atom and acceptor of a transfer between molecules that must be collinear.

    xTB overrates three-electron bonds, and so would otherwise attack from the side.
    """
    line = change.transfer
    groups = connected_groups(len(start.symbols), start.bonds() - {*change.formed})
    if not line or start.symbols[line[1]] in _MAY_TURN:
        return None
    return None if any({line[0], line[2]} <= {*group} for group in groups) else line


def direction_of(change: BondRearrangement, structure: Structure) -> Floats:
    """Return the Cartesian unit vector along which the rearrangement moves the atoms."""
    change = change.driven(structure.symbols)
    direction = _signs(change) @ _stretches(structure.positions, change.broken + change.formed)[1]
    return np.asarray(direction / np.linalg.norm(direction))


def _signs(change: BondRearrangement) -> Floats:
    return np.array([1.0] * len(change.broken) + [-1.0] * len(change.formed))


def _stretches(positions: Floats, bonds: Sequence[Bond]) -> tuple[Floats, Floats]:
    """Return the lengths of the bonds, and their gradients as [bond, coordinate]."""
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
