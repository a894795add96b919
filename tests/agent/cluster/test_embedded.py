"""Runs that start their own Ray."""

import os
import random
import re
import shutil
import signal
import subprocess
import time

import pytest

from tests.agent.support import (
    KINSCOUT,
    command,
    descendants,
    launch,
    outcome,
    paid_twice,
    send,
    wait_for_events,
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


def test_three_kills_of_everything_and_a_ctrl_c(tmp_path, small_scenario, undisturbed):
    folder, moments = tmp_path / "run", random.Random(1)
    arguments = ["run", small_scenario, "--out", folder]
    for steps in (1, 3, 5):
        process = launch(*arguments, "--workers", 1)
        wait_for_events(folder, "step_opened", steps)
        time.sleep(moments.uniform(0, 0.05))
        family = descendants(process.pid)
        send([process.pid, *family], signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
        process.stdout.close()
        arguments = ["resume", folder]
    process = launch(*arguments, "--workers", 1)
    wait_for_events(folder, "resumed", 3)
    wait_for_events(folder, "progress")
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    output = process.communicate(timeout=100)[0]
    assert (process.returncode, "Traceback" in output) == (130, False), output
    assert f"kinscout resume {folder}" in output
    command("resume", folder, "--workers", 0)
    assert outcome(folder) == undisturbed
    assert not paid_twice(folder)
