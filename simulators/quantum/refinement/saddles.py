"""The conformers of a transition state."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from network_store.molecules.thermochemistry import HARTREE
from network_store.sampling import labelled_generator
from simulators.quantum.calculations.records import CalculationResult
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.guesses.poses import Pose, poses_for
from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.fragment_states import fragmentations_of
from simulators.quantum.perception.identity import is_chiral, isomer_name, names_of
from simulators.quantum.rearrangements.bond_changes import BondRearrangement
from simulators.quantum.rearrangements.reactant_graph import ReactantGraph
from simulators.quantum.search.minima import CheckedPoint, without_duplicates
from simulators.quantum.search.relaxed_scan import stored_scan
from simulators.quantum.search.transition_states import (
    ReactionPath,
    end_points,
    imaginary_mode,
    lowest_molecules,
    search_from_top,
)
from simulators.quantum.structure import Structure, connected_groups

_EFFORT = 4.0  # times the poses of a trial; a species gets as many conformers
_RESTRAINED, _OPTIMISED = 30, 12  # poses, and the saddle points that are sought from the best
_WINDOW = 30 / HARTREE  # above the known saddle point
_SAME_ENERGY = 0.2 / HARTREE


class _Guess(NamedTuple):
    pose: Pose
    top: CalculationResult


def saddle_conformers(known: CheckedPoint, level: Level) -> list[CheckedPoint]:
    """Return the saddle points that connect the same molecules as `known`, the lowest first."""
    return without_duplicates([known, *_from_other_poses(known, level)])


def _from_other_poses(known: CheckedPoint, level: Level) -> Iterator[CheckedPoint]:
    """Pull each pose to the bond lengths of the known saddle point, and optimise the lowest."""
    saddle = known.structure
    ends = end_points(saddle, imaginary_mode(saddle, level), level)
    # A pose holds the ends of the bonds that form, so the side that forms more is the better start.
    near, far = sorted(ends, key=lambda end: (_fragments(end) > 2, len(end.bonds())))
    molecules, products = (lowest_molecules(end, level) for end in (near, far))
    if not molecules or not products or near.bonds() == far.bonds():
        return
    # The search numbers the atoms molecule by molecule.
    order = [atom for fragment in fragmentations_of(near)[0] for atom in fragment.atoms]
    change = BondRearrangement.between(*(end.part(order).bonds() for end in (near, far)))
    random, wanted = labelled_generator("conformer"), isomer_name(products, molecules)
    poses = poses_for(ReactantGraph(molecules, bool(level.solvent)), change, random, _EFFORT)
    poses = [pose for pose in poses if pose.isomer == wanted] or poses
    guesses = _restrained(poses[:_RESTRAINED], change, saddle.part(order), level)
    ceiling = known.energy + _WINDOW

    def search(guess: _Guess) -> ReactionPath | None:
        return search_from_top(molecules, guess.pose, guess.top, level, ceiling).reaction

    for found in level.map(search, _lowest_distinct(guesses, ceiling), len(saddle.symbols)):
        if found and found.transition_state and _connects(found, molecules, products):
            point = found.transition_state
            is_mirrored = names_of(found.products) != names_of(products)
            yield point.mirrored() if is_mirrored else point


def _lowest_distinct(guesses: list[_Guess], ceiling: float) -> list[_Guess]:
    kept: list[_Guess] = []
    for guess in sorted(guesses, key=lambda each: each.top.energy):
        last = kept[-1].top.energy if kept else -np.inf
        if last + _SAME_ENERGY < guess.top.energy <= ceiling:
            kept.append(guess)
    return kept[:_OPTIMISED]


def _restrained(
    poses: Sequence[Pose], change: BondRearrangement, saddle: Structure, level: Level
) -> list[_Guess]:
    lengths = {bond: saddle.distances()[bond] for bond in change.broken + change.formed}

    def pulled(pose: Pose) -> CalculationResult | None:
        new = pose.image or range(len(saddle.symbols))
        own = {frozenset(new[atom] for atom in bond): length for bond, length in lengths.items()}
        goal = np.array([own[frozenset(bond)] for bond in pose.change.broken + pose.change.formed])
        try:
            return stored_scan(pose.structure, pose.change, level, concerted=True, goal=goal)[-1]
        except CalculationError:
            return None

    tops = level.map(pulled, poses, len(saddle.symbols))
    return [_Guess(pose, top) for pose, top in zip(poses, tops, strict=True) if top]


def _fragments(end: Structure) -> int:
    return len(connected_groups(len(end.symbols), end.bonds()))


def _connects(found: ReactionPath, reactants: list[Structure], products: list[Structure]) -> bool:
    """The mirror image of a saddle point counts too, if the reactants are achiral."""
    if names_of(found.reactants) != names_of(reactants):
        return False
    hands = [products] if is_chiral(reactants) else [products, [*map(Structure.mirrored, products)]]
    return names_of(found.products) in map(names_of, hands)
