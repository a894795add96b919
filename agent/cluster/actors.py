"""The actors that do the work. Their logic lives elsewhere, free of Ray."""

import os
import socket
from importlib import import_module
from typing import Any, NamedTuple

import ray

from agent.cluster.connection import restore_home
from agent.explorers.drivers.scratch import Scratch
from agent.scheduling.pools import Work, attempt
from simulators.kinetics.compiled.cache import is_complete


class Unfit(NamedTuple):
    node: str
    reason: str


class Worker:
    def __init__(self, resident: Any):
        restore_home()
        self._resident = resident

    def ready(self) -> Unfit | str:
        """Return the name of its machine, if it can work there."""
        return socket.gethostname()

    def perform(self, work: Work) -> Any:
        return attempt(work, self._resident)


# The names show in process lists and in Ray's dashboard.
class IntegratorActor(Worker):
    def __init__(self, resident: None):
        super().__init__(resident)
        # Numba and the kernels load while the explorers start.
        import_module("simulators.analysis.propagation.formation")
        if is_complete():
            import_module("simulators.kinetics.precompile").compile_kernels(fallback=False)


class ExplorerActor(Worker):
    def __init__(self, resident: Any):
        super().__init__(resident)
        if not ray.get_runtime_context().get_accelerator_ids().get("GPU"):
            os.environ["CUDA_VISIBLE_DEVICES"] = ""  # Ray would show it the others' GPUs.

    def use_cores(self, cores: int) -> None:
        Scratch.tell_cores(cores)

    def ready(self) -> Unfit | str:
        if not (lack := self._resident.lacking_here()):
            return super().ready()
        address = ray.util.get_node_ip_address()
        return Unfit(ray.get_runtime_context().get_node_id(), f"node {address}: {lack}")
