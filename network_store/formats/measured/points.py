"""The rows of a table of measurements, with a column or a row for each species."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.measured.columns import (
    DataColumn,
    basis_of,
    in_our_units,
    observed_in,
    read_column,
)
from network_store.formats.spreadsheets.extras import holds_numbers
from network_store.formats.spreadsheets.numbers import NumberReader, split_error
from network_store.formats.spreadsheets.sheets import Row, Sheet, from_text
from network_store.model.equations import Side, format_side
from network_store.model.network import Network
from network_store.quantities import CLOCK, seconds

_GAPS = ("", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "nd", "bdl", "none")
_WITH_UNIT = re.compile(r"([-+\u2212]?[\d.,]+(?:[eE][-+]?\d+)?) ?([a-zA-Zµμ°%][a-zA-Z/]*)")
_CONDITIONS = ("experiment", "temperature", "start")


class Conditions(NamedTuple):
    name: str
    temperature: float | None
    concentrations: tuple[tuple[str, float], ...]


class DataPoint(NamedTuple):
    conditions: Conditions
    observed: Side
    time: float
    value: float
    error: float  # NaN if there is none
    basis: str  # the species of whose starting concentration those two were given as shares


@dataclass
class DataPointReader:
    sheet: Sheet
    network: Network
    diagnostics: Diagnostics
    name: str = ""  # of an experiment that has none
    _columns: list[DataColumn] = field(default_factory=list)
    _censored: int = 0
    _skipped: int = -1  # the last column of numbers that is not used

    def __post_init__(self) -> None:
        self.sheet = _with_units_row(self.sheet)
        cells = (cell for _, row in self.sheet.rows for cell in row)
        self._numbers = NumberReader(cells, self.sheet.delimiter)
        for index, title in enumerate(self.sheet.header):
            self._add_column(index, title)
        kinds = {column.kind for column in self._columns}
        if "time" not in kinds:
            raise InputError(f"{self.sheet.source}: no column is called 'time'")
        if "amount" not in kinds and not kinds >= {"species", "value"}:
            some = ", ".join(list(self.network.species)[:8])
            raise InputError(f"{self.sheet.source}: no column is named as a species is: {some}")
        if not self._of("time")[0].unit and not any(
            re.search("[:a-df-z]", c) for c in self._times()
        ):
            self.diagnostics.warn(
                f"{self.sheet.source}: the times have no unit, and are taken as seconds"
            )

        clocks = [seconds(cell) for cell in self._times() if CLOCK.fullmatch(cell)]
        if clocks[1:] and min(clocks) > max(clocks) / 2:
            self.diagnostics.warn(
                f"{self.sheet.source}: times count from the start, and these look like times of day"
            )

    def points(self) -> Iterator[DataPoint]:
        conditions = Conditions(self.name, None, ())
        for row in self.sheet.rows:
            with self.diagnostics.at(self.sheet.place(row)):
                if any(row[1][len(self.sheet.header) :]):
                    raise InputError("it has more cells than the header")
                conditions = self._conditions(row, conditions)
                yield from self._points_in(row, conditions)
        if self._censored:
            self.diagnostics.warn(
                f"{self.sheet.source}: cells that give a limit with < or > are left out "
                f"({self._censored})"
            )

    def _add_column(self, index: int, title: str) -> None:
        column, source = read_column(index, title, self.network), self.sheet.source
        if column is None:
            if holds_numbers(title, [row[index] for _, row in self.sheet.rows if row[index]]):
                self._skipped = index
                near = suggestion(re.split(r" ?[(/]", title)[0], self.network.species, 0.6)
                self.diagnostics.warn(
                    f"{source}: column '{title or index + 1}' is no species, and not used{near}"
                )
            return
        if column.kind == "error":
            measured = [c for c in self._columns if c.kind in ("amount", "value")]
            own = [c for c in measured if not column.observed or c.observed == column.observed]
            if not column.observed and self._skipped > max((c.index for c in own), default=-1):
                return
            if not own:
                raise InputError(f"{source}: column '{title}' should follow the values it is about")
            column = column._replace(observed=own[-1].observed, unit=column.unit or own[-1].unit)
        if column.kind == "start" and column.observed[1:]:
            raise InputError(f"{source}: column '{title}' should be about one species")
        twin = next((c for c in self._columns if c[2:4] == column[2:4]), None)
        if twin and column.kind not in ("amount", "error"):
            raise InputError(f"{source}: '{twin.title}' and '{title}' say the same; keep one")
        self._columns.append(column)

    def _of(self, kind: str) -> list[DataColumn]:
        return [column for column in self._columns if column.kind == kind]

    def _times(self) -> list[str]:
        return [row[self._of("time")[0].index] for _, row in self.sheet.rows]

    def _conditions(self, row: Row, earlier: Conditions) -> Conditions:
        """A blank cell repeats the one above, until another experiment is named."""
        given = [c for c in self._columns if c.kind in _CONDITIONS and row[1][c.index]]
        name = next((row[1][c.index] for c in given if c.kind == "experiment"), earlier.name)
        _, temperature, amounts = earlier if name == earlier.name else Conditions(name, None, ())
        starting = dict(amounts)
        for column in sorted(given, key=lambda each: "%" in each.unit):
            if column.kind == "temperature":
                temperature = self._value(row[1][column.index], column, {})
            elif column.kind == "start":
                amount = self._value(row[1][column.index], column, self._starting(starting))
                starting[column.observed[0][0]] = amount
        return Conditions(name, temperature, tuple(sorted(starting.items())))

    def _starting(self, changed: dict[str, float]) -> dict[str, float]:
        own = {name: each.c0 for name, each in self.network.species.items() if not each.fixed}
        return {name: c0 for name, c0 in (own | changed).items() if c0 > 0}

    def _points_in(self, row: Row, conditions: Conditions) -> Iterator[DataPoint]:
        cells, starting = row[1], self._starting(dict(conditions.concentrations))
        for place, column in enumerate(self._columns):
            cell = cells[column.index]
            if column.kind not in ("amount", "value") or _is_gap(cell):
                continue
            if cell.startswith(("<", ">", "≤", "≥")):
                self._censored += 1
                continue
            (when,) = self._of("time")
            time = self._value(cells[when.index], when, {})
            later = (c for c in self._columns[place:] if c[2:4] == ("error", column.observed))
            amount, error, basis = self._amount(cells, column, next(later, None), starting)
            if time < 0 or error < 0 or (error == 0 and time > 0):
                raise InputError("a time cannot be negative, and an error must be positive")
            observed = column.observed or self._named_in(cells)
            yield DataPoint(conditions, observed, time, amount, error, basis)

    def _amount(
        self,
        cells: list[str],
        column: DataColumn,
        errors: DataColumn | None,
        starting: dict[str, float],
    ) -> tuple[float, float, str]:
        """With its error. Of the two, one without a unit takes the other's."""
        value, error = split_error(cells[column.index])
        source = column if error or not errors else errors
        error = error or (cells[errors.index] if errors else "")
        (value, unit), (error, error_unit) = _with_unit(value), _with_unit(error)
        shared = error_unit if source is column and error_unit != "%" else ""
        stated = next((cells[each.index] for each in self._of("unit")), "")
        unit = (
            column.unit if unit in column.unit.split() else unit or stated or column.unit or shared
        )
        amount = self._value(value, column._replace(unit=unit), starting)
        error_unit = error_unit or (source.unit if source.unit != column.unit else "") or unit
        if _is_gap(error):
            spread = math.nan
        elif error_unit == "%" and "%" not in unit:
            spread = self._numbers.read(error, "the error") / 100 * abs(amount)
        else:
            own = source._replace(unit=unit if error_unit == "%" else error_unit)
            spread = self._value(error, own, starting)
        return amount, spread, basis_of(unit, starting)

    def _named_in(self, cells: list[str]) -> Side:
        name = from_text(next((cells[column.index] for column in self._of("species")), ""))
        if not (observed := observed_in(name, self.network)):
            raise InputError(f"unknown species '{name}'{suggestion(name, self.network.species)}")
        return observed

    def _value(self, cell: str, column: DataColumn, starting: dict[str, float]) -> float:
        if column.kind == "time" and CLOCK.fullmatch(cell):
            return seconds(cell)
        text, unit = _with_unit(cell)
        title = column.title or format_side(column.observed)
        value = self._numbers.read(text, f"'{title}'")
        try:
            own = column.unit if not unit or unit in column.unit.split() else unit
            return in_our_units(value, own, column.kind, starting)
        except InputError as error:
            raise InputError(f"'{title}': {error}") from None


def _with_unit(cell: str) -> tuple[str, str]:
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2]) if found else (cell, "")


def _is_gap(cell: str) -> bool:
    return cell.casefold().replace(".", "") in _GAPS


def _with_units_row(sheet: Sheet) -> Sheet:
    """One without a number, under the header."""
    cells = sheet.rows[0][1] if sheet.rows else []
    if not cells or any(re.match(r"[-+]?[.,]?\d", cell) for cell in cells):
        return sheet
    units = (cell.strip("()[]") for cell in cells)
    pairs = zip(sheet.header, units, strict=False)
    header = [t if _is_gap(u) or t.endswith(f"({u})") else f"{t} ({u})" for t, u in pairs]
    return replace(sheet, header=header, rows=sheet.rows[1:])
