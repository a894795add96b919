"""Tables that a Python session holds, as the sheets that a file would give."""

import re
from collections.abc import Mapping
from typing import Any

from network_store.errors import InputError
from network_store.formats.spreadsheets.sheets import Sheet, find_sheet

_BLANK = ("nan", "None", "<NA>", "NaT")  # as NumPy and pandas print a gap


def sheet_of(table: Any, source: str, key: str) -> Sheet:
    """From a DataFrame; a dict of columns; a dict of rows by their `key`; or a list of rows.

    A row is a dict by header, or text such as "A + B -> C; k = 2", which starts with its `key`.
    """
    rows = [_row(each, key, f"{source}, row {n}") for n, each in enumerate(_rows(table, key), 1)]
    header = list(dict.fromkeys(title for row in rows for title in row))
    cells = ([_text(row.get(title)) for title in header] for row in rows)
    numbered = [(0, [*map(str, header)]), *enumerate(cells, 1)]
    sheet = find_sheet(source, numbered, lambda _: True) if header else None
    if sheet is None:
        raise InputError(f"{source}: the table is empty")
    return sheet


def _rows(table: Any, key: str) -> list[Any]:
    if hasattr(table, "to_dict") and hasattr(table, "reset_index"):
        is_named = any(table.index.names) or any(isinstance(each, str) for each in table.index)
        flat = table.reset_index(drop=not is_named)
        if flat.columns.has_duplicates:
            raise InputError("the DataFrame has two columns of one name")
        return list(flat.rename(columns={"index": key} if is_named else {}).to_dict("records"))
    if isinstance(table, str):
        lines = map(str.strip, table.splitlines())
        return [line for line in lines if line and not line.startswith("# ")]
    if isinstance(table, Mapping):
        if all(isinstance(row, Mapping) for row in table.values()):
            return [{key: name, **row} for name, row in table.items()]
        lengths = {len(c) if hasattr(c, "__len__") else None for c in table.values()}
        if len(lengths) > 1 or None in lengths or any(isinstance(c, str) for c in table.values()):
            raise InputError(
                f"a dict should hold columns of one length, or for each {key} a dict by header"
            )
        return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    if isinstance(table, list | tuple):
        return list(table)
    raise InputError(f"a table is a DataFrame, a dict, a list or text, not {type(table).__name__}")


def _row(given: Any, key: str, place: str) -> Mapping[Any, Any]:
    if isinstance(given, Mapping):
        return given
    if not isinstance(given, str):
        raise InputError(f"{place}: it should be text or a dict, not {type(given).__name__}")
    first, *others = given.split(";")
    row = {key: first}
    for part in filter(str.strip, others):
        title, sign, value = (each.strip() for each in part.rpartition("="))
        title = re.sub(r"^k(?=$|[ (\[/])", "kf", title)  # so that rows can mix the two
        if not (sign and title) or title in row:
            raise InputError(f"{place}: '{part.strip():.60}' should be a new HEADER = VALUE")
        row[title] = value
    return row


def _text(cell: object) -> str:
    return "" if not isinstance(cell, str) and str(cell) in _BLANK else str(cell)
