"""A run as it goes on: a live view in a terminal, and plain lines in a log."""

import sys
import threading
import time
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from rich.console import Console, Group
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from agent.cli.activity import activity_lines
from agent.phrases import counted
from agent.runs.activity import current_activity, workload
from agent.runs.events import Event
from agent.runs.folder import RunFolder
from agent.runs.journal import Replay

_KEPT = (
    *("step_assessed", "trial_failed", "refinement_failed", "notice", "recovered"),
    *("paused", "unpaused", "steered"),
)
_BEGUN = ("step_opened", "step_extended", "progress")
_NEWEST = 5  # reactions


def show_progress(events: Iterable[Event], folder: Path) -> None:
    if sys.stderr.isatty():
        _show_live(events, _View(folder))
        return
    for event in events:
        if event.kind in (*_KEPT, *_BEGUN):
            clock = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(event.time))
            print(clock, event.message, file=sys.stderr, flush=True)


def _show_live(events: Iterable[Event], view: "_View") -> None:
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with Live(console=console, transient=True, refresh_per_second=2, get_renderable=view.render):
        for event in events:
            if event.kind in _KEPT:
                console.print(event.message)
            elif event.kind in _BEGUN:
                view.title = event.message.rpartition(", about ")[0] or event.message


class _View:
    """It follows the journal, as `kinscout status` does."""

    def __init__(self, folder: Path):
        self.title = "starting"
        self._replay, self._guard = Replay(RunFolder(folder)), threading.Lock()
        self._spinner = Spinner("dots")

    def render(self) -> Group:
        with self._guard:
            self._replay.catch_up()
            state = self._replay.state.cut_short()
            fields = current_activity(self._replay.state, time.time())
        lines = list(activity_lines(fields | {"workload": workload(state)}))
        if reactions := list(state.found.topology.reactions.values()):
            lines.append(f"Found so far: {counted(len(reactions), 'reaction')}. The newest:")
            lines += (f"  {each.equation}" for each in islice(reversed(reactions), _NEWEST))
        self._spinner.update(text=Text(self.title))
        return Group(
            self._spinner, *(Text(each, no_wrap=True, overflow="ellipsis") for each in lines)
        )
