"""Explorers that leave their calculations to a driver."""

import hashlib
from collections.abc import Mapping
from itertools import combinations_with_replacement, product

from agent.explorers.drivers.driver import Driver
from agent.explorers.interface import Explorer, Findings, RefinementResult, Trial
from agent.explorers.stored import StoredExplorer
from network_store import InputError, Network, Reaction, Species
from network_store.energies.records import EnergyRecord


class RefiningByDriver(Explorer):
    driver: Driver

    def _use(self, driver: Driver) -> None:
        self.driver = driver
        self.levels, self.warnings = driver.levels, driver.warnings

    def level_fingerprints(self) -> list[str]:
        return self.driver.level_fingerprints

    def refine(
        self,
        entry: Species | Reaction,
        species: Mapping[str, Species],
        level: int = 1,
        previous: EnergyRecord | None = None,
    ) -> RefinementResult:
        return self.driver.refine(entry, species, level, previous)

    def lacking_here(self) -> str:
        return self.driver.lacking_here()

    def close(self) -> None:
        self.driver.close()


class DrivenExplorer(RefiningByDriver):
    costly_trials = True

    def __init__(self, driver: Driver, reactants: Network):
        self._use(driver)
        self._reactants = reactants

    def reactants(self) -> Network:
        return self._reactants.copy()

    def fingerprint(self) -> str:
        return self.driver.fingerprint

    def trials(self, network: Network, new: list[str], old: list[str]) -> list[Trial]:
        if self.driver.description.lists_trials:
            known = network.species
            return self.driver.trials([known[name] for name in new], [known[name] for name in old])
        groups = (*zip(new), *combinations_with_replacement(new, 2), *product(old, new))
        return [Trial(" + ".join(names), names) for names in map(sorted, groups)]

    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings:
        return self.driver.run(trial, species)


class RefinedStoredExplorer(RefiningByDriver, StoredExplorer):
    """A stored network whose critical energies a driver refines."""

    def __init__(self, network: Network, driver: Driver):
        if not driver.levels:
            raise InputError("[explorer.refiner]: the driver's description names no refinement")
        StoredExplorer.__init__(self, network)
        self._use(driver)

    def fingerprint(self) -> str:
        geometries = [each.geometry for each in self._network.species.values()]
        geometries += [each.geometry for each in self._network.reactions.values()]
        parts = (super().fingerprint(), self.driver.fingerprint, geometries)
        return hashlib.sha256(repr(parts).encode()).hexdigest()
