"""Carrying a refinement over to the structures that were not refined."""

from collections.abc import Collection

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from network_store import Network
from network_store.network import Floats

Key = tuple[str, str]
"""The kind of a structure, and its name or id."""

_RIDGE = 1e-9  # settles the shifts that no barrier depends on
_PASSES = 4  # each takes out what the ridge held back in the one before


def carry_shifts(first: Network, better: Network, refined: Collection[Key]) -> Network:
    """`first` with the energies that `better` has for the `refined` structures.

    The other structures shift so that their barriers change least, in the sense of least squares.
    Left in place, they would give barriers between two levels of theory, or two zeros of energy.
    """
    before, after = _energies(first), _energies(better)
    column = {key: index for index, key in enumerate(before)}
    known = np.array([key in refined for key in before])
    shifts = np.array([after[key] - before[key] for key in before]) * known[:, None]
    steps = [r for r in first.reactions.values() if r.ts_energy is not None]
    barriers = sparse.lil_array((2 * len(steps), len(column)))
    for index, step in enumerate(steps):
        for row, side in enumerate((step.reactants, step.products), 2 * index):
            barriers[row, column["transition state", step.id]] = 1.0
            for name, count in side:
                barriers[row, column["species", name]] = -count
    barriers = barriers.tocsc()
    if not known.all():
        free = barriers[:, np.flatnonzero(~known)]
        solver = splu(sparse.csc_array(free.T @ free + _RIDGE * sparse.eye_array(free.shape[1])))
        for _ in range(_PASSES):
            shifts[~known] -= solver.solve(free.T @ (barriers @ shifts))
    result = first.copy()
    for (kind, name), shift in zip(before, shifts, strict=True):
        if kind == "species":
            result.update_species(name, energy=before[kind, name] + shift)
        else:
            result.update_reaction(name, ts_energy=before[kind, name] + shift)
    return result


def _energies(network: Network) -> dict[Key, Floats]:
    found = {("species", name): each.energy for name, each in network.species.items()}
    found |= {("transition state", id): each.ts_energy for id, each in network.reactions.items()}
    return {key: energy for key, energy in found.items() if energy is not None}
