"""Runs that start their own Ray."""

import contextlib
import os
import random
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from agent import read_status
from tests.agent.support import (
    KINSCOUT,
    command,
    descendants,
    launch,
    outcome,
    paid_twice,
    send,
    wait_until,
)


def test_inside_a_bare_namespace_only_loopback_is_tried(tmp_path, small_scenario, undisturbed):
    if not (shutil.which("strace") and shutil.which("ip")):
        pytest.skip("needs strace and ip")
    isolate = ["unshare", "--map-root-user", "--net"]
    if subprocess.run([*isolate, "true"]).returncode:
        pytest.skip("network namespaces are not allowed here")
    trace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,bind,sendto,sendmsg"]
    run = [KINSCOUT, "run", small_scenario, "--out", tmp_path / "run", "--workers", "2"]
    shell = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    subprocess.run(
        [*isolate, *shell, *trace, "-o", tmp_path / "trace", *run], check=True, timeout=250
    )
    pattern = r'inet_addr\("([^"]+)"|inet_pton\(AF_INET6, "([^"]+)"'
    addresses = {a or b for a, b in re.findall(pattern, (tmp_path / "trace").read_text())}
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert outcome(tmp_path / "run") == undisturbed


def test_three_kills_of_everything_and_a_ctrl_c(tmp_path, gate, never_held):
    folder, moments = tmp_path / "run", random.Random(1)
    arguments = ["run", gate.scenario, "--out", folder]
    for step in (2, 4, 6):
        gate.hold_at(step)
        process = launch(*arguments, "--workers", 1)
        gate.advance_to(step)
        family = descendants(process.pid)
        gate.hold_at(step + 2)
        time.sleep(moments.uniform(0, 0.3))
        send([process.pid, *family], signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
        process.stdout.close()
        arguments = ["resume", folder]
    gate.hold_at(9)
    process = launch(*arguments, "--workers", 1)
    gate.advance_to(9)
    finished = read_status(folder)["trials"]["finished"]
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    wait_until((folder / "stop").exists)
    gate.open()
    output = process.communicate(timeout=100)[0]
    assert (process.returncode, "Traceback" in output) == (130, False), output
    assert f"kinscout resume {folder}" in output
    assert read_status(folder)["trials"]["finished"] == finished + 1  # the one that was running
    command("resume", folder, "--workers", 0)
    assert outcome(folder) == never_held
    assert not paid_twice(folder)


def _command_line(pid):
    with contextlib.suppress(psutil.Error):
        return psutil.Process(pid).cmdline()
    return []


def test_sigterm_to_every_process_as_a_batch_system_sends_it(tmp_path, gate, never_held):
    folder = tmp_path / "run"
    gate.hold_at(3)
    process = launch("run", gate.scenario, "--out", folder, "--workers", 1)
    gate.advance_to(3)
    words = (word for pid in descendants(process.pid) for word in _command_line(pid))
    titles = " ".join(words)
    private = Path(re.findall(r"=(/\S+?)/session_", titles)[0]).parent
    assert private.name.startswith("ks") and not private.stat().st_mode & 0o077
    send([process.pid, *descendants(process.pid)], signal.SIGTERM)
    output = process.communicate(timeout=100)[0]
    assert (process.returncode, "Traceback" in output) == (143, False), output
    assert f"kinscout resume {folder}" in output
    assert read_status(folder)["trials"]["failed"] == 0
    gate.open()
    command("resume", folder, "--workers", 0)
    assert outcome(folder) == never_held
