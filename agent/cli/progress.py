"""A run's events as they happen: live in a terminal, as plain lines in a log."""

import sys
import time
from collections.abc import Iterable

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from agent.runs.events import Event

_KEPT = ("step_assessed", "trial_failed", "refinement_failed", "notice", "recovered")
_BEGUN = ("step_opened", "step_extended", "progress")
_SETTLED = ("trial_finished", "trial_failed")


def show_progress(events: Iterable[Event]) -> None:
    if sys.stderr.isatty():
        _show_live(events)
        return
    for event in events:
        if event.kind in (*_KEPT, *_BEGUN):
            clock = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(event.time))
            print(clock, event.message, file=sys.stderr, flush=True)


def _show_live(events: Iterable[Event]) -> None:
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(20)
    with Progress(*columns, TimeElapsedColumn(), console=console, transient=True) as progress:
        task = progress.add_task("starting", total=None)
        for event in events:
            if event.kind in _KEPT:
                console.print(event.message)
            if event.kind in _SETTLED and not event.data.get("ahead"):
                progress.advance(task)
            elif event.kind in _BEGUN:
                progress.remove_task(task)
                total, ready = event.data.get("trials"), event.data.get("ready", 0)
                task = progress.add_task(event.message, total=total, completed=ready)
