"""Progress that shows only once a call has taken long enough for someone to wonder."""

import sys
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Self, TypeVar

if TYPE_CHECKING:  # It loads Numba.
    from simulators.analysis.jobs import RunJobs

T = TypeVar("T")
Progress = Callable[[str], None]

_PATIENCE = 2.0  # s
_LIVE, _LOGGED = 0.2, 10.0  # s between two lines


class Meter:
    """One line that rewrites itself in a terminal or a notebook, and a few lines in a log.

    Call it with what is being done. If the user has an `own` function, that gets the text instead.
    """

    def __init__(self, activity: str, own: Progress | None = None):
        self._activity, self._own, self._share = activity, own, ""
        self._ended, self._thread = threading.Event(), threading.Thread(target=self._show)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()

    def __call__(self, activity: str) -> None:
        self._activity, self._share = activity, ""
        if self._own:
            self._own(activity)

    def counting(self, run_jobs: "RunJobs") -> "RunJobs":
        """Add to the line how many of the jobs under way have ended. They must run in threads."""

        def run(jobs: Sequence[Callable[[], T]]) -> list[T]:
            ended, self._share = count(1), ""

            def counted(job: Callable[[], T]) -> T:
                value = job()
                self._share = f", {next(ended)} of {len(jobs)} parts"
                return value

            return run_jobs([partial(counted, job) for job in jobs])

        return run

    def _show(self) -> None:
        is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
        start, pause, width = time.monotonic(), _PATIENCE, 0
        while not (self._own or self._ended.wait(pause)):
            line = f"{self._activity}{self._share} ({time.monotonic() - start:.0f} s)"
            pause, width = _LIVE if is_live else _LOGGED, max(width, len(line))
            # The cursor returns to the start, so that a warning writes over the line.
            print(
                f"\r{line:{width}}\r" if is_live else f"{line}\n",
                end="",
                file=sys.stderr,
                flush=True,
            )
        if is_live and width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
