"""The live scenarios on two workers, against expanding every species that they find."""

import signal
import tempfile
import time
from argparse import Namespace
from contextlib import closing
from pathlib import Path

from agent import read_status
from agent.explorers.factory import make_explorer
from agent.runs.folder import RunFolder
from agent.runs.journal import Replay
from benchmarks.harness import print_table
from tests.agent.support import descendants, launch, paid_twice, send, wait_for_events

KILLED_IN_STEP = dict.fromkeys(
    ["radical-chain", "sn2", "base-catalysis", "keto-enol", "ethyl-formate"]
)
KILLED_IN_STEP["formose"] = 2


def run(_: Namespace) -> None:
    header = ["scenario", "status", "steps", "species", "reactions", "trials", "failed"]
    header += ["run twice", "to expand all", "refined", "wall time, s"]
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
        _trials_to_expand_all(folder),
        len((summary["refinement"] or {}).get("structures", [])),
        seconds,
    ]


def _trials_to_expand_all(folder: Path) -> int:
    """A lower bound, since it leaves out the species that those trials would find."""
    state = Replay(RunFolder(folder)).state
    with closing(make_explorer(state.config.scenario)) as explorer:
        return len(explorer.trials(state.network, list(state.network.species), []))
