"""A folder for each calculation, and the files that go back to the run."""

import contextlib
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path

from simulators.quantum.exceptions import ProgramUnavailable

_KEPT_FAILURES = 3  # of one request
_failures = count()


@contextlib.contextmanager
def calculation_folder() -> Iterator[Path]:
    try:
        folder = Path(tempfile.mkdtemp(prefix="job-", dir=os.environ.get("KINSCOUT_SCRATCH")))
    except OSError as error:
        raise ProgramUnavailable(f"no scratch folder on {socket.gethostname()}: {error}") from None
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def keep(name: str, files: Mapping[str, bytes]) -> None:
    """Leave files for the run to collect. A full disk loses them, and raises no error."""
    if root := os.environ.get("KINSCOUT_SCRATCH"):
        folder = Path(root, "keep", name)
        shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            for file, content in files.items():
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                (folder / file).write_bytes(content)


def keep_failure(files: Mapping[str, bytes]) -> None:
    keep(f"failure-{next(_failures) % _KEPT_FAILURES + 1}", files)
