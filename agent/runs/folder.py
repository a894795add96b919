"""The files of a run, its lock, and requests to stop it."""

import os
from enum import IntEnum
from pathlib import Path

from agent.runs.lock import Lock
from network_store import InputError


class StopRequest(IntEnum):
    NONE = 0
    AFTER_RUNNING = 1
    NOW = 2


class RunFolder:
    def __init__(self, path: str | os.PathLike[str]):
        self.path = Path(path).absolute()
        self.journal = self.path / "journal"
        self.snapshot = self.path / "snapshot"
        self.reserve = self.path / "reserve"
        self.summary = self.path / "summary.json"
        self._lock = self.path / "lock"
        self._stop_requests = {
            StopRequest.NOW: self.path / "stop-now",
            StopRequest.AFTER_RUNNING: self.path / "stop",
        }

    @classmethod
    def existing(cls, path: str | os.PathLike[str]) -> "RunFolder":
        folder = cls(path)
        if not folder.journal.is_file():
            raise InputError(f"{path}: no run here (it has no journal)")
        return folder

    def lock(self, patience: float = 1.0) -> Lock:
        lock = Lock(self._lock)
        try:
            lock.acquire(patience)
        except TimeoutError:
            raise InputError(
                f"{self.path} is in use by a running coordinator; `kinscout stop` ends it"
            ) from None
        return lock

    def is_locked(self) -> bool:
        return Lock(self._lock).is_held()

    def request_stop(self, stop: StopRequest) -> None:
        self._stop_requests[stop].touch()

    def stop_request(self) -> StopRequest:
        return next(
            (stop for stop, path in self._stop_requests.items() if path.exists()), StopRequest.NONE
        )

    def clear_stop_requests(self) -> None:
        for path in self._stop_requests.values():
            path.unlink(missing_ok=True)


def require_empty(path: Path) -> None:
    """Results are never written over."""
    if (path / "journal").exists():
        raise InputError(
            f"{path} already holds a run; go on with `kinscout resume`, or choose another --out"
        )
    # A start that was killed before its first record leaves only these.
    if path.exists() and (
        not path.is_dir()
        or any(p.stem != "lock" and not p.name.endswith(".partial") for p in path.iterdir())
    ):
        raise InputError(f"{path} exists and is not an empty folder; choose another --out")
