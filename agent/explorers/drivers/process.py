"""A child process that is spoken to in lines, and that leaves nothing behind."""

import contextlib
import os
import selectors
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import IO

from agent.explorers.drivers.memory import MemoryWatch
from agent.explorers.drivers.scratch import Scratch
from network_store.failures import FailureKind

LONGEST_LINE = 2**25  # bytes
KEPT_STDERR = 4000  # bytes, the last
_GRACE = 1.0  # s between SIGTERM and SIGKILL
_POLL = 0.1  # s
_CHUNK = 2**16

# A killed worker cannot clean up, so this waits for its end of a pipe to close. It forks first,
# because a worker's direct children may be killed along with it.
_WATCHDOG = f"""
import contextlib, os, shutil, signal, sys, time
if os.fork() == 0 and not os.read(0, 1):
    for number in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(OSError):
            os.killpg(int(sys.argv[1]), number)
            time.sleep({_GRACE})
    shutil.rmtree(sys.argv[2], ignore_errors=True)
"""


class NoAnswer(Exception):
    """The message says what the process did instead."""

    kind = FailureKind.RANDOM


class NoAnswerInTime(NoAnswer):
    kind = FailureKind.TIMEOUT


class LineProcess:
    def __init__(
        self,
        command: Sequence[str],
        directory: str | None,
        env: Mapping[str, str],
        scratch: Scratch,
    ):
        self.scratch = scratch
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        self._child = subprocess.Popen(
            command, 0, None, pipe, pipe, pipe, cwd=directory, env=env, start_new_session=True
        )
        self._watchdog = subprocess.Popen(
            [sys.executable, "-IS", "-c", _WATCHDOG, str(self._child.pid), str(scratch.path)],
            bufsize=0,
            stdin=pipe,
            stdout=nowhere,
            stderr=nowhere,
            start_new_session=True,
        )
        self._in, self._out, self._err = map(
            _unblocked, (self._child.stdin, self._child.stdout, self._child.stderr)
        )
        self._output, self._stderr = bytearray(), b""
        self._ending, self._ended = threading.Lock(), False

    @property
    def stderr(self) -> str:
        """The end of what it wrote there during the last exchange."""
        return self._stderr.decode(errors="replace").strip()

    @property
    def left_quietly(self) -> bool:
        return self._child.poll() == 0 and not (self._output or self._ended)

    def is_ready(self) -> bool:
        """Alive, and silent since its last answer."""
        return self._child.poll() is None and not self._output and self._out.read(1) is None

    def exchange(self, line: bytes, timeout: float, memory: int | None) -> bytes:
        deadline, unsent = time.monotonic() + timeout, memoryview(line + b"\n")
        self._stderr = b""
        watch, next_look = MemoryWatch(self._child.pid, memory), time.monotonic() + _POLL
        with selectors.DefaultSelector() as selector:
            selector.register(self._in, selectors.EVENT_WRITE)
            selector.register(self._out, selectors.EVENT_READ)
            selector.register(self._err, selectors.EVENT_READ)
            while time.monotonic() < deadline:
                if time.monotonic() >= next_look:
                    watch.check()
                    next_look = time.monotonic() + _POLL / 2
                # Its children may hold the pipes open, so their closing is not waited for.
                status = self._child.poll()
                ready = [key.fileobj for key, _ in selector.select(_POLL if status is None else 0)]
                if self._in in ready and not (unsent := self._send(unsent)):
                    selector.unregister(self._in)
                if self._err in ready and not self._read_stderr():
                    selector.unregister(self._err)
                if self._out in ready:
                    self._output += (chunk := self._out.read(_CHUNK) or b"")
                    if len(self._output) > LONGEST_LINE:
                        raise NoAnswer(f"sent a reply of more than {LONGEST_LINE // 2**20} MiB")
                    if b"\n" in chunk:
                        answer, _, self._output = self._output.partition(b"\n")
                        return bytes(answer)
                    if not chunk:
                        selector.unregister(self._out)
                elif status is not None:
                    raise NoAnswer(f"{_ending(status)} before it had written a whole line")
        raise NoAnswerInTime(f"gave no answer within {timeout:.3g} s")

    def end(self) -> None:
        """With every process of its group. May be called from any thread, and again."""
        with self._ending:
            if self._ended:
                return
            self._ended = True
            for number in (signal.SIGTERM, signal.SIGKILL):
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._child.pid, number)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._child.wait(_GRACE)
            self._watchdog.communicate(b"done")

    def close(self) -> None:
        """For the thread that talks to it."""
        self.end()
        if not self._err.closed:
            self._read_stderr()
        for pipe in (self._in, self._out, self._err):
            pipe.close()
        self.scratch.remove()

    def _send(self, data: memoryview) -> memoryview:
        try:
            return data[self._in.write(data) or 0 :]
        except BrokenPipeError:
            return data[:0]

    def _read_stderr(self) -> bool:
        chunk = self._err.read(_CHUNK) or b""
        self._stderr = (self._stderr + chunk)[-KEPT_STDERR:]
        return bool(chunk)


def _unblocked(pipe: IO[bytes] | None) -> IO[bytes]:
    assert pipe is not None
    os.set_blocking(pipe.fileno(), False)
    return pipe


def _ending(status: int) -> str:
    if status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"
