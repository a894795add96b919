"""A Ray cluster on the nodes of the SLURM job that this process runs in."""

import contextlib
import os
import re
import secrets
import socket
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from agent.cluster.connection import CLUSTER_MODE, NoCluster
from agent.cluster.slurm import node
from agent.cluster.slurm.commands import call, show
from network_store import InputError

HEAD_SECONDS = 120.0  # for the head to answer
_HEAD_ATTEMPTS = 3  # another program may take the port first
_LEAVING_SECONDS = 10.0
_NODE = (sys.executable, "-P", "-m", node.__name__)


def cpus_by_node() -> dict[str, int]:
    names = call("scontrol", "show", "hostnames", os.environ["SLURM_JOB_NODELIST"]).split()
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ["SLURM_JOB_CPUS_PER_NODE"])
    counts = [int(cpus) for cpus, times in groups for _ in range(int(times or 1))]
    most = int(os.environ.get("SLURM_CPUS_PER_TASK", max(counts)))
    return {name: min(count, most) for name, count in zip(names, counts, strict=True)}


@contextlib.contextmanager
def ray_on_the_nodes(log: Path) -> Iterator[str]:
    """Gives the head's address as soon as that answers. The other nodes join when they can."""
    try:
        others = cpus_by_node()
        own_cpus = others.pop(os.environ["SLURMD_NODENAME"])
        peer = show("node", next(iter(others)))["NodeAddr"] if others else None
    except InputError as error:
        raise NoCluster(str(error)) from None
    os.environ.pop("RAY_AUTH_TOKEN_PATH", None)
    os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex(32))
    with contextlib.ExitStack() as processes:
        start = partial(_start, processes.enter_context(log.open("ab")), processes)
        try:
            address = _start_head(peer, own_cpus, start)
        except NoCluster as error:
            raise NoCluster(f"{error}; see {log}") from None
        alike = defaultdict(list)
        for name, cpus in others.items():
            alike[cpus].append(name)
        for cpus, names in alike.items():
            size = (f"--nodes={len(names)}", f"--ntasks={len(names)}", f"--cpus-per-task={cpus}")
            lasting = ("--no-kill", "--kill-on-bad-exit=0", "--wait=0")
            srun = ("srun", f"--nodelist={','.join(names)}", *size, *lasting, "--export=ALL")
            start(*srun, *_NODE, "join", address, str(cpus))
        yield address


def _start_head(peer: str | None, cpus: int, start: Callable[..., subprocess.Popen[bytes]]) -> str:
    try:
        host = node.address_towards(peer) if peer else node.LOOPBACK
    except OSError as error:
        raise NoCluster(f"this node finds no way to the node at {peer}: {error}") from None
    if not peer:
        os.environ[CLUSTER_MODE] = "0"
    for _ in range(_HEAD_ATTEMPTS):
        with socket.create_server((host, 0)) as probe:
            port = probe.getsockname()[1]
        head = start(*_NODE, "head", f"{host}:{port}", str(cpus))
        deadline = time.monotonic() + HEAD_SECONDS
        while head.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection((host, port), 1.0):
                return f"{host}:{port}"
            if time.monotonic() > deadline:
                raise NoCluster(f"Ray's head gave no answer within {HEAD_SECONDS:g} s")
            time.sleep(0.2)
    raise NoCluster(f"Ray's head ended {_HEAD_ATTEMPTS} times as it started")


def _start(
    log: IO[bytes], processes: contextlib.ExitStack, *command: str
) -> subprocess.Popen[bytes]:
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def end() -> None:
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):  # SLURM clears up what is left
            process.wait(_LEAVING_SECONDS)

    processes.callback(end)
    return process
