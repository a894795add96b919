"""Network namespaces of a test's or a benchmark's own."""

import signal
import subprocess

from tests.agent.support import send


def ip(*arguments):
    return subprocess.run(["ip", *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def inside(space, *arguments):
    """Not by `ip netns exec`, which hides the cgroups that SLURM and Ray read."""
    return ["nsenter", f"--net=/run/netns/{space}", *map(str, arguments)]


def pids_in(space):
    return [int(pid) for pid in ip("netns", "pids", space).split()]


def remove_namespace(space):
    """Whatever runs in it was started by its maker."""
    send(pids_in(space), signal.SIGKILL)
    ip("netns", "delete", space)
