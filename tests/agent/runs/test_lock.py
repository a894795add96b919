"""File systems without flock, and holders on other machines."""

import errno
import os
import subprocess
import sys
import time

import pytest

from agent import read_status, resume_run, stop_run
from agent.exploration.events import ActivityChanged
from agent.runs import lock
from agent.runs.folder import RunFolder
from agent.runs.journal import Journal, Replay
from network_store import InputError
from tests.agent.support import SMALL, begun, wait_until

HOLDER = """
import errno, fcntl, sys
from agent.runs.folder import RunFolder
def refuse(*_): raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = refuse
held = RunFolder(sys.argv[1]).lock()
print(flush=True)
sys.stdin.read()
"""


@pytest.fixture
def folder(tmp_path):
    return begun(SMALL, tmp_path / "run", budget__steps=1)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_run_is_still_seen_guarded_and_resumed(folder, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refuse)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, folder.path], **pipes) as holder:
        holder.stdout.readline()
        assert read_status(folder.path)["status"] == "running"
        assert stop_run(folder.path)
        with pytest.raises(InputError, match="in use by a running coordinator"):
            resume_run(folder.path, workers=0)
        holder.kill()
        wait_until(lambda: read_status(folder.path)["status"] == "stopped", 5)
    assert resume_run(folder.path, workers=0).wait()["status"] == "budget"


def test_a_holder_on_another_machine_counts_for_as_long_as_it_renews(folder, monkeypatch):
    """As on a mount whose flock is local to each machine."""
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    monkeypatch.setattr(lock, "_name_of_this_host", lambda: "login node")
    held, lease = folder.lock(), folder.path / "lock.lease"
    time.sleep(1.2)
    assert folder.is_locked()
    with pytest.raises(InputError, match="in use"):
        folder.lock(0.1)
    left_behind = lease.read_bytes()
    held.release()
    lease.write_bytes(left_behind)
    wait_until(lambda: not folder.is_locked(), 5)
    folder.lock(0.1).release()


def test_a_second_writer_cannot_overwrite_the_first(folder):
    first, second = (Journal(Replay(RunFolder(folder.path))) for _ in range(2))
    first.record(ActivityChanged(message="first"))
    with pytest.raises(InputError, match="another coordinator"):
        second.record(ActivityChanged(message="second"))
    assert Replay(folder).state.activity == "first"
    first.close()
    second.close()
