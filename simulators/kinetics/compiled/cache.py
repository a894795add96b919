"""Where compiled kernels are kept. Numba itself keeps one copy for each kind of processor."""

import functools
import hashlib
import os
import sys
import tempfile
from importlib import metadata
from pathlib import Path

_COMPLETE = "complete"


@functools.cache
def cache_folder() -> Path:
    """Return a writable folder whose name is a hash of all the source of `simulators.kinetics`.

    Numba's own check would miss a change in another file that a kernel calls.
    """
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    sources = b"".join(path.read_bytes() for path in files)
    target = repr([metadata.version("numba"), sys.version, os.environ.get("NUMBA_CPU_FEATURES")])
    version = hashlib.sha256(sources + target.encode()).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (os.environ.get("KINSCOUT_CACHE"), Path(home, "kinscout")):
        if root and _writable(Path(root, version)):
            return Path(root, version)
    if hasattr(os, "getuid"):
        private = Path(tempfile.gettempdir(), f"kinscout-cache-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        # Loading a cache runs its code, so a folder that someone else made is not used.
        if private.lstat().st_uid == os.getuid() and _writable(private / version):
            return private / version
    return Path(tempfile.mkdtemp(prefix="kinscout-cache-"))


def has_kernel(name: str) -> bool:
    return any(cache_folder().glob(f"*/*.{name}-*.nbi"))


def is_complete() -> bool:
    """Whether the cache has the kernels that every run uses."""
    return (cache_folder() / _COMPLETE).exists()


def mark_complete() -> None:
    (cache_folder() / _COMPLETE).touch()


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
