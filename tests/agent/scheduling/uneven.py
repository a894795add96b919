"""An explorer of a stored network that behaves like a live one: it tries every pair, takes its
time, finds species again in lower conformers, and fails now and then."""

import random
import time
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, product

from agent.explorers.interface import Findings, Refinement, Trial, TrialFailure
from agent.explorers.stored import StoredExplorer
from network_store import Species


class Uneven(StoredExplorer):
    costly_trials, refinement = True, "a better method"
    final_refinement = "a still better one"
    median, timing, conformers = 0.0, 0, False
    paid = Counter()  # noqa: RUF012  (all copies count here)

    def trials(self, network, new, old):
        groups = (*zip(new), *combinations_with_replacement(new, 2), *product(old, new))
        return [Trial(" + ".join(names), names) for names in map(sorted, groups)]

    def run(self, trial, species):
        self._work(trial.key)
        chance = random.Random(trial.key)
        if chance.random() < 0.05:
            raise TrialFailure("no saddle")
        ids = self._reactions_of.get(tuple(sorted(Counter(trial.species).items())), [])
        found = super().run(trial._replace(detail=ids), species)
        if not self.conformers:
            return found
        # What it finds depends on the very energies that it is given.
        shift = sum(each.energy[0] for each in species.values()) % 1
        return Findings(
            [replace(s, energy=s.energy - chance.random()) for s in found.species],
            [replace(r, ts_energy=r.ts_energy + shift) for r in found.reactions],
        )

    def refine(self, structure, species, final=False):
        is_species = isinstance(structure, Species)
        self._work(
            structure.name if is_species else structure.id, "final " if final else "refined "
        )
        energy = structure.energy if is_species else structure.ts_energy
        return Refinement(energy.mean() + (0.02 if final else 0.7) * (energy - energy.mean()))

    def _work(self, key, kind=""):
        time.sleep(self.median * random.Random(f"{key} {self.timing}").lognormvariate(0, 1))
        self.paid[kind + key] += 1
