"""A folder of finished calculations that runs and users share. docs/store.md gives the layout.

It needs neither a server nor a lock. Each entry is one file, which is written under a name of its
own and then renamed. Two writers of one key write the same result, so either may win.
"""

import contextlib
import json
import os
import stat
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from network_store.errors import InputError
from network_store.journal.frames import decode_frame, encode_frame

T = TypeVar("T")

FORMAT_VERSION = 1
VARIABLE = "KINSCOUT_STORE"  # It tells a driver's process where the store is.
DAMAGED = "damaged"  # the folder of the entries that have failed their check
_MARKER = "kinscout-store.json"
_NONSENSE = (LookupError, TypeError, ValueError, AttributeError)


class EntryLabel(NamedTuple):
    """What `kinscout store` says of an entry."""

    task: str
    method: str
    software: str = ""
    subject: str = ""  # a formula, or the key of a trial
    energy: float | None = None  # Hartree
    geometry: str | None = None  # the text of an XYZ file


class SharedStore:
    def __init__(self, folder: str | os.PathLike[str]):
        self.folder = Path(folder)

    @classmethod
    def existing(cls, folder: str | os.PathLike[str]) -> "SharedStore":
        marker = Path(folder, _MARKER)
        try:
            version = json.loads(marker.read_bytes())["format_version"]
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{folder} is no store of calculations: it has no {_MARKER}") from None
        except _NONSENSE:
            raise InputError(
                f'{marker} is damaged; it should hold {{"format_version": {FORMAT_VERSION}}}'
            ) from None
        if version != FORMAT_VERSION:
            raise InputError(f"{folder} has format version {version}, which needs a newer kinscout")
        return cls(folder)

    @classmethod
    def opened(cls, folder: str | os.PathLike[str]) -> "SharedStore":
        """Make the store if the folder is new or empty."""
        store = cls(folder)
        try:
            store.folder.mkdir(parents=True, exist_ok=True)
            if all(path.name.startswith(".") for path in store.folder.iterdir()):
                marker = json.dumps({"format_version": FORMAT_VERSION}).encode()
                store._write(store.folder / _MARKER, marker)
        except OSError as error:
            raise InputError(f"the store {folder} cannot be opened: {error.strerror}") from None
        return cls.existing(folder)

    @property
    def is_writable(self) -> bool:
        return os.access(self.folder, os.W_OK | os.X_OK)

    def get(self, key: str, read: Callable[[Any], T]) -> T | None:
        """Return what `read` makes of the value. A damaged entry is set aside and gives None."""
        path = self._path(key)
        try:
            return read(_content(path)["value"])
        except OSError:
            return None
        except _NONSENSE:
            with contextlib.suppress(OSError):
                path.replace(self._made(self.folder / DAMAGED) / f"{key}.{time.time():.0f}")
            return None

    def put(self, key: str, label: EntryLabel, value: object) -> None:
        """A store that is full or read-only costs a later run time, and must not fail this one."""
        content = {"key": key, "label": label._asdict(), "value": value}
        with contextlib.suppress(OSError):
            self._made(self._path(key).parent)
            self._write(self._path(key), encode_frame(content))

    def labels(self) -> Iterator[tuple[Path, EntryLabel | None]]:
        """List all entries. The label of a damaged one is None."""
        for path in sorted(self.folder.glob("??/[!.]*")):
            try:
                yield path, EntryLabel(**_content(path)["label"])
            except FileNotFoundError:  # A run has just set it aside.
                continue
            except _NONSENSE:
                yield path, None

    def damaged_since(self, moment: float) -> int:
        """Count the entries that have been set aside since this Unix time."""
        try:
            times = [path.suffix[1:] for path in (self.folder / DAMAGED).iterdir()]
        except OSError:
            return 0
        return sum(each.isdecimal() and int(each) >= int(moment) for each in times)

    def _path(self, key: str) -> Path:
        return self.folder / key[:2] / key

    def _made(self, folder: Path) -> Path:
        """It gets the store's permissions, so that one user's umask locks no other user out."""
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            with contextlib.suppress(OSError):
                folder.chmod(stat.S_IMODE(self.folder.stat().st_mode))
        return folder

    def _write(self, path: Path, data: bytes) -> None:
        """There is no sync, since the checksum shows what a power cut has cost."""
        draft = path.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            draft.write_bytes(data)
            with contextlib.suppress(OSError):
                draft.chmod(self.folder.stat().st_mode & 0o666)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _content(path: Path) -> Any:
    content = decode_frame(path.read_bytes())
    if content["key"] != path.name:
        raise ValueError("the entry belongs to another key")
    return content
