"""The conditions that a sheet of measurements states in words: in its name, titles and comments."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.spreadsheets.column_units import (
    temperatures_in,
    unclear_temperature,
    without_temperature,
)
from network_store.formats.spreadsheets.sheets import Row, Sheet

_STATISTIC = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|avg|median|st\.?dev|sd)\W*")
_QUANTITY = re.compile(
    r"(?i)\d ?([mµμun]?M|m?mol\b|mol ?%|%|eq(uiv)?|bar|atm|min|h)(?![a-z])|= ?\d|\bpH ?\d"
    r"|\bin (?-i:[mµμun]?M|min|h|minutes|hours|%)(?![a-z])|10\^|[x\u00d7] ?10"
    r"|(?<![a-z])[mµμun]?(mol|g)[ /](m?L|dm)|\d.?fold\b|\bdilut|\b(ln|log)[ (]?(c\b|\[)"
)
_ONLY_A_TEMPERATURE = (
    "only a temperature in K or °C above the data is used; units belong in the header, and other "
    "conditions in columns"
)
_A_VALUE = re.compile(r"(?i)[-+]?[\d.,:]+(e[-+]?\d+)? ?([a-z]{0,7})|inf\w*|∞")


class Block(NamedTuple):
    """The rows under one title."""

    sheet: Sheet
    name: str
    temperature: float | None


def blocks_of(sheet: Sheet, name: str, diagnostics: Diagnostics) -> Iterator[Block]:
    """Split a sheet at each title between its rows. `name` is the experiment's, if it has one."""
    outer = _temperature(sheet.name, sheet.source)
    if _QUANTITY.search(without_temperature(sheet.name)) or unclear_temperature(sheet.name):
        diagnostics.warn(f"{sheet.source}: of its name, {_ONLY_A_TEMPERATURE}")
    titles, parts = [sheet.title], [list[Row]()]
    comments = [(number, [text]) for number, text in sheet.comments if _states_conditions(text)]
    for row in sorted([*sheet.rows, *comments], key=lambda row: row[0]):
        filled = [cell for cell in row[1] if cell]
        if any(map(_STATISTIC.fullmatch, filled[:1])) and filled[1:]:
            diagnostics.warn(f"{sheet.place(row)}: the row '{filled[0]}' is left out")
        elif row in comments or (len(filled) == 1 and _is_title(filled[0])):
            if parts[-1]:
                titles.append("")
                parts.append([])
            titles[-1] = f"{titles[-1]} {filled[0].lstrip('# ')}".strip()
        else:
            parts[-1].append(row)
    own = [_temperature(title, sheet.source) for title in titles]
    for title, rows, temperature in zip(titles, parts, own, strict=True):
        is_unused = unclear_temperature(title) or (temperature and not rows)
        if is_unused or _QUANTITY.search(without_temperature(title)):
            diagnostics.warn(f"{sheet.source}: of the title '{title:.80}', {_ONLY_A_TEMPERATURE}")
        if temperature and outer and abs(temperature - outer) > 0.5:
            raise InputError(f"{sheet.source}: its name and its title '{title:.80}' disagree")
        if rows and not (temperature or outer) and any(own) and sum(map(bool, parts)) > 1:
            raise InputError(
                f"{sheet.place(rows[0])}: other titles give a temperature, and the one above this "
                f"row ('{title:.80}') does not"
            )
        if rows:
            own_name = ", ".join(filter(None, (name, title[:60] * (sum(map(bool, parts)) > 1))))
            yield Block(replace(sheet, rows=rows), own_name, temperature or outer)


def _states_conditions(text: str) -> bool:
    has_temperature = temperatures_in(text, is_name=True) or unclear_temperature(text)
    return bool(has_temperature or _QUANTITY.search(text))


def _is_title(cell: str) -> bool:
    """A lone time is a row without measurements."""
    return bool(temperatures_in(cell, is_name=True)) or not _A_VALUE.fullmatch(cell)


def _temperature(text: str, source: str) -> float | None:
    found = sorted(set(temperatures_in(text, is_name=True)))
    if found and found[-1] - found[0] > 0.5:
        raise InputError(
            f"{source}: '{text:.80}' names several temperatures; give each row its own in a "
            "column 'T (°C)'"
        )
    return found[0] if found else None
