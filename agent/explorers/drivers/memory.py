"""Ending a driver that takes too much memory, before Ray or the system ends something else.

Ray kills workers until their own memory covers the shortage. It does not count their drivers',
so one greedy driver would cost every worker on its node, and the coordinator.
"""

import contextlib
import os
import time
from collections import Counter
from collections.abc import Iterable

import psutil

from agent.explorers.drivers.scratch import Scratch
from agent.explorers.interface import CallError
from agent.machine import memory_limits
from network_store.failures import FailureKind

MARK = "KINSCOUT_DRIVER"
"""Is in the environment of every driver, so that those of one machine can be compared."""

_RAY_THRESHOLD = 0.95  # of the memory, unless its variable says otherwise
_MARGIN = 0.005  # of the memory
_FORESIGHT = 0.5  # s; Ray looks four times a second
_BLAMELESS = 0.01  # of the memory
_FOR_LENT_CORES = 1e9  # bytes for their threads and processes, which must not fail a calculation
_SEARCH_SHARE = 0.01  # of the time, for finding a driver's children among all processes


class OverTheLimit(CallError):
    """The driver has taken more memory than `explorer.memory` allows."""


class MemoryWatch:
    """For one request. `limit` is in bytes."""

    def __init__(self, pid: int, limit: int | None):
        self._pid, self._limit = pid, limit
        self._threshold = float(os.environ.get("RAY_memory_usage_threshold", _RAY_THRESHOLD))  # noqa: SIM112
        self._family: list[psutil.Process] = []
        self._next_search = 0.0
        self._used: list[int] = []
        self._looked = time.monotonic()

    def check(self) -> None:
        limit = self._limit or 0
        allowed = limit + _FOR_LENT_CORES * Scratch.has_borrowed
        # Resident sizes are quick to read, but count what the processes share for each of them.
        suspect = limit and _size(self._own_processes()) > allowed
        if suspect and (size := _size(self._family, exact=True)) > allowed:
            raise OverTheLimit(
                f"it took {_shown(size)} of memory, and explorer.memory allows {_shown(limit)}",
                FailureKind.RESOURCES,
            )
        if total := self._running_out():
            for session, size in _sizes_of_drivers().most_common(1):
                if session == self._pid and size > _BLAMELESS * total:
                    raise CallError(
                        f"the machine's {_shown(total)} of memory ran out, and with {_shown(size)} "
                        "this was its largest trial; explorer.memory reserves room for each",
                        FailureKind.SHORTAGE,
                    )

    def _running_out(self) -> int:
        """The size of the memory that is about to pass Ray's threshold; 0 if none is."""
        limits, now = memory_limits(), time.monotonic()
        before, self._used = self._used, [limit.used for limit in limits]
        ahead, self._looked = _FORESIGHT / max(now - self._looked, 1e-3), now
        if len(before) != len(limits):
            before = self._used
        for (total, used), earlier in zip(limits, before, strict=True):
            if used + ahead * max(used - earlier, 0) > (self._threshold - _MARGIN) * total:
                return total
        return 0

    def _own_processes(self) -> list[psutil.Process]:
        if (start := time.monotonic()) > self._next_search:
            with contextlib.suppress(psutil.Error):
                driver = psutil.Process(self._pid)
                self._family = [driver, *driver.children(recursive=True)]
            self._next_search = start + (time.monotonic() - start) / _SEARCH_SHARE
        return self._family


def _size(processes: Iterable[psutil.Process], exact: bool = False) -> int:
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            sizes = process.memory_full_info() if exact else process.memory_info()
            total += getattr(sizes, "pss", sizes.rss)
    return total


def _sizes_of_drivers() -> Counter[int]:
    """By session, which a driver leads."""
    sizes = Counter[int]()
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if MARK in process.environ():
                sizes[os.getsid(process.pid)] += _size([process])
    return sizes


def _shown(size: float) -> str:
    return f"{size / 1e9:.3g} GB"
