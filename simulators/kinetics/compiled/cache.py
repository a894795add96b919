"""Where compiled kernels are kept. Numba itself keeps one copy for each kind of processor."""

import functools
import hashlib
import os
import sys
import tempfile
from importlib import metadata
from pathlib import Path


@functools.cache
def cache_folder() -> Path:
    """The first writable cache. Numba alone would miss a change in a file that a kernel calls."""
    sources = b"".join(
        path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))
    )
    target = repr([metadata.version("numba"), sys.version, os.environ.get("NUMBA_CPU_FEATURES")])
    version = hashlib.sha256(sources + target.encode()).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (os.environ.get("KINSCOUT_CACHE"), Path(home, "kinscout")):
        if root and _writable(Path(root, version)):
            return Path(root, version)
    if not hasattr(os, "getuid"):
        return Path(tempfile.mkdtemp(prefix="kinscout-cache-"))
    private = Path(tempfile.gettempdir(), f"kinscout-cache-{os.getuid()}")
    private.mkdir(mode=0o700, exist_ok=True)
    # Loading a cache runs its code, so a folder that someone else made is not used.
    if private.lstat().st_uid == os.getuid() and _writable(private / version):
        return private / version
    return Path(tempfile.mkdtemp(prefix="kinscout-cache-"))


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
