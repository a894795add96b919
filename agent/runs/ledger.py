"""A run's state together with its journal: an event counts once it is on disk."""

import contextlib
import errno
import time
import zlib
from collections.abc import Iterator

from agent.exploration.state import State
from agent.runs.folder import RunFolder
from network_store import InputError
from network_store.journal.frames import Frame, JournalWriter, create_journal, read_frames
from network_store.journal.serialisation import JsonDict

SNAPSHOT_VERSION = 2  # version 1 lacks some fields, which start at their defaults
RESERVE_BYTES = 2**20
NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SNAPSHOT_AFTER_BYTES = 2**20


def stamped(kind: str, **content: object) -> JsonDict:
    return {"kind": kind, "time": time.time(), **content}


@contextlib.contextmanager
def making_sense_of(folder: RunFolder) -> Iterator[None]:
    """For records whose checksums hold and whose content does not."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{folder.journal} has a record that makes no sense to this kinscout "
            f"({error!r:.200}); it was left as it is"
        ) from error


class Replay:
    """Reads a run without changing it. `catch_up` follows one that is still going."""

    def __init__(self, folder: RunFolder):
        self.folder = folder
        frames = list(read_frames(folder.journal))
        if not frames:
            raise InputError(f"{folder.journal} has lost its first record; it was left as it is")
        self.state, self.end = self._snapshot(frames) or (State(), 0)
        self.snapshot_end = self.end
        self._apply([frame for frame in frames if frame.end > self.end])

    def catch_up(self) -> None:
        self._apply(list(read_frames(self.folder.journal, self.end)))

    def _apply(self, frames: list[Frame]) -> None:
        for frame in frames:
            with making_sense_of(self.folder):
                for event in frame.content():
                    self.state.apply(event)
            self.end = frame.end

    def _snapshot(self, frames: list[Frame]) -> tuple[State, int] | None:
        """Only a short cut: one that is damaged, or is not of this journal, is passed over."""
        with contextlib.suppress(OSError, InputError, StopIteration):
            content = next(read_frames(self.folder.snapshot)).content()
            last = next(frame for frame in frames if frame.start == content["last_frame"])
            if content["version"] <= SNAPSHOT_VERSION and content["checksum"] == _checksum(last):
                return State.from_record(content["state"]), last.end
        return None


def _checksum(frame: Frame) -> int:
    return zlib.crc32(frame.payload)


class Ledger:
    """For the one process that holds the folder's lock."""

    def __init__(self, replay: Replay):
        self.folder, self.state = replay.folder, replay.state
        self.disk_is_full = False
        self._writer = JournalWriter(self.folder.journal, replay.end)
        self._snapshot_end, self._last_frame = replay.snapshot_end, 0
        with contextlib.suppress(OSError):
            if not self.folder.reserve.exists():
                self.folder.reserve.write_bytes(bytes(RESERVE_BYTES))

    def record(self, *events: JsonDict) -> None:
        """All or none of `events`, with one sync."""
        start = self._writer.end
        try:
            self._writer.append(events)
        except OSError as error:
            if error.errno not in NO_SPACE:
                raise
            # The reserve makes room for the trials that are still running.
            self.disk_is_full = True
            self.folder.reserve.unlink(missing_ok=True)
            self._writer.append(events)
        self._last_frame = start
        for event in events:
            self.state.apply(event)

    def snapshot_if_due(self) -> None:
        """Each time the journal has grown by a quarter, so that the total cost stays linear."""
        grown = self._writer.end - self._snapshot_end
        if grown < max(_SNAPSHOT_AFTER_BYTES, self._snapshot_end / 4) or not self._last_frame:
            return
        content = {
            "version": SNAPSHOT_VERSION,
            "last_frame": self._last_frame,
            "checksum": _checksum(next(read_frames(self.folder.journal, self._last_frame))),
            "state": self.state.to_record(),
        }
        with contextlib.suppress(OSError):
            create_journal(self.folder.snapshot, content)
        self._snapshot_end = self._writer.end

    def close(self) -> None:
        self._writer.close()
        self.folder.reserve.unlink(missing_ok=True)
