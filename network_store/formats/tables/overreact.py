"""A model of overreact: a scheme, and the output file of each compound."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.options import ReadingOptions
from network_store.formats.common.text import read_text
from network_store.formats.outputs.folder import read_outputs
from network_store.formats.spreadsheets.sheets import Row, Sheet
from network_store.formats.tables.reader import Sheets
from network_store.units import ROOM_TEMPERATURE

_ARROW = re.compile(r"\s*(<=>|->|<-)\s*")
_STATE = re.compile(r"[‡#]")
_COMPOUND = re.compile(r"(\S+?):\s*(?:logfile\s*=\s*)?([^=]+)")


def read_overreact(
    path: Path, options: ReadingOptions, temperature: float | None, diagnostics: Diagnostics
) -> Sheets:
    section, rows, files, pending = "", list[Row](), {}, ""
    for number, line in enumerate(read_text(path, diagnostics, options.encoding).splitlines(), 1):
        line = line.partition("//")[0].strip()
        if line.startswith("$"):
            section = line.casefold()
        elif line and section == "$scheme":
            with diagnostics.at(f"{path}, line {number}"):
                rows += [(number, cells) for cells in _steps(line)]
        elif line.endswith(":") and section == "$compounds":
            pending = line
        elif line and section == "$compounds":
            if not (found := _COMPOUND.fullmatch(f"{pending} {line}".strip())):
                raise InputError(f"{path}, line {number}: only 'name: logfile' is read")
            files[found[1]], pending = path.parent / found[2].strip(" \"'"), ""
    if not rows or not files:
        raise InputError(f"{path}: overreact's model needs a $scheme and $compounds")
    computed = read_outputs(path, options, temperature or ROOM_TEMPERATURE, diagnostics, files)
    return Sheets(Sheet(str(path), ["reaction", "ts", "kr"], rows), thermochemistry=computed)


def _steps(line: str) -> Iterator[list[str]]:
    """As there, a single arrow has no way back. An equilibrium becomes a step without a barrier."""
    parts = _ARROW.split(line)
    sides, arrows = parts[::2], parts[1::2]
    if "<-" in arrows:
        if "->" in arrows:
            raise InputError("write the arrows of one line in one direction")
        sides, arrows = sides[::-1], arrows[::-1]
    minima = [index for index, side in enumerate(sides) if not _STATE.search(side)]
    if not arrows or minima[:1] + minima[-1:] != [0, len(arrows)]:
        raise InputError("a line of the scheme goes from minima to minima")
    for start, end in pairwise(minima):
        if end - start > 2:
            raise InputError("two transition states follow each other")
        both_ways = set(arrows[start:end]) == {"<=>"}
        equation = f"{sides[start]} {'=' if both_ways else '->'} {sides[end]}"
        yield [
            equation,
            sides[start + 1] if end - start == 2 else "barrierless",
            "" if both_ways else "0",
        ]
