"""Cutting work into jobs. The cuts depend on the work alone, never on who will run it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

from simulators.kinetics.compiled.lanes import WIDTH
from simulators.kinetics.model import KineticModel

T = TypeVar("T")

_OUTPUT_VALUES = 2e7  # the most that a job should hold
_WORTH_A_JOB = 2000  # members times reactions
_JOBS = 8  # enough to share out, few enough that lanes get refilled


class RunJobs(Protocol):
    """Runs picklable jobs anywhere and returns their results in order."""

    def __call__(self, jobs: Sequence[Callable[[], T]], /) -> list[T]: ...


def run_here(jobs: Sequence[Callable[[], T]]) -> list[T]:
    return [job() for job in jobs]


def in_threads(count: int) -> RunJobs:
    """The kernels release the interpreter lock, so threads use as many cores."""

    def run(jobs: Sequence[Callable[[], T]]) -> list[T]:
        pool = ThreadPoolExecutor(count)
        try:
            return list(pool.map(lambda job: job(), jobs))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    return run if count > 1 else run_here


def batch_size(count: int, model: KineticModel, time_points: int) -> int:
    """How many of `count` solutions go in one job.

    That is a multiple of the number of lanes, unless so many would take too much memory.
    """
    wanted = max(count / _JOBS, _WORTH_A_JOB / max(model.reactions, 1))
    fitting = _OUTPUT_VALUES / (time_points * max(len(model.species), 1))
    if fitting < WIDTH:
        return max(1, int(fitting))
    return WIDTH * max(1, int(min(wanted + WIDTH - 1, fitting) // WIDTH))


def cut(count: int, size: int) -> list[list[int]]:
    return [list(range(first, min(first + size, count))) for first in range(0, count, size)]


def member_batches(model: KineticModel, time_points: int) -> list[list[int]]:
    return cut(len(model.members), batch_size(len(model.members), model, time_points))
