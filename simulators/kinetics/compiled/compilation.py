"""The decorators that compile kernels, and the loading of their machine code from the cache."""

import functools
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock, Timeout
from numba.core import event
from numba.core.caching import FunctionCache

from simulators.kinetics.compiled.cache import cache_folder

# Kernels allocate nothing, so they can do without reference counts, which cost more than a
# small network's arithmetic.
_jit = functools.partial(
    numba.njit, _nrt=False, error_model="numpy", nogil=True, no_cfunc_wrapper=True
)
kernel = _jit(no_cpython_wrapper=True)
inline_kernel = _jit(no_cpython_wrapper=True, forceinline=True)
# The compiler may reorder the sums in these, and so can vectorise them.
summing_kernel = _jit(no_cpython_wrapper=True, fastmath={"reassoc", "contract"})

_first_call = threading.Lock()
_SILENT_WAIT = 8.0  # s


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a kernel that Python calls. It is compiled for each `ndim` of its first argument."""
    dispatcher = _jit(function)
    ready: set[int] = set()

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if arguments[0].ndim not in ready:
            with _first_call:
                _load_or_compile(dispatcher, arguments)
                ready.add(arguments[0].ndim)
        return dispatcher(*arguments)

    return call


def _load_or_compile(dispatcher: Any, arguments: tuple[Any, ...]) -> None:
    folder = cache_folder()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher._cache = _QuickCache(dispatcher.py_func)
    finally:
        numba.config.CACHE_DIR = users_folder
    held = _locked(folder / f"{dispatcher.__name__}.lock")
    with held, event.install_listener("numba:compile", _ANNOUNCER):
        dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments))


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first preparing the compiler, which takes 0.25 s."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _locked(path: Path) -> AbstractContextManager[object]:
    """If several workers start at once, one compiles and the others load its result."""
    # A marker file in place of flock would block for ever once a process has left it behind.
    lock = FileLock(path, fallback_to_soft=False)
    try:
        return lock.acquire(timeout=_SILENT_WAIT)
    except Timeout:
        print("kinscout: waiting for another process to compile the integrator", file=sys.stderr)
        return lock.acquire()
    except OSError:
        return nullcontext()


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            message = "kinscout: compiling parts of the integrator (each once, under a minute)"
            print(message, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


_ANNOUNCER = _Announcer()
