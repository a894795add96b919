"""Limits on what the readers take, far above real use, so that a bad file is refused quickly."""

from pathlib import Path

from network_store.errors import InputError

MAX_FILE_BYTES = 512 * 2**20
MAX_MEMBERS = 10_000


def read_limited(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a regular file")
        size = path.stat().st_size
        if size > limit:
            raise InputError(f"{path}: {size / 2**20:.0f} MB is over the limit of {limit >> 20} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None
