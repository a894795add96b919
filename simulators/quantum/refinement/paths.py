"""The barrier of a reaction that has no saddle point at the search's level."""

from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np

from network_store.model.network import Floats
from network_store.molecules.atoms import internal_basis
from network_store.molecules.thermochemistry import vibrations
from network_store.sampling import labelled_generator
from network_store.units import ROOM_TEMPERATURE
from simulators.quantum.calculations.tasks import second_derivatives, surface_energy
from simulators.quantum.exceptions import CalculationError
from simulators.quantum.guesses.poses import poses_for
from simulators.quantum.levels.interface import Level
from simulators.quantum.rearrangements.estimates import BarrierEstimates
from simulators.quantum.rearrangements.reactant_graph import (
    EnergyProfile,
    ReactantGraph,
    fragments_of,
    skeleton_of,
)
from simulators.quantum.search.minima import SOFT_MODE, CheckedPoint
from simulators.quantum.search.relaxed_scan import direction_of, stored_scan
from simulators.quantum.structure import Structure

_MAPPINGS = 5


def top_of_path(
    sides: Sequence[list[Structure]], level: Level, energy: Callable[[Structure], float]
) -> tuple[CheckedPoint, Floats] | None:
    """Find the maximum of a better level's `energy` along a relaxed scan at `level`.

    Returns the point and the direction of the path there, or None if there is no barrier.
    """
    if (
        sides
        and fragments_of(sides[0]) == fragments_of(sides[1])
        and len(sides[0]) != len(sides[1])
    ):
        return None  # A ligand binds.
    for start, end in sorted(permutations(sides), key=lambda pair: len(pair[0]) != 2):
        if len(start) > 2:
            continue
        graph = ReactantGraph(start, bool(level.solvent))
        estimates = BarrierEstimates(graph, level.solvent, ROOM_TEMPERATURE)
        for change, *_ in estimates.leading_to(skeleton_of(end), _MAPPINGS):
            profiles = {graph.profile(change, each) for each in graph.outcomes(change)}
            if EnergyProfile.BARRIERLESS in profiles:
                return None
            if (
                EnergyProfile.MAYBE_BARRIERLESS not in profiles
                and len(start) == 1
                and not graph.has_metal
            ):
                continue
            for pose in poses_for(graph, change, labelled_generator("path"))[:1]:
                scan = stored_scan(pose.structure, pose.change, level, concerted=False, loose=False)
                if not (top := _interior_maximum([point.structure for point in scan], energy)):
                    return None
                mode = direction_of(pose.change, top)
                return projected_frequencies(top, mode, level), mode
    raise CalculationError("it has no geometry, and is no step that could lack a saddle point")


def _interior_maximum(
    path: list[Structure], energy: Callable[[Structure], float]
) -> Structure | None:
    """Find the maximum by a coarse-to-fine search. Return None if it lies at an end."""
    top = max(range(2, len(path), 4), key=lambda i: energy(path[i]))
    for stride in (2, 1):
        nearby = (i for i in (top, top - stride, top + stride) if 0 <= i < len(path))
        top = max(nearby, key=lambda i: energy(path[i]))
        if top in (0, len(path) - 1):
            return None
    return path[top]


def projected_frequencies(structure: Structure, mode: Floats, level: Level) -> CheckedPoint:
    """Compute the frequencies perpendicular to a path, at a point that is not stationary."""
    internal = internal_basis(structure.positions.ravel())
    along = internal @ (internal.T @ mode)
    # A large negative curvature along the path separates that motion from all others.
    hessian = second_derivatives(structure, level).hessian - 100 * np.outer(along, along)
    wavenumbers = np.append(-SOFT_MODE, np.abs(vibrations(structure, hessian).wavenumbers[1:]))
    return CheckedPoint(structure, surface_energy(structure, level), wavenumbers)
