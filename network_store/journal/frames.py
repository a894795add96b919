"""An append-only file of checksummed msgpack frames. docs/runs.md gives the layout."""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from network_store.errors import InputError
from network_store.files import replacing, sync_folder

FORMAT_VERSION = 3  # All versions have the same frames, and differ in their events.
MAGIC = b"kinscout journal"
HEADER = MAGIC + struct.pack("<I", FORMAT_VERSION)

_MARKER = b"\xc1KSF"  # msgpack never uses 0xc1 as a type, so false hits are rare
_FRAME = struct.Struct("<4sQII")  # marker, length, checksum of the content, checksum of those three


class Frame(NamedTuple):
    start: int
    end: int
    payload: memoryview

    def content(self) -> Any:
        return msgpack.unpackb(self.payload, strict_map_key=False)


def encode_frame(content: Any) -> bytes:
    payload: bytes = msgpack.packb(content)
    head = _FRAME.pack(_MARKER, len(payload), zlib.crc32(payload), 0)[:-4]
    return head + struct.pack("<I", zlib.crc32(head)) + payload


def decode_frame(data: bytes) -> Any:
    """Undo `encode_frame`. Raise ValueError unless the data are exactly one intact frame."""
    view = memoryview(data)
    if _frame_end(view, 0) != len(data):
        raise ValueError("the frame is damaged")
    return Frame(0, len(data), view[_FRAME.size :]).content()


def create_journal(path: Path, content: Any) -> None:
    """The file appears with its first frame complete, or not at all."""
    with replacing(path, binary=True) as file:
        file.write(HEADER + encode_frame(content))
    sync_folder(path.parent)


def read_frames(path: Path, start: int = 0) -> Iterator[Frame]:
    """The intact frames from byte `start` on. A torn tail is passed over; damage is an error."""
    with path.open("rb") as file:
        _check_header(path, file.read(len(HEADER)))
        base = file.seek(max(start, len(HEADER)))
        data = file.read()
    view, position = memoryview(data), 0
    while (end := _frame_end(view, position)) is not None:
        yield Frame(base + position, base + end, view[position + _FRAME.size : end])
        position = end
    # Frames are synced one by one, so a crash can only have torn the last.
    later = position
    while (later := data.find(_MARKER, later + 1)) >= 0:
        if _frame_end(view, later) is not None:
            raise InputError(
                f"{path} is damaged between bytes {base + position} and {base + later}, with "
                "intact records after that. It was left as it is; restore it from a backup, or "
                f"keep a copy and cut it to {base + position} bytes to go on from before the damage"
            )


def _check_header(path: Path, header: bytes) -> None:
    if len(header) < len(HEADER) or not header.startswith(MAGIC):
        raise InputError(f"{path} is not a kinscout journal, or its first bytes are damaged")
    (version,) = struct.unpack("<I", header[len(MAGIC) :])
    if not 1 <= version <= FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which needs a newer kinscout")


def _frame_end(data: memoryview, position: int) -> int | None:
    body = position + _FRAME.size
    if body > len(data):
        return None
    marker, length, content_sum, head_sum = _FRAME.unpack(data[position:body])
    if marker != _MARKER or zlib.crc32(data[position : body - 4]) != head_sum:
        return None
    intact = body + length <= len(data) and zlib.crc32(data[body : body + length]) == content_sum
    return body + length if intact else None


class JournalWriter:
    """Appends after the last intact frame, which ends at the byte `end`."""

    def __init__(self, path: Path, end: int):
        self.end = end
        self._file = path.open("r+b", buffering=0)
        if self._file.read(len(HEADER)) != HEADER:  # an earlier release must not misread the rest
            self._file.seek(0)
            self._file.write(HEADER)
            os.fsync(self._file.fileno())
        self._file.seek(end)
        if tail := self._file.read():
            # It is almost surely half a write, but a bad disk looks the same: keep the bytes.
            path.with_name(f"{path.name}.torn-at-{end}").write_bytes(tail)
            self._file.truncate(end)

    def append(self, content: Any) -> None:
        """On return the frame is on disk. After an OSError the file is as it was before."""
        frame = memoryview(encode_frame(content))
        if os.fstat(self._file.fileno()).st_size != self.end:  # a lock can fail; this is the net
            raise InputError(f"{self._file.name} is being written by another coordinator")
        try:
            written = 0
            while written < len(frame):
                written += os.pwrite(self._file.fileno(), frame[written:], self.end + written)
            os.fsync(self._file.fileno())
        except OSError:
            self._file.truncate(self.end)
            raise
        self.end += len(frame)

    def close(self) -> None:
        self._file.close()
