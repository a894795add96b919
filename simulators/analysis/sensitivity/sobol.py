"""Which energies the results' variance comes from: Sobol's total effects, by Jansen's formula.

Energies whose errors are correlated count as one. Making one of them certain would undo the
cancellation between them, and could widen the intervals.
"""

import math
from collections.abc import Collection

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import betainccinv

from network_store import Network
from network_store.model.graph import count_matrices
from network_store.model.network import Floats
from network_store.model.rates import side_energy
from network_store.model.stationary_points import StationaryPoint, all_points
from network_store.units import GAS_CONSTANT
from simulators.analysis.jobs import RunJobs
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.comparison import Change, one_at_a_time
from simulators.analysis.results.mechanism import Influence
from simulators.analysis.sensitivity.ensemble_mean import EnsembleMean

MOST_SAMPLES, _FEWEST = 256, 6
_WORK = 150_000  # groups times reactions times samples
_LEAST_CORRELATION = 0.4
_SIGNIFICANT = 3.5  # standard errors of a correlation, at least
_BY_CHANCE = 0.05  # the probability that any two independent energies pass for correlated ones
_CERTAIN = 1e-9  # kJ/mol


def rank_energies(
    network: Network,
    mean: EnsembleMean,
    members: list[int],
    options: AnalysisOptions,
    run_jobs: RunJobs,
    most: int = MOST_SAMPLES,
    among: Collection[StationaryPoint] | None = None,
) -> list[Influence]:
    """Gives each group, in each of up to `most` members, the errors that it has in another one."""
    followers = _barrierless(network)
    free = [each for each in all_points(network) if each not in followers]
    free = free if among is None else [each for each in free if each in among]
    errors = {each: (each.energy(network) - mean(each))[members] for each in free}
    groups = _correlated({k: v for k, v in errors.items() if np.abs(v).max() > _CERTAIN})
    if not groups:
        return []
    affordable = max(_WORK // (len(groups) * len(network.reactions)), _FEWEST)
    count = min(affordable, most, len(members))
    # Neighbours in a Sobol sequence are opposites, so the partner is not simply the next one.
    order = np.random.default_rng(0).permutation(len(members))
    partners = np.empty_like(order)
    partners[order] = np.roll(order, 1)
    barriers = _Barriers(network, followers, members[:count], options.temperature)
    changes = [
        barriers.change({each: (errors[each][partners] - errors[each])[:count] for each in group})
        for group in groups
    ]
    model = options.model(network).select(members[:count])
    moved = one_at_a_time(model, changes, options.coarser(), run_jobs)
    # A case that was not solved counts as the largest change that was.
    moved = np.minimum(moved, moved[np.isfinite(moved)].max(initial=options.tolerance))
    variances = (moved**2).mean(axis=0) / 2
    shares = variances / np.maximum(variances.sum(axis=0), 1e-300)
    overall = shares[:, _deciding(np.sqrt(variances.sum(axis=0)), options)].mean(axis=1)
    ranking = map(Influence, groups, np.sqrt(variances), shares, overall.tolist())
    return sorted(ranking, key=lambda entry: -entry.share)


def _deciding(deviations: Floats, options: AnalysisOptions) -> np.ndarray:
    """The distances that are too wide: the user's own targets, if any of those is."""
    wide = deviations > options.tolerance
    named = wide & [False, False, *(target.named for target in options.targets)]
    return named if named.any() else wide if wide.any() else deviations == deviations.max()


def _correlated(errors: dict[StationaryPoint, Floats]) -> list[tuple[StationaryPoint, ...]]:
    structures = list(errors)
    samples = np.array([values[1:] for values in errors.values()])
    if len(structures) < 2 or samples.shape[1] < 5:
        return [(each,) for each in structures]
    centred = samples - samples.mean(axis=1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), _CERTAIN)
    # The square of the correlation of n independent normal samples follows Beta(1/2, n/2 - 1).
    size, pairs = samples.shape[1], math.comb(len(structures), 2)
    by_chance = np.sqrt(betainccinv(0.5, size / 2 - 1, _BY_CHANCE / pairs))
    least = max(_LEAST_CORRELATION, np.tanh(_SIGNIFICANT / np.sqrt(size - 3)), by_chance)
    count, labels = connected_components(sparse.csr_array(np.abs(unit @ unit.T) > least))
    return [tuple(structures[i] for i in np.flatnonzero(labels == n)) for n in range(count)]


def _barrierless(network: Network) -> set[StationaryPoint]:
    """Transition states that lie at a fixed height above the higher side are no calculations."""
    found = set()
    for id, step in network.reactions.items():
        if step.ts_energy is not None:
            sides = (step.reactants, step.products)[: 1 + step.reversible]
            top = np.max([side_energy(network, side) for side in sides], axis=0)
            if np.ptp(step.ts_energy - top) < 1e-7 < np.ptp(top):
                found.add(StationaryPoint("transition state", id))
    return found


class _Barriers:
    """How rate constants answer to changes of absolute energies, which keep detailed balance."""

    def __init__(
        self,
        network: Network,
        followers: set[StationaryPoint],
        members: list[int],
        temperature: float,
    ):
        computed = np.array([step.ts_energy is not None for step in network.reactions.values()])
        self._sides = [each.multiply(computed[:, None]).tocsr() for each in count_matrices(network)]
        blank, self._rt = np.zeros(len(network.members)), GAS_CONSTANT * temperature
        energies = [blank if s.energy is None else s.energy for s in network.species.values()]
        self._heights = np.array([side @ np.array(energies)[:, members] for side in self._sides])
        self._column = {name: index for index, name in enumerate(network.species)}
        self._row = {id: index for index, id in enumerate(network.reactions)}
        self._following = [self._row[each.name] for each in followers]

    def change(self, rises: dict[StationaryPoint, Floats]) -> Change:
        count = self._heights.shape[2]
        species, tops = np.zeros((len(self._column), count)), np.zeros((len(self._row), count))
        for (kind, name), rise in rises.items():
            if kind == "species":
                species[self._column[name]] = rise
            else:
                tops[self._row[name]] = rise
        sides = np.array([side @ species for side in self._sides])  # [side, reaction, member]
        lifted = (self._heights + sides).max(axis=0) - self._heights.max(axis=0)
        tops[self._following] = lifted[self._following]
        exponents = ((sides - tops) / self._rt).transpose(2, 1, 0).reshape(count, -1)
        directions = np.flatnonzero(exponents.any(axis=0))
        return Change(directions, np.exp(exponents[:, directions].clip(-300, 300)))
