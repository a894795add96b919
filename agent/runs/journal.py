"""A run's state together with its journal. An event counts once it is on disk."""

import contextlib
import errno
import zlib
from collections.abc import Iterator

from agent.exploration.events import JournalEvent, Notice, event_from
from agent.exploration.state import State
from agent.exploration.values import adapter_of
from agent.runs.folder import RunFolder
from agent.runs.upgrading import upgrade_event
from network_store import InputError
from network_store.journal.frames import (
    FORMAT_VERSION,
    Frame,
    JournalWriter,
    create_journal,
    read_frames,
)
from network_store.journal.serialisation import JsonDict

SNAPSHOT_VERSION = 3  # One of another version is ignored, since the journal holds everything.
RESERVE_BYTES = 2**20
NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SNAPSHOT_AFTER_BYTES = 2**20


def encode_events(*events: JournalEvent) -> list[JsonDict]:
    """Each event states its format, since a resumed journal begins with older ones."""
    return [event.as_dict() | {"format": FORMAT_VERSION} for event in events]


def decode_events(frame: Frame) -> list[JournalEvent]:
    return [
        event_from(each if "format" in each else upgrade_event(each)) for each in frame.content()
    ]


@contextlib.contextmanager
def refusing_nonsense(folder: RunFolder) -> Iterator[None]:
    """Report events whose checksum is right and whose content is not as bad input."""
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
            with refusing_nonsense(self.folder):
                for event in decode_events(frame):
                    self.state.apply(event)
            self.end = frame.end

    def _snapshot(self, frames: list[Frame]) -> tuple[State, int] | None:
        """A snapshot only saves time, so a damaged one, or one of another journal, is ignored."""
        with contextlib.suppress(OSError, InputError, StopIteration):
            content = next(read_frames(self.folder.snapshot)).content()
            last = next(frame for frame in frames if frame.start == content["last_frame"])
            if content["version"] == SNAPSHOT_VERSION and content["checksum"] == _checksum(last):
                return adapter_of(State).validate_python(content["state"]), last.end
        return None


def _checksum(frame: Frame) -> int:
    return zlib.crc32(frame.payload)


class Journal:
    """Appends events. Only the process that holds the folder's lock may have one."""

    def __init__(self, replay: Replay):
        self.folder, self.state = replay.folder, replay.state
        self.disk_is_full = False
        self._writer = JournalWriter(self.folder.journal, replay.end)
        self._snapshot_end, self._last_frame = replay.snapshot_end, 0
        with contextlib.suppress(OSError):
            if not self.folder.reserve.exists():
                self.folder.reserve.write_bytes(bytes(RESERVE_BYTES))

    def record(self, *events: JournalEvent) -> None:
        """Write all of the `events` or none, with one sync, and apply them to the state."""
        start, encoded = self._writer.end, encode_events(*events)
        try:
            self._writer.append(encoded)
        except OSError as error:
            if error.errno not in NO_SPACE:
                raise
            # The reserve makes room for the trials that are still running.
            self.disk_is_full = True
            self.folder.reserve.unlink(missing_ok=True)
            self._writer.append(encoded)
        self._last_frame = start
        for event in events:
            self.state.apply(event)

    def notify(self, message: str) -> None:
        self.record(Notice(message=message))

    def snapshot_if_due(self) -> None:
        """One is due when the journal has grown by a quarter, which keeps the total cost linear."""
        grown = self._writer.end - self._snapshot_end
        if grown < max(_SNAPSHOT_AFTER_BYTES, self._snapshot_end / 4) or not self._last_frame:
            return
        content = {
            "version": SNAPSHOT_VERSION,
            "last_frame": self._last_frame,
            "checksum": _checksum(next(read_frames(self.folder.journal, self._last_frame))),
            "state": adapter_of(State).dump_python(self.state),
        }
        with contextlib.suppress(OSError):
            create_journal(self.folder.snapshot, content)
        self._snapshot_end = self._writer.end

    def close(self) -> None:
        self._writer.close()
        self.folder.reserve.unlink(missing_ok=True)
