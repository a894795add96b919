"""Three Ray nodes in network namespaces of their own, one of them cut off in mid-run.

The namespaces share a bridge and have no route to anything else. Needs root and iproute2.
"""

import os
import secrets
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from agent.cluster.connection import private_environment
from benchmarks.harness import KINSCOUT, print_table
from simulators.kinetics.compiled.cache import cache_folder
from tests.agent.namespaces import inside, ip, pids_in, remove_namespace
from tests.agent.support import (
    command,
    journalled,
    outcome,
    paid_twice,
    wait_for_events,
    wait_until,
)

RAY = str(Path(sys.executable).with_name("ray"))
HEAD = "10.77.0.1:6379"
SCENARIO = (
    "run",
    "--example",
    "crn-x",
    "--set",
    "explorer.members=200",
    "--set",
    "analysis.refine=false",
)


def run(_: Namespace) -> None:
    if os.geteuid():
        print("skipped: making network namespaces needs root")
        return
    with tempfile.TemporaryDirectory(prefix="ks", dir="/tmp") as scratch, ExitStack() as cleanup:
        home = Path(scratch)
        command(*SCENARIO, "--out", home / "whole", "--workers", 0)
        switch, *hosts = spaces = [
            f"ks{os.getpid()}-{name}" for name in ("switch", "head", "a", "b")
        ]
        for space in spaces:
            ip("netns", "add", space)
            cleanup.callback(remove_namespace, space)
        _wire(switch, hosts)
        environment = os.environ | private_environment(home)
        environment["KINSCOUT_CACHE"] = str(cache_folder().parent)
        environment |= {
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }

        for number, host in enumerate(hosts, 1):
            head = ("--head", "--include-dashboard=false", "--num-cpus=0", f"--temp-dir={home}/ray")
            role = head if number == 1 else (f"--address={HEAD}", "--num-cpus=1")
            start = inside(host, RAY, "start", f"--node-ip-address=10.77.0.{number}", *role)
            subprocess.run(
                start, env=environment, check=True, stdout=subprocess.DEVNULL, timeout=120
            )
        folder = home / "cut"
        client = inside(hosts[0], KINSCOUT, *SCENARIO, "--out", folder, "--address", HEAD)
        process = subprocess.Popen(
            client, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        wait_for_events(folder, "step_assessed", 8)
        wait_until(lambda: _has_integrator(hosts[2]))
        ip("-n", switch, "link", "set", "port3", "down")
        cut = time.time()
        status = process.wait(900)
        notices = [
            event
            for event in journalled(folder)
            if event["kind"] == "notice" and "again" in event["message"]
        ]
        print_table(
            [
                "exit status",
                "calls run again",
                "s until the first was",
                "same result as undisturbed",
                "trials paid twice",
            ],
            [
                [
                    status,
                    len(notices),
                    notices[0]["time"] - cut,
                    outcome(folder) == outcome(home / "whole"),
                    len(paid_twice(folder)),
                ]
            ],
        )


def _wire(switch: str, hosts: list[str]) -> None:
    ip("-n", switch, "link", "add", "bridge0", "up", "type", "bridge")
    for number, host in enumerate(hosts, 1):
        port = f"port{number}"
        ip("-n", switch, "link", "add", port, "type", "veth", "peer", "name", "eth0", "netns", host)
        ip("-n", switch, "link", "set", port, "master", "bridge0", "up")
        ip("-n", host, "address", "add", f"10.77.0.{number}/24", "dev", "eth0")
        for device in ("eth0", "lo"):
            ip("-n", host, "link", "set", device, "up")


def _has_integrator(space: str) -> bool:
    titles = subprocess.run(["ps", "-o", "args=", *map(str, pids_in(space))], capture_output=True)
    return b"Integrator" in titles.stdout
