"""Carrying a refinement over to the structures that were not refined."""

from collections.abc import Collection, Mapping, Sequence
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from agent.explorers.barriers import MeetingLimit, is_barrierless, limit_barriers
from network_store import Network, Reaction
from network_store.model.network import Floats
from network_store.model.stationary_points import StationaryPoint, with_energies

_RIDGE = 1e-9  # settles the shifts that no barrier depends on
_PASSES = 4  # each takes out what the ridge held back in the one before


def reconciled(
    computed: Network,
    levels: Sequence[Mapping[StationaryPoint, Floats]],
    limit: MeetingLimit | None,
    temperature: float,
) -> Network:
    """With each level's energies in turn, and then the limits on its barriers."""
    network = reduce(carry_shifts, filter(None, levels), computed.copy())
    limit_barriers(network, limit, temperature)
    return network


def carry_shifts(first: Network, better: Mapping[StationaryPoint, Floats]) -> Network:
    """`first` with the `better` energies.

    The other structures shift so that their barriers change least, in the sense of least squares.
    Left in place, they would give barriers between two levels of theory, or two zeros of energy.
    """
    before = {
        each: energy
        for each, energy in _energies(first).items()
        if not (is_barrierless(energy) or is_barrierless(better.get(each, energy)))
    }
    column = {key: index for index, key in enumerate(before)}
    known = np.array([key in better for key in before])
    shifts = np.array([better.get(key, energy) - energy for key, energy in before.items()])
    rows = [row for step in first.reactions.values() for row in _differences(step, before)]
    barriers = sparse.lil_array((len(rows), len(column)))
    for index, row in enumerate(rows):
        for structure, count in row:
            barriers[index, column[structure]] += count
    barriers = barriers.tocsc()
    if not known.all():
        free = barriers[:, np.flatnonzero(~known)]
        solver = splu(sparse.csc_array(free.T @ free + _RIDGE * sparse.eye_array(free.shape[1])))
        for _ in range(_PASSES):
            shifts[~known] -= solver.solve(free.T @ (barriers @ shifts))
    shifted = {key: before[key] + shift for key, shift in zip(before, shifts, strict=True)}
    return with_energies(first, shifted | dict(better))


def _differences(
    step: Reaction, energies: Collection[StationaryPoint]
) -> list[list[tuple[StationaryPoint, int]]]:
    """Its two barriers as sums of energies. Without a transition state, its reaction energy."""
    if step.ts_energy is None:
        return []
    left, right = (
        [(StationaryPoint("species", name), -count) for name, count in side]
        for side in (step.reactants, step.products)
    )
    if (saddle := StationaryPoint("transition state", step.id)) in energies:
        return [[(saddle, 1), *left], [(saddle, 1), *right]][: 1 + step.reversible]
    return [left + [(species, -count) for species, count in right]]


def _energies(network: Network) -> dict[StationaryPoint, Floats]:
    found = {StationaryPoint("species", name): s.energy for name, s in network.species.items()}
    found |= {
        StationaryPoint("transition state", id): r.ts_energy for id, r in network.reactions.items()
    }
    return {key: energy for key, energy in found.items() if energy is not None}
