"""The conformers of a transition state, which come from repeating its search."""

from collections.abc import Iterator, Sequence

import numpy as np

from network_store.model.network import Floats
from network_store.sampling import labelled_generator
from simulators.quantum.calculations import normal_modes
from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.fragment_states import fragmentations_of
from simulators.quantum.perception.identity import name_of, possible_molecules
from simulators.quantum.rearrangements import BondRearrangement
from simulators.quantum.search.minima import CheckedPoint, without_duplicates
from simulators.quantum.search.transition_states import (
    choose_scan_mode,
    end_points,
    lowest_molecules,
    search,
)
from simulators.quantum.structure import Structure

_SEEDS = 9
_WINDOW = 0.012  # Hartree above the known saddle point


def imaginary_mode(saddle: Structure, level: Level) -> Floats:
    return np.asarray(normal_modes(saddle, level, rough=True).modes[0])


def saddle_conformers(known: CheckedPoint, level: Level) -> list[CheckedPoint]:
    """Return the saddle points that connect the same molecules as `known`, the lowest first."""
    return without_duplicates([known, *_searched_again(known, level)])


def _searched_again(known: CheckedPoint, level: Level) -> Iterator[CheckedPoint]:
    saddle = known.structure
    ends = end_points(saddle, imaginary_mode(saddle, level), level)
    near, far = sorted(ends, key=lambda end: len(next(possible_molecules(end), "many")))
    molecules, products = (lowest_molecules(end, level) for end in (near, far))
    if not molecules or not products or len(molecules) > 2 or near.bonds() == far.bonds():
        return
    # The search numbers the atoms molecule by molecule.
    order = [atom for fragment in fragmentations_of(near)[0] for atom in fragment.atoms]
    change = BondRearrangement.between(*(end.part(order).bonds() for end in (near, far)))
    for seed in range(_SEEDS):
        random, mode = labelled_generator("conformer", seed), choose_scan_mode(change, seed % 2)
        reaction = search(molecules, change, level, random, known.energy + _WINDOW, mode).reaction
        if reaction and reaction.transition_state:
            sides = [_names(side) for side in (reaction.reactants, reaction.products)]
            if sides == [_names(molecules), _names(products)]:
                yield reaction.transition_state


def _names(molecules: Sequence[Structure]) -> list[str]:
    return sorted(name_of(each) or "" for each in molecules)
