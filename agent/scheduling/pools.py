"""What the coordinator asks of its workers, wherever they are, and the pool that needs no Ray."""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, Protocol

from agent.explorers.interface import CallError
from network_store.failures import FailureKind

Work = Callable[[Any], Any]
"""It is called with the worker's explorer, or with None on an integrator."""


class NoWorkers(RuntimeError):
    """The work cannot be run anywhere."""


class Pool(Protocol):
    """Workers that take one call each at a time. No method waits."""

    @property
    def size(self) -> int:
        """How many workers it can have as things stand."""

    def vacancies(self, needed: int, welcome: int = 0) -> int:
        """How many calls can start now.

        It asks the cluster to grow for the `needed` ones; `welcome` ones only use what is there.
        """

    def nodes(self, count: int) -> list[str]:
        """The names of the machines on which the next calls will start."""

    def start(self, id: str, work: Work) -> None: ...

    def replace_resident(self, resident: Any) -> None:
        """Give the calls that start from now on another explorer."""

    def collect(self) -> list[tuple[str, Any]]:
        """The calls that have ended, each with its value or a CallError."""

    def abandon(self, id: str) -> None: ...

    def close(self) -> None: ...


def attempt(work: Work, resident: Any) -> Any:
    """Run `work` on the worker. An exception is returned as a CallError."""
    try:
        return work(resident)
    except CallError as error:
        return CallError(error.failure.reason, error.failure.kind, error.files)  # It must pickle.
    except Exception as error:
        return CallError(f"{type(error).__name__}: {error}", FailureKind.RANDOM)


class ThreadPool:
    """Threads of this process. `wake` is called whenever one has an answer."""

    def __init__(self, resident: Any, wake: Callable[[], None], size: int = 1):
        self._resident, self._wake, self.size = resident, wake, size
        self._answers: dict[str, Future[Any]] = {}

    def vacancies(self, needed: int, welcome: int = 0) -> int:
        return self.size - len(self._answers)

    def nodes(self, count: int) -> list[str]:
        return [socket.gethostname()] * count

    def start(self, id: str, work: Work) -> None:
        answer = self._answers[id] = Future[Any]()
        answer.add_done_callback(lambda _: self._wake())
        task = partial(attempt, work, self._resident)
        threading.Thread(target=lambda: answer.set_result(task()), daemon=True).start()

    def replace_resident(self, resident: Any) -> None:
        self._resident = resident

    def collect(self) -> list[tuple[str, Any]]:
        ended = [id for id, answer in self._answers.items() if answer.done()]
        return [(id, self._answers.pop(id).result()) for id in ended]

    def abandon(self, id: str) -> None:
        """A thread cannot be killed: it runs on, and its answer is ignored."""
        del self._answers[id]

    def close(self) -> None:
        pass
