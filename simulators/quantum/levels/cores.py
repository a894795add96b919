"""The threads of a DFT calculation, whose number may change from one SCF to the next."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")

_MOST_LENT = 8  # This is a guess of where the serial part of an SCF ends the gain.


def available() -> int:
    """Return the driver's own cores, or more while idle workers lend theirs."""
    own = int(os.environ.get("KINSCOUT_CPUS", "1"))
    try:
        lent = int(Path(os.environ["KINSCOUT_SCRATCH"], "cores").read_text())
    except (KeyError, OSError, ValueError):
        return own
    return max(own, min(lent, _MOST_LENT))


def limit_blas() -> None:
    """The threads of BLAS would spin, and take the cores from those of PySCF and `in_parallel`."""
    from threadpoolctl import threadpool_limits

    if "KINSCOUT_CPUS" in os.environ:
        threadpool_limits(1, "blas")


def in_parallel(function: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
    """Yield the values in order, so that their sum does not depend on the number of threads.

    PySCF's own threads get no lent cores, since its sums do depend on their number.
    """
    from pyscf import lib

    if (threads := available()) == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads, initializer=lib.num_threads, initargs=(1,)) as pool:
        yield from pool.map(function, items)
