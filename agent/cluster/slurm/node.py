"""The program that runs Ray on one node of a job. Arguments: head or join, HOST:PORT, CPUs."""

import math
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

from agent.cluster.connection import (
    CLUSTER_MODE,
    RAY_FOLDER,
    memory_for_ray,
    private_environment,
    scratch_folder,
)

LOOPBACK = "127.0.0.1"
_ANY_PORT = ("min-worker-port", "max-worker-port", "dashboard-agent-listen-port")


def address_towards(host: str) -> str:
    """This node's own, on the network that leads to `host`. Nothing is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((host, 1))
        return str(probe.getsockname()[0])


def _options(role: str, address: str, cpus: int, scratch: Path) -> list[str]:
    host, _, port = address.rpartition(":")
    memory, object_store = memory_for_ray(_memory_of_the_job(cpus))
    options = [
        f"--node-ip-address={host if role == 'head' else address_towards(host)}",
        f"--num-cpus={cpus}",
        f"--memory={memory}",
        f"--object-store-memory={object_store}",
        f"--temp-dir={scratch / RAY_FOLDER}",
        *(f"--{name}=0" for name in _ANY_PORT),  # another job's Ray may share the node
    ]
    if role == "head":
        return [*options, "--head", f"--port={port}", "--include-dashboard=false"]
    return [*options, f"--address={address}"]


def _memory_of_the_job(cpus: int) -> float:
    """Bytes on this node. Not every SLURM enforces them by a cgroup."""
    per_cpu, per_node = (int(os.environ.get(f"SLURM_MEM_PER_{of}", 0)) for of in ("CPU", "NODE"))
    return (per_node or per_cpu * cpus) * 2**20 or math.inf


def _serve(role: str, address: str, cpus: str) -> int:
    with scratch_folder() as scratch:
        environment = os.environ | private_environment(scratch)
        environment[CLUSTER_MODE] = str(int(not address.startswith(LOOPBACK)))
        start = [sys.executable, "-P", "-m", "ray.scripts.scripts", "start", "--block"]
        options = _options(role, address, int(cpus), scratch)
        with subprocess.Popen([*start, *options], env=environment) as ray:
            signal.signal(signal.SIGTERM, lambda *_: ray.terminate())
        return ray.returncode


if __name__ == "__main__":
    sys.exit(_serve(*sys.argv[1:]))
