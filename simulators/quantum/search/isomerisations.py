"""The saddle points of rearrangements that change no bond."""

from itertools import combinations

import numpy as np

from simulators.quantum.levels.interface import Level
from simulators.quantum.perception.coordination import metals_in
from simulators.quantum.perception.identity import (
    match_molecules,
    name_of,
)
from simulators.quantum.search.relaxed_scan import (
    with_distances_held,
)
from simulators.quantum.search.transition_states import (
    ReactionPath,
    end_points,
    from_guess,
    optimise_saddle,
)
from simulators.quantum.structure import Structure

_NEARLY = 0.95  # An angle of exactly 180 degrees would have no plane.


def invert(molecule: Structure, nitrogen: int, level: Level) -> ReactionPath | None:
    """Invert an imine through its linear form, which is built by moving the nitrogen alone."""
    x, name = molecule.positions.copy(), name_of(molecule) or ""
    neighbours = [sum(bond) - nitrogen for bond in molecule.bonds() if nitrogen in bond]
    anchor, span = x[neighbours[0]], x[neighbours[1]] - x[neighbours[0]]
    foot = anchor + span * (span @ (x[nitrogen] - anchor)) / (span @ span)
    direction = np.zeros_like(x)
    direction[nitrogen] = (foot - x[nitrogen]) / np.linalg.norm(foot - x[nitrogen])
    x[nitrogen] += _NEARLY * (foot - x[nitrogen])
    found = optimise_saddle(molecule.moved(x), direction.ravel(), level)
    ends = end_points(found.structure, found.mode, level) if found else []
    other = [end for end in ends if not match_molecules(end, [name])]
    if not found or [end.bonds() for end in other] != [molecule.bonds()]:
        return None
    return ReactionPath(found, [molecule], other)


def twist(guess: Structure, level: Level) -> ReactionPath | None:
    """Relax a twisted complex with its donor atoms held in place, and find its saddle point."""
    metals = metals_in(guess.symbols)
    donors = sorted({a for bond in guess.bonds() if {*bond} & {*metals} for a in bond} - {*metals})
    return from_guess(
        with_distances_held(guess, [*combinations(donors, 2)], level).structure, level
    )
