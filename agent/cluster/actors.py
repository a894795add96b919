"""The actors that do the work. Their logic lives elsewhere, free of Ray."""

from typing import Any

from agent.cluster.connection import restore_home
from agent.coordination.pools import Work, attempt


class Worker:
    def __init__(self, resident: Any):
        restore_home()
        self._resident = resident

    def ready(self) -> None:
        pass

    def perform(self, work: Work) -> Any:
        return attempt(work, self._resident)


# The names show in process lists and in Ray's dashboard.
class IntegratorActor(Worker):
    pass


class ExplorerActor(Worker):
    pass
