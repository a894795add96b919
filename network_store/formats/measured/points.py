"""The rows of a table of measurements, with a column or a row for each species."""

import math
import re
import unicodedata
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
from network_store.units import SECONDS

_GAPS = ("", "?", "na", "n/a", "#n/a", "nan", "nd", "bdl", "none")
_WITH_UNIT = re.compile(r"([-+\u2212]?[\d.,]+(?:[eE][-+]?\d+)?) ?([a-zA-Zµμ°%][a-zA-Z/]*)")
_INFINITY = re.compile(r"(?i)(t[_ =]*)?(inf(inity|inite)?\.?|∞)")
_CONDITIONS = ("experiment", "temperature", "start")
_LIKELY_CELSIUS_BELOW = 250.0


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
    temperature: float | None = None  # that a title gives
    _columns: list[DataColumn] = field(default_factory=list)
    _censored: int = 0

    def __post_init__(self) -> None:
        cells = (cell for _, row in self.sheet.rows for cell in row)
        self._numbers = NumberReader(cells, self.sheet.delimiter)
        self._read_columns()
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
        conditions = Conditions(self.name, self.temperature, ())
        for row in self.sheet.rows:
            with self.diagnostics.at(self.sheet.place(row)):
                if any(row[1][len(self.sheet.header) :]):
                    raise InputError("it has more cells than the header")
                conditions = self._conditions(row, conditions)
                yield from self._points_in(row, conditions)
        if self._censored:
            self.diagnostics.warn(
                f"{self.sheet.source}: limits with < or >, and readings at infinite time, are left "
                f"out ({self._censored})"
            )

    def _read_columns(self) -> None:
        header, source = self.sheet.header, self.sheet.source
        found = [read_column(index, title, self.network) for index, title in enumerate(header)]
        if not any(each and each.kind == "time" for each in found) and not found[0]:
            is_unit = header[0].casefold() in SECONDS
            found[0] = DataColumn(0, header[0], "time", (), header[0]) if is_unit else None
        values = {c.index: c for c in found if c and c.kind in ("amount", "value")}
        unused = [i for i, column in enumerate(found) if not column and self._warn_if_numeric(i)]
        for column in filter(None, found):
            if column.kind == "error":
                if (index := _subject_of(column, found, [*values, *unused], source)) not in values:
                    continue
                own = values[index]
                column = column._replace(
                    observed=own.observed, unit=column.unit or own.unit, about=index
                )
            if column.kind == "start" and column.observed[1:]:
                raise InputError(f"{source}: column '{column.title}' should be about one species")
            twin = next((c for c in self._columns if c[2:4] == column[2:4]), None)
            if twin and column.kind != "amount" and twin.about == column.about:
                raise InputError(
                    f"{source}: '{twin.title}' and '{column.title}' say the same; keep one"
                )
            self._columns.append(column)

    def _warn_if_numeric(self, index: int) -> bool:
        title = self.sheet.header[index]
        if is_numeric := holds_numbers(
            title, [row[index] for _, row in self.sheet.rows if row[index]]
        ):
            near = suggestion(re.split(r" ?[(/]", title)[0], self.network.species, 0.6)
            self.diagnostics.warn(
                f"{self.sheet.source}: column '{title or index + 1}' is no species, and not "
                f"used{near}"
            )
        return is_numeric

    def _of(self, kind: str) -> list[DataColumn]:
        return [column for column in self._columns if column.kind == kind]

    def _times(self) -> list[str]:
        return [row[self._of("time")[0].index] for _, row in self.sheet.rows]

    def _conditions(self, row: Row, earlier: Conditions) -> Conditions:
        """A blank cell repeats the one above, until another experiment is named."""
        given = [c for c in self._columns if c.kind in _CONDITIONS and row[1][c.index]]
        name = next((row[1][c.index] for c in given if c.kind == "experiment"), earlier.name)
        if _plain_label(name) == _plain_label(earlier.name):
            name = earlier.name
        fresh = Conditions(name, self.temperature, ())
        _, temperature, amounts = earlier if name == earlier.name else fresh
        starting = dict(amounts)
        for column in sorted(given, key=lambda each: "%" in each.unit):
            if column.kind == "temperature":
                temperature = self._value(row[1][column.index], column, {})
                has_scale = column.unit or _with_unit(row[1][column.index])[1]
                if not has_scale and temperature < _LIKELY_CELSIUS_BELOW:
                    self.diagnostics.warn(
                        f"{self.sheet.source}: '{column.title}' has no unit, and is read as K; "
                        f"if that is wrong, write '{column.title} (°C)'"
                    )
            elif column.kind == "start":
                amount = self._value(row[1][column.index], column, self._starting(starting))
                starting[column.observed[0][0]] = amount
        return Conditions(name, temperature, tuple(sorted(starting.items())))

    def _starting(self, changed: dict[str, float]) -> dict[str, float]:
        own = {name: each.c0 for name, each in self.network.species.items() if not each.fixed}
        return {name: c0 for name, c0 in (own | changed).items() if c0 > 0}

    def _points_in(self, row: Row, conditions: Conditions) -> Iterator[DataPoint]:
        cells, starting = row[1], self._starting(dict(conditions.concentrations))
        for column in self._columns:
            cell = cells[column.index]
            if column.kind not in ("amount", "value") or _is_gap(cell):
                continue
            (when,) = self._of("time")
            if cell.startswith(("<", ">", "≤", "≥")) or _INFINITY.fullmatch(cells[when.index]):
                self._censored += 1
                continue
            time = self._value(cells[when.index], when, {})
            errors = next((each for each in self._columns if each.about == column.index), None)
            amount, error, basis = self._amount(cells, column, errors, starting)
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


def _plain_label(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def _subject_of(
    error: DataColumn, columns: list[DataColumn | None], numeric: list[int], source: str
) -> int:
    """Return the index of the column that an error is about.

    That is the nearest to its left, unless the first error of the table comes before any values.
    """
    if error.observed:
        numeric = [i for i in numeric if (c := columns[i]) and c.observed == error.observed]
    errors = (c for c in columns if c and c.kind == "error" and c.observed == error.observed)
    leads = min(each.index for each in errors) < min(numeric, default=0)
    side = [index for index in numeric if (index > error.index) == leads]
    if not side:
        raise InputError(
            f"{source}: column '{error.title}' should be beside the values it is about"
        )
    return min(side, key=lambda index: abs(index - error.index))


def _with_unit(cell: str) -> tuple[str, str]:
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2]) if found else (cell, "")


def _is_gap(cell: str) -> bool:
    return cell.casefold().replace(".", "") in _GAPS or not cell.strip("-\u2212\u2013\u2014")


def with_units_row(sheet: Sheet) -> Sheet:
    """One without a number, under the header."""
    cells = sheet.rows[0][1] if sheet.rows else []
    is_title = sum(map(bool, cells)) == 1 and len("".join(cells)) > 9
    if not cells or is_title or any(re.match(r"[-+\u2212]?[.,]?\d", cell) for cell in cells):
        return sheet
    units = (cell.strip("()[]") for cell in cells)
    pairs = zip(sheet.header, units, strict=False)
    header = [t if _is_gap(u) or t.endswith(f"({u})") else f"{t} ({u})" for t, u in pairs]
    return replace(sheet, header=header, rows=sheet.rows[1:])
