"""The scratch folder of a driver's process, and what comes back from it."""

import contextlib
import os
import shutil
import socket
import tempfile
from pathlib import Path
from typing import ClassVar

import psutil

from network_store.excerpts import last_lines, text_files

_VARIABLES = ("SLURM_TMPDIR", "PBS_JOBFS", "LOCAL_SCRATCH", "TMPDIR")
_USUAL = ("/scratch/local", "/local/scratch", "/localscratch", "/tmp", "/var/tmp")
_REMOTE = (
    "nfs",
    "lustre",
    "gpfs",
    "beegfs",
    "ceph",
    "cifs",
    "smb",
    "panfs",
    "wekafs",
    "fuse",
    "dvs",
)
_IN_MEMORY = ("tmpfs", "ramfs")


class NoScratch(Exception):
    pass


class Scratch:
    """`given` is the scenario's choice of its parent, in which variables may stand."""

    _all: ClassVar[list[Path]] = []  # of this process
    _cores: ClassVar[int | None] = None
    has_borrowed: ClassVar[bool] = False  # Its drivers have had the cores of other workers.

    def __init__(self, given: str | None):
        parent = Path(os.path.expandvars(given)).expanduser() if given else _node_local()
        try:
            if given and "$" not in str(parent):
                parent.mkdir(parents=True, exist_ok=True)
            self.path = Path(tempfile.mkdtemp(prefix="kinscout-", dir=parent)).absolute()
        except OSError as error:
            raise NoScratch(
                f"{socket.gethostname()} has no room for scratch files in {parent}: "
                f"{error.strerror}; explorer.scratch names another folder"
            ) from None
        Scratch._all.append(self.path)
        if Scratch._cores:
            Scratch.tell_cores(Scratch._cores)

    @classmethod
    def tell_cores(cls, cores: int) -> None:
        """Let the drivers of this process know how many cores they may use for now."""
        cls._cores, cls.has_borrowed = cores, True
        for path in cls._all[:]:
            with contextlib.suppress(OSError):
                (path / "cores").write_text(str(cores))

    def take_kept(self) -> dict[str, bytes]:
        """What the driver has put aside since the last time."""
        kept = self.path / "keep"
        if not kept.exists():
            return {}
        files = text_files(kept)
        shutil.rmtree(kept, ignore_errors=True)
        return files

    def take_all(self) -> tuple[dict[str, bytes], str]:
        """After a failure: also the files of work that it left unfinished, and their last words."""
        kept, unfinished = self.take_kept(), text_files(self.path)
        outputs = [name for name in unfinished if name.endswith((".out", ".log"))]
        words = "".join(
            f"; {Path(name).name} ends:\n{last_lines(unfinished[name].decode(errors='replace'))}"
            for name in outputs[:1]
        )
        return kept | unfinished, words

    def remove(self) -> None:
        with contextlib.suppress(ValueError):
            Scratch._all.remove(self.path)
        shutil.rmtree(self.path, ignore_errors=True)


def _node_local() -> Path:
    """The first on a disk of this machine; else the first in its memory; else any."""
    places = [*filter(None, map(os.environ.get, _VARIABLES)), *_USUAL]
    usable = [Path(p).resolve() for p in places if os.access(p, os.W_OK | os.X_OK)]
    kinds: dict[Path, str] = {}
    with contextlib.suppress(OSError):
        kinds = {Path(p.mountpoint): p.fstype for p in psutil.disk_partitions(all=True)}

    def drawbacks(place: Path) -> tuple[bool, bool]:
        kind = next((kinds[each] for each in (place, *place.parents) if each in kinds), "")
        return kind.startswith(_REMOTE), kind in _IN_MEMORY

    return min(filter(Path.is_dir, usable), key=drawbacks, default=Path())
