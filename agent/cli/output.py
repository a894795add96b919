"""Where a command's output goes."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

BAD_INPUT = 2  # exit status


def say(text: str) -> None:
    """Also on a terminal that cannot show every species' name."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "   ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)).rstrip()


def refuse_to_overwrite(path: Path) -> None:
    from network_store import InputError

    own = ("species", "reactions", "covariance", "network")
    if path.is_dir() and any(entry.stem.casefold() in own for entry in path.iterdir()):
        raise InputError(f"{path} holds a network already; choose another name")
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} exists already; choose another name")
