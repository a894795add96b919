"""The columns that kinscout has no meaning for: choosing rows by them, and saying so."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.spreadsheets.cells import Table
from network_store.formats.spreadsheets.columns import nearest_column
from network_store.formats.spreadsheets.sheets import Row

_NUMBER = re.compile(r"[-+\u2212(<>~]?\s*[0-9]*[.,]?[0-9]+(?![0-9]*[A-DF-Za-df-z])")
_COUNTERS = ("", "#", "no", "no.", "nr", "nr.", "number", "entry", "index", "step")
_LISTED = 8


def choose_rows(tables: Sequence[Table], where: Mapping[str, str]) -> None:
    """Keeps those with these values, and those that are blank there."""
    for title, wanted in where.items():
        places = [(t, i) for t in tables for i in t.extra_columns() if t.sheet.header[i] == title]
        values = {cells[index] for table, index in places for _, cells in table.sheet.rows}
        if not places:
            titles = [table.sheet.header[i] for table in tables for i in table.extra_columns()]
            raise InputError(
                f"--where: no table has an extra column '{title}'{suggestion(title, titles)}"
            )
        if wanted not in values:
            raise InputError(
                f"--where: no row has {title} = '{wanted}'{suggestion(wanted, values)}"
            )
        for table, index in places:
            rows = [row for row in table.sheet.rows if row[1][index] in (wanted, "")]
            table.sheet = replace(table.sheet, rows=rows)


def variants_in(tables: Sequence[Table], title: str) -> list[str]:
    """The values in the extra columns of that title."""
    places = [(t, i) for t in tables for i in t.extra_columns() if t.sheet.header[i] == title]
    cells = (row[index] for table, index in places for _, row in table.sheet.rows)
    return list(dict.fromkeys(filter(None, cells)))


def list_unused(table: Table, chosen_by: Mapping[str, str], diagnostics: Diagnostics) -> None:
    sheet, numeric = table.sheet, []
    for index in table.extra_columns():
        title, cells = sheet.header[index], [row[index] for _, row in sheet.rows if row[index]]
        if near := nearest_column(title, sheet.header, table.known):
            diagnostics.warn(f"{sheet.source}: column '{title}' is not used{near}")
        elif title.casefold() in ("unit", "units") and cells:
            diagnostics.warn(
                f"{sheet.source}: column '{title}' is not used; put '{cells[0]:.30}' in the header "
                "of the numbers, in brackets"
            )
        elif title not in chosen_by and holds_numbers(title, cells):
            numeric.append(f"'{title}'" if title else f"column {index + 1}")
    if numeric:
        listed = ", ".join(numeric[:_LISTED]) + (" and more" if numeric[_LISTED:] else "")
        used = [c.title for c in table.energy_columns() if c.quantity != "sigma" and not c.member]
        source = f"; the energies are those of '{used[0]}'" if used else ""
        diagnostics.warn(f"{sheet.source}: the numbers under {listed} are not used{source}")


def warn_of_variants(
    table: Table, rows: Sequence[tuple[object, Row]], diagnostics: Diagnostics
) -> None:
    """Each row comes with what identifies its step."""
    repeats: dict[object, list[Row]] = defaultdict(list)
    for step, row in rows if table.extra_columns() else ():
        repeats[step].append(row)
    for index in table.extra_columns():
        title, cells = table.sheet.header[index], [row[1][index] for _, row in rows]
        varied = (own for own in repeats.values() if len({row[1][index] for row in own}) > 1)
        if (own := next(varied, None)) and not _counts_rows(title, cells):
            diagnostics.warn(
                f"{table.sheet.place(own[0])}: {table.text(own[0], 'reaction')} stands {len(own)} "
                f"times, with different '{title}', and their rates are added up; if those are "
                f"alternatives, choose one with --where '{title}={own[0][1][index]}'"
            )


def holds_numbers(title: str, cells: list[str]) -> bool:
    numbers = sum(bool(_NUMBER.match(cell)) for cell in cells)
    return 2 * numbers > len(cells) and not _counts_rows(title, cells)


def _counts_rows(title: str, cells: list[str]) -> bool:
    return (
        title.casefold() in _COUNTERS
        and all(map(str.isdigit, cells))
        and len({*cells}) == len(cells)
    )
