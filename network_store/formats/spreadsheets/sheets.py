"""A table of text cells under a header, from a delimited file; and writing one."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from network_store.errors import InputError
from network_store.files import replacing
from network_store.formats.common.limits import MAX_CELLS

Row = tuple[int, list[str]]
"""The row's number as an editor shows it, and its cells."""

HEADER_WITHIN = 50  # rows
_FORMULA = re.compile(r"'*[=+\-@#]")  # a leading # would make the row a comment
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})


@dataclass(frozen=True)
class Sheet:
    source: str
    header: list[str]
    rows: list[Row]
    delimiter: str = ","
    title: str = ""  # all that stands above the header
    comments: tuple[tuple[int, str], ...] = ()  # those below it, with their rows' numbers

    @property
    def name(self) -> str:
        """Its name in a workbook, which `source` ends with."""
        return found[1] if (found := re.search(r", sheet '(.*)'$", self.source)) else ""

    @property
    def file_name(self) -> str:
        """The words of its file's name, without the folder and the ending."""
        return Path(self.source.removesuffix(f", sheet '{self.name}'")).stem.replace("_", " ")

    def place(self, row: Row) -> str:
        return f"{self.source}, row {row[0]}"


def find_sheet(
    source: str,
    rows: Iterable[Row],
    is_header: Callable[[list[str]], bool],
    delimiter: str = ",",
    most_rows: int = MAX_CELLS,
) -> Sheet | None:
    """Skip titles above the header, and empty rows, comments and repeated headers below it."""
    header: list[str] | None = None
    body: list[Row] = []
    title: list[str] = []
    comments: list[tuple[int, str]] = []
    for number, raw in rows:
        cells = [(c if c.isascii() else c.translate(_INVISIBLE)).strip() for c in raw]
        if header is None:
            if is_header(cells):
                header = cells
            elif number > HEADER_WITHIN:
                return None
            else:
                title += filter(None, cells)
        elif cells and _is_comment(cells):
            comments += [(number, " ".join(filter(None, cells)))] * (cells != header)
        elif any(cells) and cells != header:
            body.append((number, cells + [""] * (len(header) - len(cells))))
            if len(body) * len(header) > MAX_CELLS:
                raise InputError(f"{source}: more than the limit of {MAX_CELLS} cells")
            if len(body) > most_rows:
                raise InputError(f"{source}: more than the limit of {most_rows} rows")
    return (
        Sheet(source, header, body, delimiter, " ".join(title), tuple(comments)) if header else None
    )


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))


def parse_sheet(
    source: str,
    text: str,
    is_header: Callable[[list[str]], bool],
    delimiters: str = ",;\t|",
    most_rows: int = MAX_CELLS,
) -> Sheet | None:
    """The delimiter is the one that makes a header appear."""
    if max(map(text.count, delimiters)) + max(map(text.count, "\r\n")) > MAX_CELLS:
        raise InputError(f"{source}: more than the limit of {MAX_CELLS} cells")
    for delimiter in delimiters:
        lines = (found[0] for found in _LINE.finditer(text))  # StringIO would copy it fourfold.
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            sheet = find_sheet(
                source, ((reader.line_num, r) for r in reader), is_header, delimiter, most_rows
            )
        except csv.Error as error:
            raise InputError(f"{source}, row {reader.line_num}: {error}") from None
        if sheet:
            _refuse_open_quote(sheet, text)
            return sheet
    return None


def _refuse_open_quote(sheet: Sheet, text: str) -> None:
    """A quote that is never closed swallows the rows below it."""
    if sheet.rows and text.count('"') % 2 and any("\n" in cell for cell in sheet.rows[-1][1]):
        row = sheet.rows[-2][0] + 1 if len(sheet.rows) > 1 else 2
        raise InputError(f"{sheet.source}, row {row}: a quote is opened and never closed")


def as_text(name: str) -> str:
    """Keep a spreadsheet from running `name` as a formula."""
    return f"'{name}" if _FORMULA.match(name) else name


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text stays text in a spreadsheet, and floats keep every digit."""
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, header))
        writer.writerows([as_text(c) if isinstance(c, str) else c for c in row] for row in rows)
