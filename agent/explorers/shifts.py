"""Carrying a refinement over to the structures that were not refined."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from agent.explorers.barriers import MeetingLimit, is_barrierless, limit_barriers
from network_store import Network
from network_store.network import Floats
from simulators.analysis.structures import Structure, with_energies

_RIDGE = 1e-9  # settles the shifts that no barrier depends on
_PASSES = 4  # each takes out what the ridge held back in the one before


def reconciled(
    computed: Network,
    levels: Sequence[Mapping[Structure, Floats]],
    limit: MeetingLimit | None,
    temperature: float,
) -> Network:
    """With each level's energies in turn, and then the limits on its barriers."""
    network = reduce(carry_shifts, filter(None, levels), computed.copy())
    limit_barriers(network, limit, temperature)
    return network


def carry_shifts(first: Network, better: Mapping[Structure, Floats]) -> Network:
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
    steps = [r for r in first.reactions.values() if ("transition state", r.id) in before]
    barriers = sparse.lil_array((2 * len(steps), len(column)))
    for index, step in enumerate(steps):
        for row, side in enumerate((step.reactants, step.products), 2 * index):
            barriers[row, column[Structure("transition state", step.id)]] = 1.0
            for name, count in side:
                barriers[row, column[Structure("species", name)]] = -count
    barriers = barriers.tocsc()
    if not known.all():
        free = barriers[:, np.flatnonzero(~known)]
        solver = splu(sparse.csc_array(free.T @ free + _RIDGE * sparse.eye_array(free.shape[1])))
        for _ in range(_PASSES):
            shifts[~known] -= solver.solve(free.T @ (barriers @ shifts))
    shifted = {key: before[key] + shift for key, shift in zip(before, shifts, strict=True)}
    return with_energies(first, shifted | dict(better))


def _energies(network: Network) -> dict[Structure, Floats]:
    found = {Structure("species", name): s.energy for name, s in network.species.items()}
    found |= {Structure("transition state", id): r.ts_energy for id, r in network.reactions.items()}
    return {key: energy for key, energy in found.items() if energy is not None}
