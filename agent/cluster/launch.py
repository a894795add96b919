"""Putting a run's coordinator on Ray."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from agent.cluster.connection import connected
from agent.machine import available_cores
from agent.runs.folder import RunFolder
from agent.runs.ledger import Replay
from agent.runs.lock import Lock
from agent.runs.status import summarise
from network_store.records import Record
from simulators.kinetics.warm_up import warming_up

# The journal ends a run whose coordinator keeps dying; this is for one that cannot even read it.
COORDINATOR_RESTARTS = 100


def launch(
    folder: RunFolder, lock: Lock, workers: int | None, address: str | None, detach: bool
) -> Callable[[], Record]:
    """Hands `lock` on to a coordinator actor. Returns the function that waits for its summary."""
    with ExitStack() as unless_launched:
        if not detach:
            unless_launched.enter_context(warming_up())
        cpus = max(workers or 0, available_cores())
        private = unless_launched.enter_context(connected(address, cpus))
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        from agent.cluster.coordinator_actor import CoordinatorActor
        from agent.cluster.placement import Placement

        # Only this node is sure to see the run's folder.
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        actor: Any = (
            ray.remote(CoordinatorActor)
            .options(
                num_cpus=0,
                max_restarts=COORDINATOR_RESTARTS,
                max_task_retries=COORDINATOR_RESTARTS,
                scheduling_strategy=here,
                lifetime="detached" if detach else None,
            )
            .remote(str(folder.path), Placement(workers, private), detach)
        )
        ray.get(actor.ready.remote())
        lock.release()
        ray.get(actor.took_over.remote())
        connection = unless_launched.pop_all()

    def finish() -> Record:
        with connection:
            try:
                summary: Record = ray.get(actor.summary.remote())
            except ray.exceptions.RayError as error:
                state = Replay(folder).state
                cause = (
                    "it was asked to stop"
                    if folder.stop_request()
                    else (f"its coordinator was lost: {str(error).strip().splitlines()[0]}")
                )
                return state.summary or summarise(state, "stopped", cause)
            ray.kill(actor)
            return summary

    return finish
