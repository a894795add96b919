"""Explorers that leave their calculations to a driver."""

import hashlib
from collections.abc import Collection, Mapping
from itertools import combinations_with_replacement, product
from typing import TYPE_CHECKING

from agent.explorers.barriers import limit_barriers
from agent.explorers.drivers.driver import Driver
from agent.explorers.interface import Explorer, Findings, Trial
from agent.explorers.stored import StoredExplorer
from network_store import InputError, Network, Reaction, Species
from network_store.network import Floats

if TYPE_CHECKING:
    from simulators.analysis.structures import Structure


class RefiningByDriver(Explorer):
    driver: Driver

    def _employ(self, driver: Driver) -> None:
        self.driver = driver
        self.refinement = driver.description.refinement
        self.warnings = tuple(driver.description.warnings)

    def refine(self, structure: Species | Reaction, species: Mapping[str, Species]) -> Floats:
        return self.driver.refine(structure, species)

    def reconcile(
        self, first: Network, better: Network, refined: Collection["Structure"]
    ) -> Network:
        from agent.explorers.shifts import carry_shifts  # spares every worker SciPy

        network = carry_shifts(first, better, refined)
        if self.driver.diffusion_limit:
            limit_barriers(network, self.driver.diffusion_limit, self.driver.temperature)
        return network

    def close(self) -> None:
        self.driver.close()


class DrivenExplorer(RefiningByDriver):
    costly_trials = True

    def __init__(self, driver: Driver, reactants: Network):
        self._employ(driver)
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
        if driver.description.refinement is None:
            raise InputError("[explorer.refiner]: the driver's description names no refinement")
        StoredExplorer.__init__(self, network)
        self._employ(driver)

    def fingerprint(self) -> str:
        geometries = [each.geometry for each in self._network.species.values()]
        geometries += [each.geometry for each in self._network.reactions.values()]
        parts = (super().fingerprint(), self.driver.fingerprint, geometries)
        return hashlib.sha256(repr(parts).encode()).hexdigest()
