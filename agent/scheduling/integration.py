"""Handing the jobs of assessments and analyses to the integrators."""

import heapq
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any, TypeVar

from agent.explorers.interface import CallError
from agent.scheduling.inbox import Inbox
from agent.scheduling.pools import NoWorkers, Pool

T = TypeVar("T")

_RETRIES = 3


@dataclass
class _Batch:
    jobs: Sequence[Callable[[], Any]]
    reply: Future[list[Any]]
    results: dict[int, Any] = field(default_factory=dict)


@dataclass(order=True)
class _Job:
    optional: bool
    number: int
    batch: _Batch = field(compare=False)
    index: int = field(compare=False)
    failures: int = field(default=0, compare=False)


class Integrations:
    """Jobs are cheap to repeat, so they are not journalled and no stop waits for them."""

    def __init__(self, pool: Pool, inbox: Inbox, notify: Callable[[str], None]):
        self._pool, self._inbox, self._notify = pool, inbox, notify
        self._waiting: list[_Job] = []
        self._running: dict[str, _Job] = {}
        self._numbers = count()

    def run(self, jobs: Sequence[Callable[[], T]], /, optional: bool = False) -> list[T]:
        """For a task. `optional` jobs give way to all others."""
        return self._inbox.ask(partial(self._accept, jobs, optional)) if jobs else []

    def collect(self) -> None:
        for id, value in self._pool.collect():
            job = self._running.pop(id)
            batch = job.batch
            if batch.reply.done():
                continue
            if not isinstance(value, CallError):
                batch.results[job.index] = value
                if len(batch.results) == len(batch.jobs):
                    batch.reply.set_result([batch.results[i] for i in range(len(batch.jobs))])
            elif job.failures < _RETRIES:
                job.failures += 1
                heapq.heappush(self._waiting, job)
                self._notify(f"integration {job.index} is tried again: {value}")
            else:
                cause = f"an integration failed on every attempt: {value}"
                batch.reply.set_exception(NoWorkers(cause))

    def dispatch(self) -> None:
        for _ in range(min(len(self._waiting), self._pool.vacancies(len(self._waiting)))):
            job = heapq.heappop(self._waiting)
            self._running[str(job.number)] = job
            self._pool.start(str(job.number), partial(_run_job, job.batch.jobs[job.index]))

    def _accept(
        self, jobs: Sequence[Callable[[], T]], optional: bool, reply: Future[list[T]]
    ) -> None:
        batch = _Batch(jobs, reply)
        for index in range(len(jobs)):
            heapq.heappush(self._waiting, _Job(optional, next(self._numbers), batch, index))


def _run_job(job: Callable[[], T], _resident: None) -> T:
    return job()
