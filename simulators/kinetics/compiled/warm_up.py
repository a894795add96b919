"""Compiling the kernels in a background process. This module does not import Numba."""

import os
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from simulators.kinetics.compiled.cache import has_kernel, is_complete

_COMPILE = [sys.executable, "-P", "-m", "simulators.kinetics.precompile"]
_fallback = threading.Event()


def uses_fallback() -> bool:
    return _fallback.is_set()


def fall_back_if_not_compiled() -> None:
    """If the main kernels are missing, use the dense solver while another process compiles them.

    A run must not call this, since its decisions must not depend on the state of the cache.
    """
    if has_kernel("advance") and has_kernel("_project"):
        return
    _fallback.set()
    stdin, _ = os.pipe()  # the other end closes when this process ends
    streams: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
    with warnings.catch_warnings(action="ignore"):  # Popen warns of a child that outlives it
        subprocess.Popen([*_COMPILE, "fallback"], stdin=stdin, start_new_session=True, **streams)
    os.close(stdin)


@contextmanager
def warming_up() -> Iterator[None]:
    """Compile the kernels in another process while the block runs, unless they are cached."""
    if is_complete():
        yield
        return
    # In a process session of its own, the child does not print a traceback on Ctrl-C.
    with subprocess.Popen(_COMPILE, stdin=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            yield
        finally:
            process.kill()
