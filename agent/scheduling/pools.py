"""What the coordinator asks of its workers, wherever they are, and the pool that needs no Ray."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

from agent.explorers.interface import NO_FILES, Files, OutOfMemory, Setback, TrialFailure

Work = Callable[[Any], Any]
"""Is given the worker's resident: its explorer, or None on an integrator."""


class Failure(NamedTuple):
    reason: str
    final: bool = False  # trying again would not help
    shared: bool = False  # any of the calls that ran may have caused it
    files: Files = NO_FILES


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

    def start(self, id: str, work: Work) -> None: ...

    def collect(self) -> list[tuple[str, Any]]:
        """The calls that have ended, each with its value or a Failure."""

    def abandon(self, id: str) -> None: ...

    def close(self) -> None: ...


def attempt(work: Work, resident: Any) -> Any:
    """Runs on the worker, and turns an exception into a Failure."""
    try:
        return work(resident)
    except TrialFailure as failure:
        return Failure(str(failure), final=True, files=failure.files)
    except OutOfMemory as shortage:
        return Failure(str(shortage), shared=True)
    except Exception as error:
        return Failure(
            f"{type(error).__name__}: {error}",
            files=error.files if isinstance(error, Setback) else {},
        )


class ThreadPool:
    """Threads of this process. `wake` is called whenever one has an answer."""

    def __init__(self, resident: Any, wake: Callable[[], None], size: int = 1):
        self._resident, self._wake, self.size = resident, wake, size
        self._answers: dict[str, Future[Any]] = {}

    def vacancies(self, needed: int, welcome: int = 0) -> int:
        return self.size - len(self._answers)

    def start(self, id: str, work: Work) -> None:
        answer = self._answers[id] = Future[Any]()
        answer.add_done_callback(lambda _: self._wake())
        threading.Thread(
            target=lambda: answer.set_result(attempt(work, self._resident)), daemon=True
        ).start()

    def collect(self) -> list[tuple[str, Any]]:
        ended = [id for id, answer in self._answers.items() if answer.done()]
        return [(id, self._answers.pop(id).result()) for id in ended]

    def abandon(self, id: str) -> None:
        """A thread cannot be killed: it runs on, and its answer is ignored."""
        del self._answers[id]

    def close(self) -> None:
        pass
