"""How much of this machine may be used, within the limits of a container or a batch job."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

OWN_GROUPS = Path("/proc/self/cgroup")
GROUP_ROOT = Path("/sys/fs/cgroup")

# By version of cgroups: the limit, the usage, and the prefix of the keys in memory.stat.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


class Memory(NamedTuple):
    """In bytes. File caches do not count as used, since the system gives them up."""

    total: int
    used: int


def available_cores() -> int:
    """Those that `taskset`, a batch system and a container's quota leave to this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, *(math.ceil(quota) for quota in _cpu_quotas()), 2**31))


def memory_limits() -> list[Memory]:
    """The machine's, and that of each enclosing group that has less."""
    machine = psutil.virtual_memory()
    limits = [Memory(machine.total, machine.total - machine.available)]
    for group in _groups("memory"):
        for limit, usage, prefix in _MEMORY_FILES:
            with contextlib.suppress(OSError, ValueError, KeyError):
                if (total := int((group / limit).read_text())) < machine.total:
                    lines = (group / "memory.stat").read_text().splitlines()
                    sizes = dict(line.split() for line in lines)
                    cache = sum(int(sizes[f"{prefix}{age}_file"]) for age in ("active", "inactive"))
                    limits.append(Memory(total, int((group / usage).read_text()) - cache))
    return limits


def _cpu_quotas() -> Iterator[float]:
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):  # no limit is written "max", or -1
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                if quota > 0:
                    yield quota / period


def _groups(controller: str) -> Iterator[Path]:
    """This process's group and those around it. A container may see only the root, as its own."""
    try:
        lines = OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            root, own = GROUP_ROOT / (controller if controllers else ""), Path(path.lstrip("/"))
            yield from (root / group for group in (own, *own.parents))
