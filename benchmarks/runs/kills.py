"""SIGKILL for a whole run on Ray at random moments, until 50 have landed."""

import os
import random
import signal
import tempfile
import time
from argparse import Namespace
from functools import partial
from pathlib import Path
from subprocess import Popen

from benchmarks.harness import print_table
from tests.agent.support import (
    command,
    descendants,
    journalled,
    launch,
    outcome,
    paid_twice,
    send,
    wait_until,
)

KILLS = 50


def run(_: Namespace) -> None:
    moments = random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        fresh = ("run", "--example", "crn-x", "--set", "analysis.report=false", "--out")
        command(*fresh, Path(scratch, "whole"), "--workers", 0)
        expected, events = outcome(Path(scratch, "whole")), len(journalled(Path(scratch, "whole")))
        kills = runs = alike = twice = 0
        while kills < KILLS:
            runs += 1
            folder, status = Path(scratch, str(runs)), None
            while status != 0:
                begun = (folder / "journal").exists()
                arguments = ("resume", folder) if begun else (*fresh, folder)
                process = launch(*arguments, "--workers", 1, env=_scratch_environment(scratch))
                # Some kills land while Ray starts; the others after a random number of events.
                target = (len(journalled(folder)) if begun else 0) + moments.randint(0, events // 5)
                if kills < KILLS:
                    wait_until(partial(_reached, process, folder, target))
                    time.sleep(moments.uniform(0, 0.1))
                    if process.poll() is None:
                        send([process.pid, *descendants(process.pid)], signal.SIGKILL)
                output, status = process.communicate()[0], process.returncode
                if status not in (0, -signal.SIGKILL):
                    raise RuntimeError(output)
                kills += status != 0
            alike += outcome(folder) == expected
            twice += len(paid_twice(folder))
    print_table(
        ["kills", "runs", "same result as undisturbed", "trials paid twice"],
        [[kills, runs, alike, twice]],
    )


def _reached(process: Popen[str], folder: Path, events: int) -> bool:
    started = (folder / "journal").exists()
    return process.poll() is not None or (started and len(journalled(folder)) >= events)


def _scratch_environment(scratch: str) -> dict[str, str]:
    """A killed Ray leaves its folder behind, so that goes where it will be cleared."""
    return os.environ | {"TMPDIR": scratch}
