"""The tables as sheets of one Excel workbook."""

import contextlib
import errno
import io
import re
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils.datetime import to_excel

from network_store.errors import InputError
from network_store.files import replacing
from network_store.formats.common.limits import (
    MAX_CELLS,
    MAX_COMPRESSION,
    MAX_FILE_BYTES,
    read_limited,
)
from network_store.formats.common.safe_xml import screen_xml
from network_store.formats.drafts.covariance import is_covariance_header
from network_store.formats.drafts.metadata import NetworkMetadata, describe
from network_store.formats.spreadsheets.columns import has_header
from network_store.formats.spreadsheets.names import REACTION_COLUMNS, SPECIES_COLUMNS
from network_store.formats.spreadsheets.sheets import Row, Sheet, as_text, find_sheet
from network_store.formats.tables.layout import lay_out
from network_store.formats.tables.reader import Sheets
from network_store.model.network import Network

_DESCRIPTION = "kinscout"
_LONGEST_CELL, _CONTINUED = 32_000, "..."
_MAX_ROWS, _MAX_COLUMNS = 1_048_576, 16_384  # Excel's own
_FORMULA_ELEMENT = re.compile(rb"<(?:\w+:)?f[ >/]")
_LITERAL = r'"([^"]*)"|\\(.)'  # in a number format
_NOT_CALCULATED = "a formula without a saved value"


def read_pages(path: Path, most_rows: int | None = None) -> dict[str, list[Row]]:
    """Read at most so many filled rows of each sheet."""
    return _load(read_limited(path), path, most_rows)


def read_workbook(path: Path) -> Sheets:
    pages = read_pages(path)
    reactions = _choose(pages, path, "reactions", partial(has_header, known=REACTION_COLUMNS))
    if reactions is None:
        others = ", ".join(REACTION_COLUMNS[1:9])
        raise InputError(f"{path}: no sheet has a header row with 'reaction' and one of {others}")
    rest = {name: rows for name, rows in pages.items() if _source(path, name) != reactions.source}
    sheets = Sheets(reactions)
    for name, rows in list(rest.items()):
        if name.strip().casefold() == "covariance":
            sheets.covariance = find_sheet(
                _source(path, name), rest.pop(name), is_covariance_header
            )
        elif name == _DESCRIPTION:
            text = "".join(
                cells[0].removeprefix(_CONTINUED)
                for n, cells in rows
                if n == 1 or cells[0].startswith(_CONTINUED)
            )
            sheets.description = NetworkMetadata.parse(text, _source(path, name))
    sheets.species = _choose(rest, path, "species", partial(has_header, known=SPECIES_COLUMNS))
    return sheets


def _source(path: Path, sheet: str) -> str:
    return f"{path}, sheet '{sheet}'"


def _choose(
    pages: dict[str, list[Row]], path: Path, role: str, is_header: Callable[[list[str]], bool]
) -> Sheet | None:
    """The sheet called `role`, or else the only one with such a header."""
    named = [name for name in pages if name.strip().casefold() == role]
    found = {
        name: sheet
        for name in named or pages
        if (sheet := find_sheet(_source(path, name), pages[name], is_header))
    }
    if named and not found:
        raise InputError(f"{_source(path, named[0])}: no header row that kinscout knows")
    if len(found) > 1:
        listed = " and ".join(f"'{name}'" for name in found)
        raise InputError(f"{path}: sheets {listed} all list {role}; call the right one '{role}'")
    return next(iter(found.values()), None)


def _load(data: bytes, path: Path, most_rows: int | None) -> dict[str, list[Row]]:
    try:
        has_formulas = _screen(data, path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
                for data_only in (True, not has_formulas)
            )
            return {
                page.title: _padded(
                    list(
                        islice(
                            _rows(page, formulas[page.title] if has_formulas else None, path),
                            most_rows,
                        )
                    )
                )
                for page in values.worksheets
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise
        raise InputError(f"{path}: not a readable .xlsx workbook ({error!s:.80})") from None


def _screen(data: bytes, path: Path) -> bool:
    """Refuse zip bombs and XML entities. Returns whether there are formulas."""
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > MAX_FILE_BYTES or any(
            part.file_size > max(2**20, MAX_COMPRESSION * part.compress_size) for part in parts
        ):
            raise InputError(
                f"{path}: unpacks past the limit of {MAX_FILE_BYTES >> 20} MB, "
                f"or of {MAX_COMPRESSION} times its size"
            )
        for part in parts:
            with archive.open(part) as file:
                content = file.read(part.file_size)
            if part.filename.endswith((".xml", ".rels")) or b"<!ENTITY" in content.replace(
                b"\0", b""
            ):
                screen_xml(content, f"{path}, part {part.filename}")
                has_formulas = has_formulas or bool(_FORMULA_ELEMENT.search(content))
    return has_formulas


def _rows(page: Any, formulas: Any, path: Path) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state too small a range
    if formulas:
        formulas.reset_dimensions()
    written = formulas.iter_rows(values_only=True) if formulas else None
    count = 0
    for number, row in enumerate(page.iter_rows(), start=1):
        count += len(row)
        if number > _MAX_ROWS or count > MAX_CELLS:
            raise InputError(
                f"{_source(path, page.title)}: more than the limit of {MAX_CELLS} cells"
            )
        cells = list(map(_as_shown, row))
        for index, formula in enumerate(next(written) if written else ()):
            # A blank would pass for a concentration of 0. A formula that gives "" has a text type.
            if formula is not None and row[index].value is None and row[index].data_type == "n":
                cells[index] = _NOT_CALCULATED
        if any(cells):
            yield number, cells


def _as_shown(cell: Any) -> str:
    """Keep what a cell's format adds to its meaning: a percent sign, a unit, or hours past 24."""
    value = cell.value
    if isinstance(value, datetime) and value.year <= 1900:  # It is a duration, shown as a time.
        value = timedelta(days=to_excel(value))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    shown = (cell.number_format or "").partition(";")[0]
    if "%" in re.sub(_LITERAL, "", shown):
        return f"{100 * value:.15g}%"
    unit = "".join(map("".join, re.findall(_LITERAL, shown)))
    return f"{value} {unit.strip()}" if re.search(r"[^\W\d]|%", unit) else str(value)


def _padded(rows: list[Row]) -> list[Row]:
    """A cell to the right of the header is a remark, since a workbook has no delimiter to miss."""
    width = max((len(cells) for _, cells in rows), default=0)
    if width * len(rows) > MAX_CELLS:
        return rows
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def write_workbook(network: Network, path: Path) -> None:
    tables = list(lay_out(network))
    longest = max(len(network.species), len(network.reactions))
    if longest >= _MAX_ROWS or any(len(header) > _MAX_COLUMNS for _, header, _ in tables):
        raise InputError(f"{path}: the network is too large for a workbook; write a folder")
    book, packed = openpyxl.Workbook(write_only=True), io.BytesIO()
    try:
        for name, header, rows in tables:
            page = book.create_sheet(name)
            page.freeze_panes = "B2"
            page.column_dimensions["A"].width = 40
            for row in (header, *rows):
                page.append([_cell(page, value) for value in row])
        page, text = book.create_sheet(_DESCRIPTION), describe(network)
        for start in range(0, len(text), _LONGEST_CELL):
            page.append([_CONTINUED * bool(start) + text[start : start + _LONGEST_CELL]])
        book.save(packed)
    except Exception as error:
        if not isinstance(error, OSError) and type(error).__name__ != "SerialisationError":
            raise
        for page in book.worksheets:  # Left open, each would print a traceback when it is freed.
            for stream in filter(None, (page._rows, page._writer and page._writer.xf)):
                with contextlib.suppress(Exception):
                    stream.close()
        cause = f"the temporary folder {tempfile.gettempdir()} cannot take it ({error})"
        raise OSError(errno.ENOSPC, cause, str(path)) from None
    with replacing(path, binary=True) as file:
        file.write(packed.getbuffer())


def _cell(page: Any, value: str | float | None) -> Any:
    if value is None:
        return None
    if isinstance(value, str):
        # The cell's type keeps it from being a formula; the reader needs the guard for the rest.
        cell = WriteOnlyCell(page, as_text(value) if value.startswith(("'", "#")) else value)
        cell.data_type = "s"
        if as_text(value) != value:
            cell.quotePrefix = True
    else:
        cell = WriteOnlyCell(page, repr(value))  # openpyxl would round to 16 digits
        cell.data_type = "n"
    return cell
