"""Putting a run's coordinator on Ray."""

from collections.abc import Callable
from concurrent.futures import wait
from contextlib import ExitStack
from typing import Any

from agent.cluster.connection import connected
from agent.machine import available_cores
from agent.runs.folder import RunFolder
from agent.runs.journal import Replay
from agent.runs.lock import Lock
from agent.runs.status import summarise
from network_store.journal.serialisation import JsonDict
from simulators.kinetics.compiled.warm_up import warming_up

# The journal ends a run whose coordinator keeps dying; this is for one that cannot even read it.
COORDINATOR_RESTARTS = 100
_LOOKS, _LOOK_SECONDS = 4, 0.5


def launch(
    folder: RunFolder, lock: Lock, workers: int | None, address: str | None, detach: bool
) -> Callable[[], JsonDict]:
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

    def finish() -> JsonDict:
        with connection:
            answer, absent = actor.summary.remote().future(), 0
            # A signal that stops the run may end Ray too, and then no answer ever comes.
            while absent < _LOOKS and not wait([answer], _LOOK_SECONDS).done:
                is_over = folder.stop_request() or folder.summary.exists()
                absent = absent + 1 if is_over and not folder.is_locked() else 0
            if answer.done() and not answer.exception():
                ray.kill(actor)
                summary: JsonDict = answer.result()
                return summary
            cause = "it was asked to stop"
            if answer.done() and not folder.stop_request():
                cause = (
                    f"its coordinator was lost: {str(answer.exception()).strip().splitlines()[0]}"
                )
            state = Replay(folder).state
            return state.summary or summarise(state, "stopped", cause)

    return finish
