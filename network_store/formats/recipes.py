"""A recipe as a table, with one row for each thing that is done. See docs/input/recipes.md."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.text import read_text
from network_store.formats.spreadsheets.numbers import NumberReader
from network_store.formats.spreadsheets.sheets import Row, Sheet, from_text, parse_sheet
from network_store.model.recipes import Recipe

RecipeSource = str | os.PathLike[str] | Sequence[Any]

_COLUMNS = {
    "time": "time", "at": "time", "from": "time", "t": "time", "until": "until", "to": "until",
    "add": "add", "species": "add", "amount": "amount", "concentration": "amount",
    "volume": "volume", "temperature": "temperature",
    "note": "", "notes": "", "comment": "", "comments": "", "remark": "", "remarks": "",
}  # fmt: skip
_TITLE = re.compile(r"([^\s(\[/]*)\s*(?:[(\[](.*)[)\]]|/\s*(.*))?")
_QUANTITY = re.compile(r"([-+\u2212]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)", re.S)


def read_recipe(
    source: RecipeSource, diagnostics: Diagnostics, encoding: str | None = None
) -> Recipe:
    """From the path of a table, or from a list of entries."""
    if isinstance(source, list | tuple):
        return Recipe.of(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError("a recipe is the path of a table, or a list of entries")
    sheet = parse_sheet(str(source), read_text(Path(source), diagnostics, encoding), _is_header)
    if sheet is None or not sheet.rows:
        raise InputError(
            f"{source}: no rows under a header with 'time' and one of add, volume, temperature"
        )
    columns, cells = _columns(sheet), (cell for _, row in sheet.rows for cell in row)
    numbers = NumberReader((m[1] for m in map(_QUANTITY.match, cells) if m), sheet.delimiter)
    entries = [_entry(sheet, row, columns, numbers) for row in sheet.rows]
    return Recipe.of(entries, [sheet.place(row) for row in sheet.rows])


def _meaning(title: str) -> tuple[str | None, str]:
    found = _TITLE.fullmatch(title)
    if not found:
        return None, ""
    key = "temperature" if found[1] == "T" else _COLUMNS.get(found[1].casefold())
    return key, found[2] or found[3] or ""


def _is_header(cells: list[str]) -> bool:
    keys = {_meaning(cell)[0] for cell in cells}
    return "time" in keys and bool(keys & {"add", "volume", "temperature"})


def _columns(sheet: Sheet) -> dict[str, tuple[int, str]]:
    """Each key's index and unit. A column that went unused would change the recipe unseen."""
    columns: dict[str, tuple[int, str]] = {}
    for index, title in enumerate(sheet.header):
        key, unit = _meaning(title)
        if key is None or key in columns:
            cause = "stands twice" if key else f"is not known{suggestion(title, _COLUMNS)}"
            if title or any(cells[index] for _, cells in sheet.rows):
                raise InputError(f"{sheet.source}: column '{title}' {cause}")
        elif key:
            columns[key] = index, unit
    if "until" in columns and not columns["until"][1]:
        columns["until"] = columns["until"][0], columns["time"][1]
    return columns


def _entry(
    sheet: Sheet, row: Row, columns: dict[str, tuple[int, str]], numbers: NumberReader
) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    try:
        if any(row[1][len(sheet.header) :]):
            raise InputError("it has more cells than the header")
        for key, (index, unit) in columns.items():
            cell = row[1][index]
            if key != "add" and ":" not in cell and (found := _QUANTITY.fullmatch(cell)):
                cell = f"{numbers.read(found[1], key)!r} {found[2] or unit}".strip()
            entry |= {key: cell} if cell else {}
        if ("add" in entry) != ("amount" in entry):
            raise InputError("a species to add and its amount go together")
    except InputError as error:
        raise InputError(f"{sheet.place(row)}: {error}") from None
    if "add" in entry:
        entry["add"] = {from_text(entry["add"]): entry.pop("amount")}
    return entry
