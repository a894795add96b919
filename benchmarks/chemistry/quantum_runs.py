"""The live scenarios on two workers."""

import signal
import tempfile
import time
from argparse import Namespace
from pathlib import Path

from agent import read_status
from benchmarks.harness import print_table
from tests.agent.support import descendants, launch, paid_twice, send, wait_for_events

KILLED_IN_STEP = dict.fromkeys(
    ["radical-chain", "sn2", "base-catalysis", "keto-enol", "ethyl-formate", "diels-alder"]
)
KILLED_IN_STEP["formose"] = 2


def run(_: Namespace) -> None:
    header = ["scenario", "status", "steps", "species", "reactions", "trials", "failed"]
    header += ["run twice", "refined", "wall time, s"]
    with tempfile.TemporaryDirectory() as scratch:
        print_table(header, (_row(name, Path(scratch, name)) for name in KILLED_IN_STEP))


def _row(name: str, folder: Path) -> list[object]:
    start, process = time.monotonic(), launch("run", "--example", name, "--out", folder)
    if step := KILLED_IN_STEP[name]:
        wait_for_events(folder, "step_opened", step, seconds=10_000)
        time.sleep(5)
        send([process.pid, *descendants(process.pid)], signal.SIGKILL)
        process.communicate()
        process = launch("resume", folder)
    process.communicate()
    seconds, summary = time.monotonic() - start, read_status(folder)
    return [
        name,
        *(summary[key] for key in ("status", "steps", "species", "reactions")),
        *(summary["trials"][key] for key in ("finished", "failed")),
        len(paid_twice(folder)),
        len((summary["refinement"] or {}).get("structures", [])),
        seconds,
    ]
