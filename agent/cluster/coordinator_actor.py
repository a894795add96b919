"""The coordinator as an actor that Ray restarts."""

import threading
from concurrent.futures import Future
from typing import Any

import ray

from agent.cluster.connection import restore_home
from agent.cluster.placement import Placement
from agent.runs.folder import RunFolder
from agent.runs.lock import Lock
from network_store.journal.serialisation import JsonDict

_LOCK_PATIENCE = 60.0  # s for the client, or a dying predecessor, to let go


class CoordinatorActor:
    """Ray restarts a dead actor by running only its constructor, so the work starts there."""

    def __init__(self, folder: str, placement: Placement, detached: bool):
        restore_home()
        self._lock: Future[Lock] = Future()
        self._summary: Future[JsonDict] = Future()
        context = ray.get_runtime_context()
        itself = context.current_actor if detached else None
        arguments = (RunFolder(folder), placement, context.was_current_actor_reconstructed, itself)
        threading.Thread(target=self._work, args=arguments, daemon=True).start()

    def ready(self) -> None:
        pass

    def took_over(self) -> None:
        self._lock.result()

    def summary(self) -> JsonDict:
        return self._summary.result()

    def _work(self, folder: RunFolder, placement: Placement, recovered: bool, itself: Any) -> None:
        try:
            self._lock.set_result(folder.lock(_LOCK_PATIENCE))
            from agent.scheduling.session import coordinate

            summary = coordinate(folder, self._lock.result(), placement.make_pools, recovered)
            self._summary.set_result(summary)
        except BaseException as error:
            for future in (self._lock, self._summary):
                if not future.done():
                    future.set_exception(error)
        if itself:  # nobody else will
            ray.kill(itself)
