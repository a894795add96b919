"""Requests to a driver, whose process is kept from one to the next for as long as it behaves."""

import json
import os
import socket
import threading
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeVar

import msgpack

from agent.explorers.drivers.host import PROTOCOL
from agent.explorers.drivers.memory import MARK, OverTheLimit
from agent.explorers.drivers.process import LineProcess, NoAnswer
from agent.explorers.drivers.scratch import NoScratch, Scratch
from agent.explorers.interface import CallError, Files
from network_store import InputError
from network_store.failures import FailureKind
from network_store.journal import store
from network_store.journal.serialisation import JsonDict

T = TypeVar("T")

_CORE_VARIABLES = ("KINSCOUT_CPUS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PYSCF_SHARE = 0.7  # of the memory: PySCF plans by its limit, and overshoots it
_OWN_DEADLINE = 0.9  # of the time-out: the driver must be ended, and its stderr read, before that
_LONGEST_ERROR = 2000  # characters
_KINDS = {kind.value: kind for kind in FailureKind}


@dataclass(frozen=True)
class Launch:
    command: list[str]
    directory: str | None
    cpus: int
    timeout: float  # s for a request that gives none of its own
    memory: int | None = None  # bytes
    scratch: str | None = None
    store: str | None = None


class Client:
    """A copy, as each worker gets one, starts processes of its own."""

    def __init__(self, launch: Launch):
        self._launch, self._ids = launch, count(1)
        self._idle: list[LineProcess] = []
        self._busy: set[LineProcess] = set()
        self._lock = threading.Lock()
        weakref.finalize(self, _close_all, self._idle)

    def __reduce__(self) -> tuple[Any, ...]:
        return Client, (self._launch,)

    def ask(
        self, request: JsonDict, read: Callable[[JsonDict], T], timeout: float | None = None
    ) -> tuple[T, Files]:
        """`read` raises InputError for a reply that is not valid."""
        try:
            return self._ask(request, read, _OWN_DEADLINE * (timeout or self._launch.timeout))
        except CallError as error:
            error.files = {**error.files, "request.json": json.dumps(request, indent=1).encode()}
            raise

    def _ask(
        self, request: JsonDict, read: Callable[[JsonDict], T], timeout: float
    ) -> tuple[T, Files]:
        id = next(self._ids)
        line = json.dumps({"protocol": PROTOCOL, "id": id} | request).encode()
        process, is_new = self._take()
        try:
            reply = _unwrap(process.exchange(line, timeout, self._launch.memory), id)
        except BaseException as error:
            # A driver may exit after each answer, and may have been on its way out.
            was_leaving = not is_new and process.left_quietly
            files, words = self._drop(process)
            if isinstance(error, OverTheLimit) and not is_new:  # earlier requests may have left it
                return self._ask(request, read, timeout)
            if not isinstance(error, NoAnswer):
                raise
            if was_leaving:
                return self._ask(request, read, timeout)
            cause = _with_stderr(f"the driver {error}{words}", process)
            raise CallError(cause, error.kind, files) from None
        try:
            if "error" not in reply:
                result = read(reply), process.scratch.take_kept()
                self._keep(process)
                return result
            cause = str(reply["error"])[:_LONGEST_ERROR]
            kind = _KINDS.get(str(reply.get("kind")), FailureKind.UNKNOWN)
        except InputError as error:
            cause, kind = f"the driver's reply is not valid: {error}", FailureKind.INPUT
        if reply.get("stay") is True and "error" in reply:
            failure = CallError(_with_stderr(cause, process), kind, process.scratch.take_kept())
            self._keep(process)
            raise failure
        files, _ = self._drop(process)
        raise CallError(_with_stderr(cause, process), kind, files)

    def close(self) -> None:
        with self._lock:
            _close_all(self._idle)
            for process in self._busy:
                process.end()

    def _take(self) -> tuple[LineProcess, bool]:
        with self._lock:
            if self._idle and not self._idle[-1].is_ready():
                _close_all(self._idle)
            is_new = not self._idle
            process = self._start() if is_new else self._idle.pop()
            self._busy.add(process)
            return process, is_new

    def _start(self) -> LineProcess:
        launch = self._launch
        try:
            scratch = Scratch(launch.scratch)
        except NoScratch as error:
            raise CallError(str(error), FailureKind.UNAVAILABLE) from None
        env = os.environ | dict.fromkeys(_CORE_VARIABLES, str(launch.cpus))
        env |= {MARK: "1", "KINSCOUT_SCRATCH": str(scratch.path)}
        env[store.VARIABLE] = launch.store or ""
        if launch.memory:
            env["KINSCOUT_MEMORY_MB"] = str(launch.memory // 10**6)
            env["PYSCF_MAX_MEMORY"] = str(int(_PYSCF_SHARE * launch.memory / 1e6))
        try:
            return LineProcess(launch.command, launch.directory, env, scratch)
        except OSError as error:
            scratch.remove()
            place = error.filename or launch.command[0]
            cause = f"{place}: {error.strerror} on {socket.gethostname()}"
            raise CallError(
                f"the driver cannot be started: {cause}", FailureKind.UNAVAILABLE
            ) from None

    def _keep(self, process: LineProcess) -> None:
        with self._lock:
            self._busy.discard(process)
            self._idle.append(process)

    def _drop(self, process: LineProcess) -> tuple[Files, str]:
        """Gives the files that it leaves, and the last words in them."""
        with self._lock:
            self._busy.discard(process)
        left = process.scratch.take_all()
        process.close()
        return left


def _unwrap(line: bytes, id: int) -> JsonDict:
    try:
        reply = json.loads(line)
        msgpack.packb(reply)  # the journal must be able to hold it
    except (ValueError, OverflowError, RecursionError):
        reply = None
    if not isinstance(reply, dict):
        shown = line[:200].decode(errors="replace")
        raise NoAnswer(f"printed {shown!r} where a JSON object was due; logs belong on stderr")
    if (protocol := reply.pop("protocol", None)) != PROTOCOL:
        raise NoAnswer(f"answered with protocol {protocol!r:.20}; this kinscout speaks {PROTOCOL}")
    if (echo := reply.pop("id", None)) != id:
        raise NoAnswer(f"answered request {id} with the id {echo!r:.20}")
    return reply


def _with_stderr(cause: str, process: LineProcess) -> str:
    return f"{cause}; its stderr ends:\n{process.stderr}" if process.stderr else cause


def _close_all(processes: list[LineProcess]) -> None:
    while processes:
        processes.pop().close()
