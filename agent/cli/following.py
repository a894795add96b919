"""Following a run from the terminal that started it."""

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from shlex import quote
from typing import Any

from agent.cli.printing import print_summary
from agent.cli.progress import show_progress
from agent.running import Run

_EXIT_STATUS = {"converged": 0, "budget": 0, "failed": 1, "stopped": 3, "incomplete": 4}


def run_options(arguments: Namespace) -> dict[str, Any]:
    placement = {name: getattr(arguments, name) for name in ("workers", "address", "detach")}
    return placement | {"changes": dict(arguments.set)}


def follow(start: Callable[[], Run], folder: Path, options: dict[str, Any]) -> int:
    with _Interruptions(folder) as interruptions:
        print("starting", file=sys.stderr, flush=True)  # Ray takes some seconds
        running = interruptions.watch(start())
        if options["detach"]:
            print(f"On the cluster. To follow it: kinscout status {quote(str(folder))} --watch")
            return 0
        show_progress(running.events(), folder)
        summary = running.wait()
    print_summary(summary, folder)
    if summary["status"] == "stopped" and interruptions.received:
        return 128 + interruptions.received[-1]
    return _EXIT_STATUS[summary["status"]]


class _Interruptions:
    """The first Ctrl-C lets running trials end. A second one, or SIGTERM, gives them up."""

    def __init__(self, folder: Path):
        self.received: list[int] = []
        self._folder = folder
        self._run: Run | None = None

    def __enter__(self) -> "_Interruptions":
        numbers = (signal.SIGINT, signal.SIGTERM)
        self._before = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def watch(self, run: Run) -> Run:
        self._run = run
        if self.received:
            run.stop(now=True)
        return run

    def _handle(self, number: int, _frame: object) -> None:
        self.received.append(number)
        now = len(self.received) > 1 or number == signal.SIGTERM
        if number == signal.SIGTERM and callable(earlier := self._before[signal.SIGTERM]):
            earlier(number, None)  # a batch job has its own leave to take
        if self._run:
            self._run.stop(now=now)
        elif len(self.received) > 1:
            raise KeyboardInterrupt
        how = (
            "Stopping"
            if now
            else "Stopping once the running trials end (Ctrl-C again gives them up)"
        )
        message = f"\n{how}. To go on: kinscout resume {quote(str(self._folder))}\n"
        os.write(2, message.encode(errors="replace"))  # print is not safe inside a handler
