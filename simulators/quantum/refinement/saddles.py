"""What a search can add to a known step: its other saddle points, or its path."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.thermochemistry import vibrations
from network_store.sampling import labelled_generator
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.fragment_states import sharings
from simulators.quantum.perception.identity import name_of, readings
from simulators.quantum.rearrangements import Move, Shape, System
from simulators.quantum.search.conformers import poised
from simulators.quantum.search.minima import Stationary, without_twins
from simulators.quantum.search.relaxed_scan import drive
from simulators.quantum.search.transition_states import lowest_reading, search, valleys, way_for
from simulators.quantum.structure import Structure

_SEEDS = 9
_WINDOW = 0.012  # Hartree above the known saddle point


class Path(NamedTuple):
    move: Move
    structures: list[Structure]


def imaginary_mode(saddle: Structure, level: Level) -> Floats:
    curvature = level.surface(saddle).hessian(saddle.positions.ravel(), rough=True)
    return np.asarray(vibrations(saddle, curvature).modes[0])


def saddle_conformers(known: Stationary, level: Level) -> list[Stationary]:
    """Those between the same molecules, the lowest first."""
    return without_twins([known, *_searched_again(known, level)])


def _searched_again(known: Stationary, level: Level) -> Iterator[Stationary]:
    saddle = known.structure
    ends = valleys(saddle, imaginary_mode(saddle, level), level.surface(saddle))
    near, far = sorted(ends, key=lambda end: len(next(readings(end), "many")))
    molecules, products = (lowest_reading(end, level) for end in (near, far))
    if not molecules or not products or len(molecules) > 2 or near.bonds() == far.bonds():
        return
    shares = sharings(near.symbols, near.bonds(), near.charge, near.unpaired)[0]
    order = [atom for share in shares for atom in share.atoms]  # as the molecules have them
    move = Move.between(*(end.part(order).bonds() for end in (near, far)))
    for seed in range(_SEEDS):
        random, way = labelled_generator("conformer", seed), way_for(move, seed % 2)
        step = search(molecules, move, level, random, known.energy + _WINDOW, way).step
        if step and step.transition_state:
            sides = [_names(side) for side in (step.reactants, step.products)]
            if sides == [_names(molecules), _names(products)]:
                yield step.transition_state


def _names(molecules: Sequence[Structure]) -> list[str]:
    return sorted(name_of(each) or "" for each in molecules)


def path_between(sides: Sequence[list[Structure]], level: Level) -> Path | None:
    """For a step on which this level has no saddle point. None if no level would find one."""
    for start, end in sorted(permutations(sides), key=lambda pair: len(pair[0]) != 2):
        if len(start) > 2:
            continue
        system = System(start, bool(level.solvent))
        for move in (each for each in system.moves() if system.leads_to(each, end)):
            shapes = {system.shape(move, each) for each in system.outcomes(move)}
            if Shape.FLAT in shapes:
                return None
            random = labelled_generator("path")
            if Shape.PERHAPS_FLAT in shapes and (first := poised(start, move.formed, random)):
                points = drive(level.surface(first), first, move, in_step=False)
                return Path(move, [point.structure for point in points])
    raise CalculationError("it has no geometry, and is no step that could lack a saddle point")
