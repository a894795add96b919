"""Commands that need neither Ray nor the integrator."""

import json
import time
from argparse import Namespace
from shlex import quote

from agent.cli.printing import print_summary, status_line
from agent.examples import copy_example, list_examples
from agent.runs.folder import RunFolder
from agent.runs.ledger import Replay
from agent.runs.status import current_status, stop_run

_WATCH_SECONDS = 1.0
_STOP_SECONDS = 10.0


def status(arguments: Namespace) -> None:
    replay = Replay(RunFolder.existing(arguments.folder))
    shown = None
    while (summary := current_status(replay))["status"] == "running" and arguments.watch:
        line = json.dumps(summary) if arguments.json else status_line(summary)
        if line != shown:
            print(shown := line, flush=True)
        time.sleep(_WATCH_SECONDS)
    if arguments.json:
        print(json.dumps(summary, indent=None if arguments.watch else 1))
    else:
        print_summary(summary, arguments.folder)


def stop(arguments: Namespace) -> None:
    name = quote(str(arguments.folder))
    if not stop_run(arguments.folder, now=arguments.now):
        print(f"{name} is not running.")
        return
    folder, deadline = RunFolder(arguments.folder), time.monotonic() + _STOP_SECONDS
    while folder.is_locked() and time.monotonic() < deadline:
        time.sleep(0.1)
    if folder.is_locked():
        print(f"It stops once its running trials end. To give them up: kinscout stop {name} --now")
    else:
        print(f"Stopped. To go on: kinscout resume {name}")


def init(arguments: Namespace) -> None:
    if arguments.list:
        for name, purpose in list_examples().items():
            print(f"{name:16} {purpose}")
        return
    path = quote(str(copy_example(arguments.example, arguments.folder)))
    print(f"Wrote {path}. Edit it, then: kinscout run {path} --out my-run")
