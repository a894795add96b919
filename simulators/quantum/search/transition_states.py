"""From reactants and a move to a transition state with both of its ends checked."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import HARTREE, vibrations
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels.interface import Level, Potential
from simulators.quantum.optimisers.quasi_newton import Point, find_saddle, minimise
from simulators.quantum.perception.identity import name_of, read_as, readings, without_imine_stereo
from simulators.quantum.rearrangements import Move, is_diradical
from simulators.quantum.search.conformers import poised
from simulators.quantum.search.minima import SOFT, Stationary
from simulators.quantum.search.relaxed_scan import direction_of, drive, straight_transfer
from simulators.quantum.structure import Bond, Structure

_OVERSHOOT = 100 / HARTREE  # by which a driven path may pass above the saddle point
_LEAVE = 0.1  # Angstrom along the imaginary mode
_STRAIGHT = 0.9  # of the two bonds of a transferred atom, across them: 128 degrees
_NEARLY = 0.95  # an angle that is exactly straight has no plane
_DOWNHILL_TRUST = 0.15  # Angstrom; longer steps could hop into another valley
_DOWNHILL_TOLERANCE = 5e-4


class Step(NamedTuple):
    transition_state: Stationary | None  # None if the path has no barrier of its own
    reactants: list[Structure]  # the molecules of the two valleys that it joins
    products: list[Structure]


class Attempt(NamedTuple):
    step: Step | None = None
    top: float = np.inf  # of the saddle point, or else of the path, if that has one
    trouble: CalculationError | None = None  # a numerical reason for finding no step


class Way(Enum):
    """Of driving a move. Each finds saddle points that the others pass by."""

    LOOSE = auto()  # only the signed sum of the bonds' lengths is held
    IN_STEP = auto()  # each bond is
    BACKWARDS = auto()  # in step, from the product


def way_for(move: Move, seed: int) -> Way:
    """Seeds count from 0. Four bonds that are held loosely seldom change together."""
    first, second = Way.LOOSE, Way.IN_STEP
    if len(move.broken + move.formed) > 3:
        first, second = second, first
    return (first, second, Way.BACKWARDS)[seed % 3]


def search(
    reactants: Sequence[Structure],
    move: Move,
    level: Level,
    random: np.random.Generator,
    ceiling: float = np.inf,
    way: Way = Way.IN_STEP,
) -> Attempt:
    """A step from these reactants, not always the one aimed at, with an energy below `ceiling`."""
    start, top = poised(reactants, move.formed, random), None
    if start is None:
        return Attempt()
    try:
        top = _top_of_path(start, move, level, ceiling, way)
        saddle = top and climb(top.structure, direction_of(move, top.structure), level, ceiling)
        if saddle and _is_bent(saddle[0].structure, straight_transfer(move, start)):
            saddle = None
        step = saddle and _connect(*saddle, start, move, reactants, level, ceiling)
    except CalculationError as error:
        return Attempt(top=top.energy if top else np.inf, trouble=error)
    if step and step.transition_state:
        return Attempt(step, step.transition_state.energy)
    return Attempt(top=top.energy if top else np.inf)


def invert(molecule: Structure, nitrogen: int, level: Level) -> Step | None:
    """Through a straight imine, made by moving the nitrogen alone."""
    x, name = molecule.positions.copy(), name_of(molecule) or ""
    neighbours = [sum(bond) - nitrogen for bond in molecule.bonds() if nitrogen in bond]
    anchor, span = x[neighbours[0]], x[neighbours[1]] - x[neighbours[0]]
    foot = anchor + span * (span @ (x[nitrogen] - anchor)) / (span @ span)
    direction = np.zeros_like(x)
    direction[nitrogen] = (foot - x[nitrogen]) / np.linalg.norm(foot - x[nitrogen])
    x[nitrogen] += _NEARLY * (foot - x[nitrogen])
    found = climb(molecule.moved(x), direction.ravel(), level)
    ends = valleys(found[0].structure, found[1], level.surface(molecule)) if found else []
    other = [end for end in ends if not read_as(end, [name])]
    if not found or [end.bonds() for end in other] != [molecule.bonds()]:
        return None
    return Step(found[0], [molecule], other)


def climb(
    start: Structure, direction: Floats, level: Level, ceiling: float = np.inf
) -> tuple[Stationary, Floats] | None:
    """The saddle point near `start` and its imaginary mode, if there is one below `ceiling`."""
    surface, best = level.surface(start), None

    def guess(here: Structure) -> Floats:
        return surface.hessian(here.positions.ravel(), rough=True)

    for nudge in (2, 5, 0):
        point = find_saddle(surface, start, direction, guess, ceiling)
        if point.exhausted and not best:
            raise CalculationError("the optimisation of the saddle point did not converge")
        if not point.converged or point.energy > ceiling:
            break
        x = point.structure.positions.ravel()
        found = vibrations(point.structure, surface.hessian(x))
        if not found.imaginary:
            break
        if found.imaginary == 1 or -SOFT < found.wavenumbers[1] > 2 * found.wavenumbers[0] / 3:
            wavenumbers = np.append(found.wavenumbers[0], np.abs(found.wavenumbers[1:]))
            best = Stationary(point.structure, point.energy, wavenumbers), found.modes[0]
        if found.imaginary == 1:
            break
        # A symmetric start stays symmetric, and may end on top of a second ridge.
        start, direction = start.moved(x + nudge * _LEAVE * found.modes[1]), found.modes[0]
    return best


def valleys(saddle: Structure, mode: Floats, surface: Potential) -> list[Structure]:
    """Fragments may drift on without end; their own minima are found one by one later."""
    starts = (saddle.moved(saddle.positions.ravel() + s * _LEAVE * mode) for s in (1, -1))
    return [
        minimise(surface, start, _DOWNHILL_TOLERANCE, 100, _DOWNHILL_TRUST).structure
        for start in starts
    ]


def lowest_reading(structure: Structure, level: Level) -> list[Structure] | None:
    """Its molecules. Where the charge or the spin could lie in several, the energy decides."""

    def energy(molecules: list[Structure]) -> float:
        try:
            return sum(level.single_point(each) for each in molecules)
        except CalculationError:
            return np.inf

    possible = [list(reading) for reading in readings(structure)]
    return possible[0] if len(possible) == 1 else min(possible, key=energy, default=None)


def _is_bent(saddle: Structure, line: tuple[int, int, int] | None) -> bool:
    if not line or not saddle.unpaired:
        return False
    giver, atom, taker = line
    distances = saddle.distances()
    return bool(distances[giver, taker] < _STRAIGHT * distances[atom, [giver, taker]].sum())


def _top_of_path(
    start: Structure, move: Move, level: Level, ceiling: float, way: Way
) -> Point | None:
    """Its first maximum."""
    surface = level.surface(start).loosened()
    path = drive(surface, start, move, way is not Way.LOOSE)
    if way is Way.BACKWARDS:
        *_, last = path
        end = minimise(surface, last.structure, 6 * _DOWNHILL_TOLERANCE, 30).structure
        path = drive(surface, end, move.reverse(), in_step=True)
    last, rose = next(path), False
    for point in path:
        if rose and point.energy < last.energy:
            break
        if point.energy > ceiling + _OVERSHOOT:
            return None
        last, rose = point, point.energy > last.energy
    return last if rose else None


def _connect(
    saddle: Stationary,
    mode: Floats,
    start: Structure,
    move: Move,
    reactants: Sequence[Structure],
    level: Level,
    ceiling: float,
) -> Step | None:
    """One end must be the reactants, or a form of them that differs by an inverted imine."""
    ends = valleys(saddle.structure, mode, level.surface(saddle.structure))
    goals = start.bonds(), move.applied(start.bonds())
    for near, far in (ends, ends[::-1]):
        if near.bonds() in goals and (goal := goals[near.bonds() == goals[0]]) != far.bonds():
            onward = _across_a_plateau(far, goal, level, ceiling)
            if onward:
                saddle, ends = max(saddle, onward[0], key=lambda p: p.energy), [near, onward[1]]
                break
    wanted = [name_of(reactant) or "" for reactant in reactants]
    for near, far in (ends, ends[::-1]):
        own = read_as(near, wanted) or _inverted_form(near, wanted)
        if own and not read_as(far, [name_of(each) or "" for each in own]):
            products = lowest_reading(far, level)
            return Step(saddle, own, products) if products else None
    return None


def _inverted_form(end: Structure, wanted: list[str]) -> list[Structure] | None:
    plain = sorted(map(without_imine_stereo, wanted))
    same = (r for r in readings(end) if sorted(map(without_imine_stereo, r.values())) == plain)
    return next(map(list, same), None)


def _across_a_plateau(
    middle: Structure, goal: frozenset[Bond], level: Level, ceiling: float
) -> tuple[Stationary, Structure] | None:
    """A singlet diradical is no species, so a path that rests in one is followed on to its goal.

    Gives the second saddle point, and the valley beyond it.
    """
    if not is_diradical(middle, bool(level.solvent)):
        return None
    rest = Move.between(middle.bonds(), goal)
    top = _top_of_path(middle, rest, level, ceiling, Way.LOOSE)
    found = top and climb(top.structure, direction_of(rest, top.structure), level, ceiling)
    if not found:
        return None
    ends = valleys(found[0].structure, found[1], level.surface(middle))
    beyond = [end for end in ends if end.bonds() != middle.bonds()]
    return (found[0], beyond[0]) if [end.bonds() for end in beyond] == [goal] else None
