"""An explorer of a stored network that behaves like a live one: it tries every pair, takes its
time, finds species again in lower conformers, and fails now and then."""

import random
import time
from collections import Counter
from dataclasses import replace

from agent.explorers.interface import CallError, Findings, RefinementResult
from network_store import Species
from network_store.energies.records import EnergyRecord
from network_store.failures import FailureKind
from tests.agent.every_pair import EveryPair


class Uneven(EveryPair):
    levels = ("a better method", "a still better one")
    median, timing, conformers = 0.0, 0, False
    paid = Counter()  # noqa: RUF012  (all copies count here)

    def run(self, trial, species):
        self._work(trial.key)
        chance = random.Random(trial.key)
        if chance.random() < 0.05:
            raise CallError("no saddle", FailureKind.CONVERGENCE)
        found = super().run(trial, species)
        if not self.conformers:
            return found
        # What it finds depends on the very energies that it is given.
        shift = sum(each.energy[0] for each in species.values()) % 1
        return Findings(
            [replace(s, energy=s.energy - chance.random()) for s in found.species],
            [replace(r, ts_energy=r.ts_energy + shift) for r in found.reactions],
        )

    def refine(self, structure, species, level, previous):
        final, is_species = level == 2, isinstance(structure, Species)
        self._work(
            structure.name if is_species else structure.id, "final " if final else "refined "
        )
        energy = structure.energy if is_species else structure.ts_energy
        narrowed = energy.mean() + (0.02 if final else 0.7) * (energy - energy.mean())
        return RefinementResult(EnergyRecord(narrowed))

    def _work(self, key, kind=""):
        time.sleep(self.median * random.Random(f"{key} {self.timing}").lognormvariate(0, 1))
        self.paid[kind + key] += 1
