"""How much of this machine may be used."""

import os


def available_cores() -> int:
    """Those that a batch system or `taskset` leaves to this process."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
