"""Compiling ahead of need. Cheap to import, and cheap to call once it has been done."""

import os
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from simulators.kinetics.compiled.cache import cache_folder

_COMPILE = [sys.executable, "-P", "-m", "simulators.kinetics.precompile"]
_hurried = threading.Event()


def is_hurried() -> bool:
    return _hurried.is_set()


def hurry() -> None:
    """If the kernels are not there yet, let this process solve small work without them, and leave
    another to compile them. Never for a run, whose decisions must not depend on the way."""
    if all(any(cache_folder().glob(f"*/*{name}-*.nbi")) for name in (".advance", "._balance")):
        return
    _hurried.set()
    silent: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
    until_we_end, _ = os.pipe()  # its other end closes with this process
    with warnings.catch_warnings(action="ignore"):  # that it is still running
        subprocess.Popen(
            [*_COMPILE, "hurried"], stdin=until_we_end, start_new_session=True, **silent
        )
    os.close(until_we_end)


@contextmanager
def warming_up() -> Iterator[None]:
    """Compile meanwhile in another process, which says so where the user can see it."""
    if (cache_folder() / "complete").exists():
        yield
        return
    # Its own session, so that Ctrl-C does not make it print a traceback.
    with subprocess.Popen(_COMPILE, stdin=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            yield
        finally:
            process.kill()
