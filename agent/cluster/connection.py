"""Joining a Ray cluster, or starting a private one that talks to loopback only."""

import contextlib
import logging
import math
import os
import secrets
import shutil
import signal
import site
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from agent.machine import memory_limits
from network_store import InputError

REAL_HOME = "KINSCOUT_REAL_HOME"
CLUSTER_MODE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
RAY_FOLDER = "r"  # Ray makes its folder writable for all, so only a private parent protects it.
_LONGEST_TEMP_ROOT = 22  # characters; Ray's socket paths end at 107
_CONNECT_SECONDS = 10

_guard = threading.Lock()
_users = 0
_address: str | None = None
_private = False
_teardown = contextlib.ExitStack()
_token = secrets.token_hex(32)  # one for the process, since Ray reads it only once


class NoCluster(InputError):
    """Ray cannot be had just now; later, or on other nodes, it may."""


@contextlib.contextmanager
def connected(address: str | None, cpus: int) -> Iterator[bool]:
    """Runs in one program share a connection; one that the program made itself is left open.

    Gives whether the cluster is a private one, started here.
    """
    global _users, _address, _private
    with _guard:
        if _users and address != _address:
            raise InputError("runs that go on at once in one program must share one Ray cluster")
        _address = address
        if not _users:
            with contextlib.ExitStack() as undo:
                _private = _connect(address, cpus, undo)
                _teardown.push(undo.pop_all())
        _users += 1
    try:
        yield _private
    finally:
        with _guard:
            _users -= 1
            if not _users:
                _teardown.close()


def private_environment(home: Path) -> dict[str, str]:
    """The variables under which Ray binds loopback and asks no cloud's metadata address.

    Ray's usage statistics ask for it even when they are off, unless HOME holds this file.
    """
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        "HOME": str(home),
        REAL_HOME: os.environ.get(REAL_HOME) or os.path.expanduser("~"),  # noqa: PTH111
        "PYTHONUSERBASE": site.getuserbase(),
        CLUSTER_MODE: "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    }


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    root = tempfile.gettempdir()
    folder = tempfile.mkdtemp(prefix="ks", dir=root if len(root) <= _LONGEST_TEMP_ROOT else "/tmp")
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def memory_for_ray(most: float = math.inf) -> tuple[int, int]:
    """Bytes for the explorers to reserve, and for the object store, which carries only jobs.

    Ray would give that 30 %, and overlooks the limit of a batch job.
    """
    total = min(most, *(limit.total for limit in memory_limits()))
    store = min(max(total / 20, 2e8), 8e9)
    return int(max(total - store, total / 2)), int(store)


def restore_home() -> None:
    if REAL_HOME in os.environ:
        os.environ["HOME"] = os.environ[REAL_HOME]


def _connect(address: str | None, cpus: int, undo: contextlib.ExitStack) -> bool:
    quiet = {"logging_level": logging.ERROR, "log_to_driver": False}
    if address:
        with _environment({"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}):
            try:
                _init(undo, address=address, **quiet)
            except Exception as error:
                cause = str(error).strip().splitlines() or [type(error).__name__]
                raise NoCluster(f"cannot join the Ray cluster at {address}: {cause[0]}") from None
        return False
    scratch = undo.enter_context(scratch_folder())
    usually_enabled = os.environ.get(CLUSTER_MODE, str(int(sys.platform == "linux"))) == "1"
    with _environment(private_environment(scratch) | _authentication()):
        from ray._private import ray_constants

        # The variable comes too late for a program that has imported Ray already.
        ray_constants.ENABLE_RAY_CLUSTER = False
        undo.callback(setattr, ray_constants, "ENABLE_RAY_CLUSTER", usually_enabled)
        memory, object_store = memory_for_ray()
        return _init(
            undo,
            address="local",
            num_cpus=cpus,
            _memory=memory,
            object_store_memory=object_store,
            include_dashboard=False,
            _temp_dir=str(scratch / RAY_FOLDER),
            **quiet,
        )


def _init(undo: contextlib.ExitStack, **options: Any) -> bool:
    """False if the program has connected already."""
    import ray

    if ray.is_initialized():
        return False
    handler = signal.getsignal(signal.SIGTERM)
    undo.callback(ray.shutdown)
    try:
        ray.init(**options)
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)  # Ray's own would exit without a clean stop
    return True


def _authentication() -> dict[str, str]:
    """The user's own token if there is one; the private HOME would hide it."""
    if "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ:
        return {}
    own = Path(os.path.expanduser("~/.ray/auth_token"))  # noqa: PTH111
    return (
        {"RAY_AUTH_TOKEN_PATH": str(own)} if os.access(own, os.R_OK) else {"RAY_AUTH_TOKEN": _token}
    )


def check_reachable(address: str) -> None:
    """Ray would go on trying a wrong address for minutes."""
    if "://" in address:
        raise InputError(
            f"{address}: Ray Client is not supported, since the coordinator writes to this "
            "machine's disk; run kinscout on a node of the cluster and give HOST:PORT or auto"
        )
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal():
        raise InputError(f"the address '{address}' should be HOST:PORT or auto")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS).close()
    except (OSError, OverflowError, UnicodeError) as error:
        raise NoCluster(f"no Ray cluster answers at {address}: {error}") from None


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
