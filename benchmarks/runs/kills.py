"""SIGKILL for a whole run on Ray at random moments, until 50 have landed.

The run has a driver that writes to a store, and `kinscout steer` is at work when each kill comes.
"""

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
from network_store.journal.store import SharedStore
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
_FRESH = ("run", "--example", "own-driver", "--set", "analysis.report=false")


def run(_: Namespace) -> None:
    moments = random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        command(*_FRESH, "--out", whole := Path(scratch, "whole"), "--workers", 0)
        expected, events = outcome(whole)[1], len(journalled(whole))
        kills = runs = alike = twice = commands = miscounted = damaged = 0
        while kills < KILLS:
            runs += 1
            folder, store = Path(scratch, str(runs)), Path(scratch, f"store-{runs}")
            status, confirmed = None, []
            while status != 0:
                begun = (folder / "journal").exists()
                fresh = (*_FRESH, "--set", f"store={store}", "--out", folder)
                arguments = ("resume", folder) if begun else fresh
                process = launch(*arguments, "--workers", 1, env=_scratch_environment(scratch))
                # Some kills land while Ray starts; the others after a random number of events.
                target = (len(journalled(folder)) if begun else 0) + moments.randint(0, events // 5)
                if kills < KILLS:
                    wait_until(partial(_reached, process, folder, target))
                    confirmed += _steer_and_kill(process, folder, 1000 + kills, moments)
                output, status = process.communicate()[0], process.returncode
                if status not in (0, -signal.SIGKILL):
                    raise RuntimeError(output)
                kills += status != 0
            taken = [event["message"] for event in journalled(folder) if event["kind"] == "steered"]
            commands += len(taken)
            miscounted += len(taken) - len(set(taken)) + len(set(confirmed) - set(taken))
            alike += outcome(folder)[1] == expected
            twice += len(paid_twice(folder))
            shared = SharedStore(store)
            damaged += shared.damaged_since(0) + sum(not label for _, label in shared.labels())
    header = ["kills", "runs", "same result as undisturbed", "trials paid twice", "commands"]
    print_table(
        [*header, "commands lost or doubled", "damaged entries"],
        [[kills, runs, alike, twice, commands, miscounted, damaged]],
    )


def _steer_and_kill(
    process: Popen[str], folder: Path, steps: int, moments: random.Random
) -> list[str]:
    """Set a budget that is never reached. Return the command if the run confirmed it."""
    steering = launch("steer", folder, "--set", f"budget.steps={steps}")
    waiting = folder / "commands"
    wait_until(lambda: steering.poll() is not None or any(waiting.glob("*.json")))
    time.sleep(moments.uniform(0, 0.2))
    if process.poll() is None:
        send([process.pid, *descendants(process.pid), steering.pid], signal.SIGKILL)
    steering.communicate()
    return [f"budget.steps = {steps}"] * (steering.returncode == 0)


def _reached(process: Popen[str], folder: Path, events: int) -> bool:
    started = (folder / "journal").exists()
    return process.poll() is not None or (started and len(journalled(folder)) >= events)


def _scratch_environment(scratch: str) -> dict[str, str]:
    """A killed Ray leaves its folder behind, so that goes where it will be cleared."""
    return os.environ | {"TMPDIR": scratch}
