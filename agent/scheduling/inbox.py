"""How other threads reach the event loop, which alone touches the journal and the pools.

Whatever takes long, such as an assessment or a question to a driver, is a task in a thread.
"""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class Closed(BaseException):
    """The loop has ended. No Exception, so that it unwinds a task through any handler."""


class Inbox:
    def __init__(self) -> None:
        self._posts: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._awaited: set[Future[Any]] = set()
        self._guard, self._closed = threading.Lock(), False

    def wake(self) -> None:
        self._posts.put(None)

    def post(self, action: Callable[[], None]) -> None:
        self._posts.put(action)

    def ask(self, action: Callable[[Future[T]], None]) -> T:
        """For a task: has the loop run `action`, and waits until the reply that it got is set."""
        reply: Future[T] = Future()
        with self._guard:
            if self._closed:
                raise Closed
            self._awaited.add(reply)
        self.post(lambda: action(reply))
        try:
            return reply.result()
        finally:
            with self._guard:
                self._awaited.discard(reply)

    def spawn(self, task: Callable[[], T], then: Callable[[T], None]) -> None:
        """The loop calls `then` with the task's value, or raises its exception."""
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                outcome.set_result(task())
            except BaseException as error:
                outcome.set_exception(error)
            self.post(lambda: then(outcome.result()))

        threading.Thread(target=run, daemon=True).start()

    def handle(self, patience: float) -> None:
        """Waits for something to come, and deals with all that is there by then."""
        try:
            posts = [self._posts.get(timeout=patience)]
        except queue.Empty:
            return
        posts += [self._posts.get() for _ in range(self._posts.qsize())]
        for action in filter(None, posts):
            action()

    def close(self) -> None:
        with self._guard:
            self._closed = True
            for reply in self._awaited:
                if not reply.done():
                    reply.set_exception(Closed())
