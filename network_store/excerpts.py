"""Bounded parts of what a calculation has written."""

import contextlib
import os
import re
from pathlib import Path

LARGEST_FILE = 2**20  # bytes
LARGEST_FOLDER = 4 * LARGEST_FILE
_MOST_FILES = 100
_CUT = b"\n[... kinscout has cut the middle of this file ...]\n"
_LINES, _WIDTH = 12, 120


def text_files(folder: Path) -> dict[str, bytes]:
    """By their paths in the folder, the newest first."""
    dated = []
    for parent, _, names in os.walk(folder):
        for path in (Path(parent, name) for name in names):
            with contextlib.suppress(OSError):
                if path.is_file() and not path.is_symlink():
                    dated.append((-path.stat().st_mtime_ns, path))
    files, room = {}, LARGEST_FOLDER
    for _, path in sorted(dated)[:_MOST_FILES]:
        content = head_and_tail(path)
        if content and b"\0" not in content[:1024] and len(content) <= room:
            files[path.relative_to(folder).as_posix()], room = content, room - len(content)
    return files


def head_and_tail(path: Path) -> bytes:
    """The whole of a small file; nothing if it cannot be read."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        if path.stat().st_size <= LARGEST_FILE:
            return file.read(LARGEST_FILE)
        half = (LARGEST_FILE - len(_CUT)) // 2
        head = file.read(half)
        file.seek(-half, os.SEEK_END)
        return head + _CUT + file.read(half)
    return b""


def last_lines(text: str, lines: int = _LINES) -> str:
    """Without rules, blank lines and repetitions."""
    said = (" ".join(line.split())[:_WIDTH] for line in text[-20_000:].splitlines())
    distinct = dict.fromkeys(line for line in reversed([*said]) if re.search(r"\w", line))
    return "\n".join(reversed([*distinct][:lines]))
