"""The two pools of a run on Ray."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from agent.cluster.explorer_pool import ExplorerPool
from agent.cluster.pools import IntegratorPool
from agent.explorers.interface import Explorer
from agent.machine import available_cores
from agent.scenario.settings import Scenario
from agent.scheduling.pools import Pool
from network_store import InputError
from simulators.quantum.settings import Theory

_FIRST_EXPLORERS = 32


@dataclass(frozen=True)
class Placement:
    workers: int | None  # the most of each kind
    private: bool  # whether kinscout has started this cluster, on one machine

    def make_pools(
        self,
        scenario: Scenario,
        explorer: Explorer,
        wake: Callable[[], None],
        notify: Callable[[str], None],
    ) -> tuple[Pool, Pool]:
        explorer.close()  # The workers start their own drivers, so this one would only hold memory.
        settings, most = scenario.explorer, self.workers or math.inf
        needs = {"CPU": float(settings.cpus), **settings.resources}
        needs |= {"memory": settings.memory} if settings.memory else {}
        if "object_store_memory" in needs:
            raise InputError("explorer.resources: Ray reserves no object_store_memory; remove it")
        # Explorers may wait for other machines; integrators need a real core each.
        cores = available_cores() if self.private else math.inf
        integrators = IntegratorPool(min(most, cores), self.private, wake, notify)
        driver = getattr(settings, "refiner", None) or settings
        lends = isinstance(driver, Theory)  # Only this driver can use cores that come and go.
        explorers = ExplorerPool(explorer, needs, most, self.private, wake, notify, lends)
        # An actor takes seconds to start, so those that will be wanted start now.
        integrators.vacancies(0, welcome=1)
        explorers.vacancies(0, welcome=_FIRST_EXPLORERS if explorer.costly_trials else 1)
        return integrators, explorers
