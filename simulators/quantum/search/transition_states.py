"""The search for one transition state: a relaxed scan, a saddle point, and its two end points."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import HARTREE, vibrations
from simulators.quantum.calculations.records import CalculationResult, Ceiling, Task
from simulators.quantum.calculations.tasks import (
    normal_modes,
    stored_below,
    stored_list,
    surface_energy,
)
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.guesses.poses import Pose
from simulators.quantum.levels.interface import Level
from simulators.quantum.optimisers.quasi_newton import find_saddle, minimise
from simulators.quantum.perception.identity import (
    match_molecules,
    name_of,
    names_of,
    possible_molecules,
    without_imine_stereo,
)
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.reactant_graph import fragments_of, is_diradical
from simulators.quantum.search.minima import SOFT_MODE, CheckedPoint
from simulators.quantum.search.relaxed_scan import (
    direction_of,
    relaxed_scan,
    straight_transfer,
    with_distances_held,
)
from simulators.quantum.structure import Bond, Structure, connected_groups

_OVERSHOOT = 100 / HARTREE  # by which a scan may pass above the saddle point
_ABOVE_THE_FIRST = 50 / HARTREE  # by which a second try at a saddle point may rise
_OFF_SADDLE = 0.1  # Angstrom along the imaginary mode
_STRAIGHT = 0.9  # donor to acceptor, over the two bond lengths: an angle of 128 degrees
_LOOSE = 1.15  # times the covalent distance
_DOWNHILL_TRUST = 0.15  # Angstrom; longer steps could cross into another basin
_DOWNHILL_TOLERANCE = 5e-4


class ReactionPath(NamedTuple):
    transition_state: CheckedPoint | None  # None if the path has no barrier of its own
    reactants: list[Structure]  # the molecules at its two end points
    products: list[Structure]


class SearchAttempt(NamedTuple):
    reaction: ReactionPath | None = None
    top: float = np.inf  # the energy of the saddle point, or else of the scan's maximum
    failure: CalculationError | None = None  # a numerical reason for finding no reaction
    is_downhill: bool = False  # The scan never rose.


class ScanMode(Enum):
    """How a scan is restrained. Each mode finds saddle points that the others miss."""

    COMBINED = auto()  # The signed sum of the bond lengths is restrained.
    CONCERTED = auto()  # Each bond length is restrained.
    REVERSE = auto()  # A concerted scan runs back from the product.


def choose_scan_mode(change: BondRearrangement, seed: int) -> ScanMode:
    """Cycle through the modes. Four bonds seldom change together unless each is restrained."""
    first, second = ScanMode.COMBINED, ScanMode.CONCERTED
    if len(change.broken + change.formed) > 3:
        first, second = second, first
    return (first, second, ScanMode.REVERSE)[seed % 3]


def search(
    reactants: Sequence[Structure],
    pose: Pose,
    level: Level,
    ceiling: float = np.inf,
    scan_mode: ScanMode = ScanMode.CONCERTED,
) -> SearchAttempt:
    """Search for a reaction below `ceiling`. It need not be the one that the pose aims at."""
    try:
        top, is_downhill = (
            (with_distances_held(pose.structure, pose.held, level), False)
            if pose.held
            else _first_maximum(pose.structure, pose.change, level, ceiling, scan_mode)
        )
    except CalculationError as error:
        return SearchAttempt(failure=error)
    if not top:
        return SearchAttempt(is_downhill=is_downhill)
    return search_from_top(reactants, pose, top, level, ceiling)


def search_from_top(
    reactants: Sequence[Structure], pose: Pose, top: CalculationResult, level: Level, ceiling: float
) -> SearchAttempt:
    """Optimise a guess that was reached from the pose, and find what its saddle point connects."""
    start, change = pose.structure, pose.change
    try:
        saddle = _saddle_near(top.structure, change, level, ceiling)
        if saddle and _is_bent(saddle.structure, straight_transfer(change, start)):
            saddle = None
        reaction = saddle and _connect(saddle, start, change, reactants, level, ceiling)
    except CalculationError as error:
        return SearchAttempt(top=top.energy, failure=error)
    if reaction and reaction.transition_state:
        return SearchAttempt(reaction, reaction.transition_state.energy)
    return SearchAttempt(top=top.energy)


def imaginary_mode(saddle: Structure, level: Level) -> Floats:
    return np.asarray(normal_modes(saddle, level, rough=True).modes[0])


def from_guess(guess: Structure, level: Level) -> ReactionPath | None:
    """Follow a guess's lowest mode to a saddle point. The side with more molecules comes first."""
    if not (found := optimise_saddle(guess, imaginary_mode(guess, level), level)):
        return None
    sides = [lowest_molecules(end, level) for end in end_points(found.structure, found.mode, level)]
    known = sorted(filter(None, sides), key=len, reverse=True)
    return ReactionPath(found, known[0], known[1]) if len(known) == 2 else None


def optimise_saddle(
    start: Structure, direction: Floats, level: Level, ceiling: float = np.inf
) -> CheckedPoint | None:
    """Return the saddle point near `start`, if it is below `ceiling`."""
    compute = partial(_first_order_saddle, start, direction, level)
    if not (results := stored_below(ceiling, Task.SADDLE, start, level, compute, *direction)):
        return None
    (result,) = results
    found = vibrations(result.structure, result.hessian)
    wavenumbers = np.append(found.wavenumbers[0], np.abs(found.wavenumbers[1:]))
    return CheckedPoint(result.structure, result.energy, wavenumbers, found.modes[0])


def _saddle_near(
    top: Structure, change: BondRearrangement, level: Level, ceiling: float
) -> CheckedPoint | None:
    return optimise_saddle(top, direction_of(change, top), level, ceiling)


def _first_order_saddle(
    start: Structure, direction: Floats, level: Level, ceiling: Ceiling
) -> list[CalculationResult]:
    surface, best = level.surface(start), None

    def guess(here: Structure) -> Floats:
        return surface.hessian(here.positions.ravel(), rough=True)

    for displacement in (2, 5, 0):
        point = find_saddle(surface, start, direction, guess, ceiling.is_passed_by)
        if point.exhausted and not best:
            raise CalculationError("the optimisation of the saddle point did not converge")
        if not point.converged or ceiling.is_passed_by(point.energy):
            break
        x = point.structure.positions.ravel()
        found = vibrations(point.structure, hessian := surface.hessian(x))
        if not found.imaginary:
            break
        if found.imaginary == 1 or -SOFT_MODE < found.wavenumbers[1] > 2 * found.wavenumbers[0] / 3:
            best = CalculationResult(point.structure, point.energy, hessian=hessian)
            ceiling = Ceiling(point.energy + _ABOVE_THE_FIRST)
        if found.imaginary == 1:
            break
        # A symmetric start stays symmetric, and may end at a second-order saddle point.
        start = start.moved(x + displacement * _OFF_SADDLE * found.modes[1])
        direction = found.modes[0]
    return [best] if best else []


def end_points(saddle: Structure, mode: Floats, level: Level) -> list[Structure]:
    """Minimise loosely on both sides of a saddle point, since fragments may drift on forever."""

    def compute() -> list[CalculationResult]:
        surface, x = level.surface(saddle), saddle.positions.ravel()
        starts = (saddle.moved(x + sign * _OFF_SADDLE * mode) for sign in (1, -1))
        ends = (minimise(surface, s, _DOWNHILL_TOLERANCE, 100, _DOWNHILL_TRUST) for s in starts)
        return [CalculationResult(end.structure, end.energy, end.converged) for end in ends]

    return [end.structure for end in stored_list(Task.END_POINTS, saddle, level, compute, *mode)]


def lowest_molecules(structure: Structure, level: Level) -> list[Structure] | None:
    """Split a structure into molecules, with the charges and spins that give the lowest energy."""

    def energy(molecules: list[Structure]) -> float:
        try:
            return sum(surface_energy(each, level) for each in molecules)
        except CalculationError:
            return np.inf

    possible = [list(reading) for reading in possible_molecules(structure)]
    return possible[0] if len(possible) == 1 else min(possible, key=energy, default=None)


def _is_bent(saddle: Structure, line: tuple[int, int, int] | None) -> bool:
    if not line or not saddle.unpaired:
        return False
    giver, atom, taker = line
    distances = saddle.distances()
    return bool(distances[giver, taker] < _STRAIGHT * distances[atom, [giver, taker]].sum())


def _first_maximum(
    start: Structure, change: BondRearrangement, level: Level, ceiling: float, scan_mode: ScanMode
) -> tuple[CalculationResult | None, bool]:
    """Return a relaxed scan's first maximum below the ceiling, and whether the scan only fell."""
    compute = partial(_scan_to_a_maximum, start, change, level, scan_mode)
    task, limit = Task.FIRST_MAXIMUM, ceiling + _OVERSHOOT
    found = stored_below(limit, task, start, level, compute, change, scan_mode.name)
    if found is None:
        return None, False
    return (found[0], False) if found else (None, scan_mode is not ScanMode.REVERSE)


def _scan_to_a_maximum(
    start: Structure, change: BondRearrangement, level: Level, scan_mode: ScanMode, ceiling: Ceiling
) -> list[CalculationResult]:
    surface = level.surface(start).loosened()
    path = relaxed_scan(surface, start, change, scan_mode is not ScanMode.COMBINED)
    if scan_mode is ScanMode.REVERSE:
        *_, last = path
        end = minimise(surface, last.structure, 6 * _DOWNHILL_TOLERANCE, 30).structure
        path = relaxed_scan(surface, end, change.reverse(), concerted=True)
    last, rose = next(path), False
    for point in path:
        if rose and point.energy < last.energy:
            break
        if ceiling.is_passed_by(point.energy):
            return []
        last, rose = point, point.energy > last.energy
    return [CalculationResult(last.structure, last.energy)] if rose else []


def _connect(
    saddle: CheckedPoint,
    start: Structure,
    change: BondRearrangement,
    reactants: Sequence[Structure],
    level: Level,
    ceiling: float,
) -> ReactionPath | None:
    """Find what a saddle point connects. One end must be the reactants or their inverted imine."""
    ends = end_points(saddle.structure, saddle.mode, level)
    if start.is_complex:
        return _between_complexes(saddle, ends, reactants, level)
    ends = [start if _is_loose_adduct(end, start) else end for end in ends]
    goals = start.bonds(), change.applied(start.bonds())
    for near, far in (ends, ends[::-1]):
        if near.bonds() in goals and (goal := goals[near.bonds() == goals[0]]) != far.bonds():
            onward = _through_diradical(far, goal, level, ceiling)
            if onward:
                saddle, ends = max(saddle, onward[0], key=lambda p: p.energy), [near, onward[1]]
                break
    wanted = [name_of(reactant) or "" for reactant in reactants]
    for near, far in (ends, ends[::-1]):
        own = match_molecules(near, wanted) or _inverted_form(near, wanted)
        if own and not match_molecules(far, [name_of(each) or "" for each in own]):
            products = lowest_molecules(far, level)
            return ReactionPath(saddle, own, products) if products else None
    return None


def _is_loose_adduct(end: Structure, start: Structure) -> bool:
    """Tell whether the reactants only touch, as a borane and an alkene do before they react."""
    molecules = connected_groups(len(start.symbols), start.bonds())
    stretch, added = end.distances() / end.covalent_distances(), end.bonds() - start.bonds()
    return end.bonds() > start.bonds() and all(
        stretch[i, j] > _LOOSE and not any(i in each and j in each for each in molecules)
        for i, j in added
    )


def _between_complexes(
    saddle: CheckedPoint, ends: list[Structure], reactants: Sequence[Structure], level: Level
) -> ReactionPath | None:
    """One end must have the reactants' ligands, but may be their adduct or another isomer.

    A ligand that has fallen off on the way and only looks on does not make a reaction of its own.
    """
    wanted = names_of(reactants)
    sides = [
        [*reactants] if match_molecules(e, wanted) else lowest_molecules(e, level) for e in ends
    ]
    known = sorted(filter(None, sides), key=lambda side: names_of(side) != wanted)
    for near, far in permutations(known, 2):
        is_elementary = len(near) <= 2 and not {*names_of(near)} & {*names_of(far)}
        if is_elementary and fragments_of(near) == fragments_of(reactants):
            return ReactionPath(saddle, near, far)
    return None


def _inverted_form(end: Structure, wanted: list[str]) -> list[Structure] | None:
    plain = sorted(map(without_imine_stereo, wanted))
    same = (
        r for r in possible_molecules(end) if sorted(map(without_imine_stereo, r.values())) == plain
    )
    return next(map(list, same), None)


def _through_diradical(
    middle: Structure, goal: frozenset[Bond], level: Level, ceiling: float
) -> tuple[CheckedPoint, Structure] | None:
    """Follow a path on from a singlet diradical, which cannot be a species, to `goal`.

    Returns the second saddle point and the minimum beyond it.
    """
    if not is_diradical(middle, bool(level.solvent)):
        return None
    rest = BondRearrangement.between(middle.bonds(), goal)
    top = _first_maximum(middle, rest, level, ceiling, ScanMode.COMBINED)[0]
    found = top and _saddle_near(top.structure, rest, level, ceiling)
    if not found:
        return None
    ends = end_points(found.structure, found.mode, level)
    beyond = [end for end in ends if end.bonds() != middle.bonds()]
    return (found, beyond[0]) if [end.bonds() for end in beyond] == [goal] else None
