"""What the stoichiometry alone says about where a product's matter comes from."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linprog

from network_store import Network
from network_store.model.graph import count_matrices
from network_store.model.network import Floats

_ZERO = 1e-9


class Balances:
    """Finds weights w >= 0 for the species such that no reaction can raise the sum of w times y.

    Such weights count a building block: an element, a fragment, a metal centre. Fixed species
    are free supplies and weigh nothing.
    """

    def __init__(self, network: Network):
        left, right = count_matrices(network)
        net = (right - left).tocsr()
        both_ways = np.array([r.reversible for r in network.reactions.values()], dtype=bool)
        self._kept, self._not_raised = (
            net[np.flatnonzero(both_ways)],
            net[np.flatnonzero(~both_ways)],
        )
        self._conserving = net[
            np.flatnonzero([bool(r.products) for r in network.reactions.values()])
        ]
        self._changes = net.T.tocsr()
        self._ways = [(None if reversible else 0.0, None) for reversible in both_ways]
        self._column = {name: index for index, name in enumerate(network.species)}
        self._fixed = [name for name, species in network.species.items() if species.fixed]

    def cheapest(
        self, cost: Floats, given: Mapping[str, float], lasting: bool = False
    ) -> Floats | None:
        """The weights with the least `cost` @ w among those with the `given` ones, if any.

        `lasting` ones are not lowered either, unless by a step that forms nothing.
        """
        kept = self._conserving if lasting else self._kept
        bounds = np.tile([0.0, np.inf], (len(cost), 1))
        for name, weight in (dict(given) | dict.fromkeys(self._fixed, 0.0)).items():
            bounds[self._column[name]] = weight
        # The solver's tolerances are absolute, so a trace must not look free.
        scaled = np.where(cost > 0, np.maximum(cost / (cost.max() or 1.0), 1e-6), 0.0) * 1e3
        result = linprog(
            scaled,
            A_ub=self._not_raised,
            b_ub=np.zeros(self._not_raised.shape[0]),
            A_eq=kept,
            b_eq=np.zeros(kept.shape[0]),
            bounds=bounds,
        )
        return np.where(result.x > _ZERO, result.x, 0.0) if result.success else None

    def most(self, name: str, supply: Floats) -> float:
        """How much of it the steps could make from `supply`, where less than 0 is a demand."""
        if not self._ways:
            return 0.0
        gain = self._changes[[self._column[name]]].toarray()[0]
        result = linprog(-gain, A_ub=-self._changes, b_ub=supply, bounds=self._ways)
        return float(-result.fun) if result.success else np.inf if result.status == 3 else 0.0
