"""An explorer of a stored network whose trials are those of a driver."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, product

from agent.explorers.interface import Trial
from agent.explorers.stored import StoredExplorer


class EveryPair(StoredExplorer):
    """Tries each species and each pair `attempts` times. Only the first attempt finds anything."""

    costly_trials = True

    def __init__(self, network, attempts=1):
        super().__init__(network)
        self._attempts = attempts

    def trials(self, network, new, old):
        groups = (*zip(new), *combinations_with_replacement(new, 2), *product(old, new))
        pairs = product(map(sorted, groups), range(self._attempts))
        return [Trial(" + ".join(names) + f" #{n}" * (n > 0), names, n) for names, n in pairs]

    def run(self, trial, species):
        side = tuple(sorted(Counter(trial.species).items()))
        ids = [] if trial.detail else self._reactions_of.get(side, [])
        return super().run(replace(trial, detail=ids), species)
