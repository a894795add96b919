"""What the tests of runs share."""

import json
import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from agent import start_run
from agent.running import prepare_run
from agent.runs.folder import RunFolder
from agent.scheduling.pools import ThreadPool
from agent.scheduling.session import coordinate
from network_store import write_network
from network_store.journal.frames import read_frames

KINSCOUT = str(Path(sys.executable).with_name("kinscout"))
SMALL = {
    "t_max": 36954,
    "seed": 8,
    "explorer": {"kind": "autonetgen", "reactions": 60, "members": 6},
    "analysis": {"report": False},  # it takes longer than the run
}
SMALL_TOML = (
    't_max = 36954\nseed = 8\n[explorer]\nkind = "autonetgen"\nreactions = 60\nmembers = 6\n'
    "[analysis]\nreport = false\n"
)


def run_here(scenario, out, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return start_run(scenario, out, changes=changes, workers=0).wait()


def begun(scenario, out, **changes):
    """A run's folder before any coordinator has seen it."""
    prepare_run(scenario, out, {key.replace("__", "."): value for key, value in changes.items()})
    return RunFolder(out)


def in_threads(folder, workers, recovered=False):
    """Takes the run to its end with that many explorers, and without Ray."""

    def pools(_scenario, explorer, wake, _notify):
        return ThreadPool(None, wake), ThreadPool(explorer, wake, workers)

    return coordinate(folder, folder.lock(), pools, recovered)


def table(tmp_path, network, t_max):
    write_network(network, tmp_path / "network")
    return {"t_max": t_max, "explorer": {"kind": "table", "network": str(tmp_path / "network")}}


def outcome(folder):
    """Everything about a finished run that must not depend on how it went."""
    summary = json.loads((folder / "summary.json").read_text())
    del summary["seconds"], summary["settings"], summary["workload"]
    parts = ("explored", "reduced", "refined")
    tables = {
        f"{part}/{p.name}": p.read_text() for part in parts for p in (folder / part).glob("*.csv")
    }
    assert len(tables) == 6
    return summary, tables


def journalled(folder):
    return [event for frame in read_frames(folder / "journal") for event in frame.content()]


def paid_twice(folder):
    paid = (e["key"] for e in journalled(folder) if e["kind"] in ("trial_finished", "refined"))
    return [key for key, count in Counter(paid).items() if count > 1]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.04)
    return value


def wait_for_events(folder, kind, count=1, seconds=120):
    def seen():
        return (folder / "journal").exists() and sum(
            e["kind"] == kind for e in journalled(folder)
        ) >= count

    wait_until(seen, seconds)


def launch(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(
        [KINSCOUT, *map(str, arguments)], start_new_session=True, **pipes, **options
    )


def command(*arguments, status=0, **options):
    process = launch(*arguments, **options)
    output = process.communicate(timeout=250)[0]
    assert process.returncode == status, output
    return output


def descendants(root):
    """The process ids below `root`, each with its title."""
    listing = subprocess.run(
        ["ps", "-eo", "pid=,ppid=,args="], capture_output=True, text=True
    ).stdout
    rows = [line.split(None, 2) for line in listing.splitlines()]
    found, size = {root: ""}, 0
    while len(found) > size:
        size = len(found)
        found |= {int(pid): title for pid, parent, title in rows if int(parent) in found}
    del found[root]
    return found


def send(pids, number):
    for pid in pids:
        try:
            os.kill(pid, number)
        except ProcessLookupError:
            continue
