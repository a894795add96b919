"""Drawing from what the data allow, with emcee. Half of its walkers move as one population."""

from collections.abc import Callable
from typing import Any, NamedTuple

import emcee
import numpy as np
from scipy.special import logsumexp

from network_store.model.network import Floats
from simulators.fitting.optimum import FARTHEST, Optimum
from simulators.fitting.posterior import Posterior

_WALKERS, _CANDIDATES = 256, 8  # and so many for each, to start from
_FIRST_BLOCK, _LONGEST_BLOCK = 16, 256  # steps
_FORGOTTEN = 0.3  # a correlation, or a drift in standard deviations
_WIDER = 1.1  # than the optima's own, so that proposals cover the tails


class Samples(NamedTuple):
    points: Floats  # [sample, draw]
    is_mixed: bool  # whether the walkers forgot where they had been


class _Normals:
    """The mixture of the normal distributions that the optima's curvatures give."""

    def __init__(self, optima: list[Optimum]):
        self.centres = np.array([each.point for each in optima])
        self.roots = np.array(
            [np.linalg.cholesky(np.linalg.inv(each.precision)) for each in optima]
        )
        self._widened = self.roots * _WIDER ** min(1.0, 3 / np.sqrt(self.centres.shape[1]))

    def draw(self, count: int, random: Any) -> Floats:
        which = random.choice(len(self.centres), count)
        noise = random.standard_normal((count, self.centres.shape[1]))
        pairs = zip(self.centres, self._widened, strict=True)
        drawn = np.array([centre + noise @ root.T for centre, root in pairs])
        return np.asarray(drawn[which, np.arange(count)])

    def log_density(self, points: Floats) -> Floats:
        logs = [
            -(np.linalg.solve(root, (points - centre).T) ** 2).sum(axis=0) / 2
            - np.log(root.diagonal()).sum()
            for centre, root in zip(self.centres, self._widened, strict=True)
        ]
        return np.asarray(logsumexp(logs, axis=0))

    def whitened(self, points: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self.roots[0], (points - self.centres[0]).T).T)

    def jump(self, points: Floats, random: Any) -> tuple[Floats, Floats]:
        """Anywhere, and so between optima."""
        fresh = self.draw(len(points), random)
        return fresh, self.log_density(points) - self.log_density(fresh)

    def turn(self, points: Floats, random: Any) -> tuple[Floats, Floats]:
        """Crank and Nicolson's step, which energies that the data do not see cannot hold up."""
        old, size = self.whitened(points), np.exp(random.uniform(-3, 0, (len(points), 1)))
        new = np.sqrt(1 - size**2) * old + size * random.standard_normal(old.shape)
        return self.centres[0] + new @ self.roots[0].T, (new**2 - old**2).sum(axis=1) / 2


def sample(
    posterior: Posterior,
    optima: list[Optimum],
    count: int,
    seed: int,
    progress: Callable[[str], None],
) -> Samples:
    normals, size = _Normals(optima), posterior.prior.size
    random, walkers = np.random.RandomState(seed % 2**32), max(_WALKERS, 2 * size + 2)

    def log_density(points: Floats) -> Floats:
        densities = posterior.log_density(points.clip(-FARTHEST, FARTHEST))
        return np.where((np.abs(points) <= FARTHEST).all(axis=1), densities, -np.inf)

    candidates = normals.draw(_CANDIDATES * walkers, random)
    weights = log_density(candidates) - normals.log_density(candidates)
    chosen = np.argsort(-weights - random.gumbel(size=len(weights)))[:walkers]
    moves = [
        (emcee.moves.MHMove(normals.jump), 0.3),
        (emcee.moves.MHMove(normals.turn), 0.3),
        (emcee.moves.DEMove(), 0.3),
        (emcee.moves.StretchMove(), 0.1),
    ]
    sampler = emcee.EnsembleSampler(walkers, size, log_density, moves=moves, vectorize=True)
    state, taken = emcee.State(candidates[chosen], random_state=random.get_state()), 0

    def walked(steps: int) -> Floats:
        nonlocal state, taken
        for reached in sampler.sample(
            state, iterations=steps, store=False, skip_initial_state_check=True
        ):
            state, taken = reached, taken + 1
            progress(f"drawing members: step {taken}")
        return np.array(state.coords)

    block, before = _FIRST_BLOCK, candidates[chosen]
    while True:
        after = walked(block)
        is_mixed = _has_forgotten(normals.whitened(before), normals.whitened(after))
        if is_mixed or block >= _LONGEST_BLOCK:
            break
        block, before = 2 * block, after
    more = [walked(block) for _ in range((count - 1) // walkers)]
    points = np.vstack([after, *more])
    return Samples(points[random.permutation(len(points))[:count]], is_mixed)


def _has_forgotten(before: Floats, after: Floats) -> bool:
    spread = np.sqrt(before.var(axis=0) * after.var(axis=0))
    memory = ((before - before.mean(axis=0)) * (after - after.mean(axis=0))).mean(axis=0) / spread
    drift = np.abs(after.mean(axis=0) - before.mean(axis=0)) / np.sqrt(spread)
    return bool(memory.max() < _FORGOTTEN and drift.max() < _FORGOTTEN)
