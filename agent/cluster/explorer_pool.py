"""The pool of explorers, which reserve their resources and can lend their cores."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import ray

from agent.cluster.actors import ExplorerActor
from agent.cluster.capacity import SURVEY_SECONDS
from agent.cluster.pools import ActorPool, PooledActor
from agent.explorers.interface import Explorer
from agent.machine import available_cores

_STARTED_AT_ONCE = 16


class ExplorerPool(ActorPool):
    """If it `lends`, idle workers lend their cores to the busy ones on their node."""

    role = "explorer"

    def __init__(
        self,
        explorer: Explorer,
        needs: dict[str, float],
        most: float,
        private: bool,
        wake: Callable[[], None],
        notify: Callable[[str], None],
        lends: bool = False,
    ):
        super().__init__(needs, most, private, wake, notify)
        self._lends, self._cpus, self._lent_at = lends, int(needs["CPU"]), 0.0
        self._cores = available_cores()
        self._explorer, custom = ray.put(explorer), dict(needs)
        self._kind = ray.remote(ExplorerActor)
        self._needs: dict[str, Any] = {
            "num_cpus": custom.pop("CPU"),
            "num_gpus": custom.pop("GPU", None),
            "memory": custom.pop("memory", None),
            "resources": custom,
            "scheduling_strategy": "SPREAD",
            "max_concurrency": 1 + lends,
        }

    def vacancies(self, needed: int, welcome: int = 0) -> int:
        if self._lends and time.monotonic() > self._lent_at + SURVEY_SECONDS:
            self._lend()
        return super().vacancies(needed, welcome)

    def _lend(self) -> None:
        self._lent_at = time.monotonic()
        busy = Counter(worker.host for worker in self._busy.values())
        held = busy + Counter(worker.host for worker in self._idle)
        on_this_machine = min(self.size, self._cores // self._cpus)
        for worker in self._busy.values():
            room = on_this_machine if self._private else held[worker.host]
            if (share := max(room // busy[worker.host], 1)) != worker.share:
                worker.share = share
                worker.actor.use_cores.remote(share * self._cpus)

    def _spare(self) -> list[PooledActor]:
        """On a shared cluster, only a worker's reservation keeps other jobs off its lent cores."""
        borrowing = {worker.host for worker in self._busy.values() if worker.share > 1}
        return [worker for worker in self._idle if self._private or worker.host not in borrowing]

    def replace_resident(self, resident: Any) -> None:
        self._explorer = ray.put(resident)
        super().replace_resident(resident)

    def _create(self) -> PooledActor | None:
        if time.monotonic() < self._avoided[None]:
            return None
        # On one machine, many that start at once would take the cores from the running work.
        is_crowded = self._private and len(self._workers()) >= max(self._cores, _STARTED_AT_ONCE)
        if is_crowded and self._starting:
            return None
        unfit = ",".join(self._capacity.unfit)
        elsewhere = {"label_selector": {"ray.io/node-id": f"!in({unfit})"}} if unfit else {}
        return PooledActor(self._kind.options(**self._needs, **elsewhere).remote(self._explorer))
