"""Using the cores of a calculation, whose number may change while it runs."""

import ctypes
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
U = TypeVar("U")

_MOST_LENT = 8  # This is a guess of where the serial part of an SCF ends the gain.
_PORTIONS = 8  # for each process, so that they end at about the same time
_PR_SET_PDEATHSIG = 1
_forked_task: Callable[[int], Any] | None = None  # Only a child of `map_in_processes` has one.


def available() -> int:
    """Return the driver's own cores, or more while idle workers lend theirs."""
    own = int(os.environ.get("KINSCOUT_CPUS", "1"))
    try:
        lent = int(Path(os.environ["KINSCOUT_SCRATCH"], "cores").read_text())
    except (KeyError, OSError, ValueError):
        return own
    return max(own, min(lent, _MOST_LENT))


def limit_blas() -> None:
    """The threads of BLAS would spin, and take the cores from ours and from those of PySCF."""
    from threadpoolctl import threadpool_limits

    if "KINSCOUT_CPUS" in os.environ:
        threadpool_limits(1, "blas")


def map_in_threads(function: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
    """Yield the values in order, so that their sum does not depend on the number of threads.

    PySCF's own threads get no lent cores, since its sums do depend on their number.
    """
    from pyscf import lib

    if (threads := available()) == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads, initializer=lib.num_threads, initargs=(1,)) as pool:
        yield from pool.map(function, items)


def map_in_processes(function: Callable[[T], U], items: Sequence[T]) -> list[U]:
    """Map in forked processes, for code that is not safe in threads. Side effects may be lost.

    Only Linux can fork safely beside numerical libraries, so other systems use one core.
    """
    count = min(available(), len(items))
    if count > 1 and sys.platform == "linux" and not _forked_task:
        context, portion = multiprocessing.get_context("fork"), len(items) // (_PORTIONS * count)
        given = (lambda index: function(items[index]),)
        # If memory is too short for the copies, this process does the work alone.
        with (
            suppress(OSError, BrokenExecutor),
            ProcessPoolExecutor(count, context, _begin_as_child, given) as pool,
        ):
            return list(pool.map(_run_in_child, range(len(items)), chunksize=portion or 1))
    return [function(item) for item in items]


def _begin_as_child(task: Callable[[int], Any]) -> None:
    global _forked_task
    _forked_task = task
    if os.environ.get("KINSCOUT_CPUS") != "1":
        limit_blas()
    # A child that outlived a crashed driver would hold its pipe open, and so hide the crash.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _run_in_child(index: int) -> Any:
    assert _forked_task
    return _forked_task(index)
