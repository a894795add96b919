"""The inputs and outputs of calculations, as far as a run keeps them."""

import contextlib
import hashlib
import re
import shutil
from functools import cached_property
from pathlib import Path

from agent.explorers.interface import Files

FOLDER = "calculations"
FAILED, _REFINED = f"{FOLDER}/failed", f"{FOLDER}/refined"
_FAILURES_SHARE = 0.25  # of the limit, so that they leave room for what is published
_SPARED = 10**8  # bytes of the disk, for the journal


def place_of(key: str, failed: bool = False) -> str:
    """From the run's folder. SMILES differ by case and by signs that a file's name cannot have."""
    readable = re.sub(r"[^A-Za-z0-9=]+", "-", key).strip("-")[:60]
    digest = hashlib.sha256(key.encode()).hexdigest()[:6]
    return f"{FAILED if failed else _REFINED}/{readable}-{digest}"


class Archive:
    def __init__(self, run: Path, limit: int):
        self._run, self._limit = run, limit
        self._is_full = not limit

    def store(self, key: str, files: Files, failed: bool) -> tuple[str, str]:
        """Return their place if they are kept, and a notice the first time that some do not fit."""
        if not files:
            return "", ""
        folder, files = self._run / place_of(key, failed), {**files, "key.txt": f"{key}\n".encode()}
        used, size = self._used, sum(map(len, files.values()))
        growth = size - _size(folder)
        too_many = failed and used[True] + growth > _FAILURES_SHARE * self._limit
        if too_many or sum(used.values()) + growth > self._limit:
            was_full, self._is_full = self._is_full, True
            notice = f"not all files fit in {FOLDER}/; see explorer.keep_files"
            return "", "" if was_full else notice
        with contextlib.suppress(OSError):
            if shutil.disk_usage(self._run).free > _SPARED + size:
                used[failed] += growth
                shutil.rmtree(folder, ignore_errors=True)
                for name, content in files.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
                return place_of(key, failed), ""
        return "", ""

    @cached_property
    def _used(self) -> dict[bool, int]:
        """Bytes, by whether they are those of failures."""
        return {f: _size((self._run / place_of("", f)).parent) for f in (False, True)}


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
