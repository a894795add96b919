"""The cells of a table as text, as numbers in kinscout's units, and as ensembles."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.spreadsheets.column_units import entropy_scale
from network_store.formats.spreadsheets.columns import Column, read_columns, with_units_row
from network_store.formats.spreadsheets.names import ENERGIES, ENTROPIES, NUMERIC, RATES
from network_store.formats.spreadsheets.numbers import NumberReader, split_error
from network_store.formats.spreadsheets.sheets import Row, Sheet, from_text
from network_store.model.network import Floats
from network_store.quantities import Amount, amount_unit
from network_store.units import KJ_PER_MOL, energy_unit

_LARGEST_ENERGY = 1e12  # kJ/mol; beyond it a double cannot resolve a barrier
_OWN_UNIT = re.compile(r"(.*\d)\s*([A-Za-zµμäÄ][A-Za-zµμ/%. ]*(?:-1|⁻¹)?)")
_ENTROPY_UNITS = {"kcal/mol": "cal/(mol K)", "cal/mol": "cal/(mol K)", "kJ/mol": "J/(mol K)"}


@dataclass
class Table:
    """A sheet whose columns are understood."""

    sheet: Sheet
    columns: dict[tuple[str, str | None], Column]
    numbers: NumberReader
    known: tuple[str, ...]
    _ensembles: dict[str, list[Column]] = field(default_factory=dict)  # the nominal column first

    @classmethod
    def of(cls, sheet: Sheet, known: tuple[str, ...], diagnostics: Diagnostics) -> "Table":
        sheet = with_units_row(sheet)
        columns = read_columns(sheet, known, diagnostics)
        numeric = [c.index for c in columns.values() if c.quantity in NUMERIC]
        cells = (row[index] for _, row in sheet.rows for index in numeric)
        return cls(sheet, columns, NumberReader(cells, sheet.delimiter), known)

    def has(self, quantity: str) -> bool:
        return any(key[0] == quantity for key in self.columns)

    def members(self) -> list[str]:
        return list(dict.fromkeys(member for _, member in self.columns if member))

    def energy_columns(self) -> list[Column]:
        return [column for column in self.columns.values() if column.quantity in ENERGIES]

    def bare_entropies(self) -> list[Column]:
        return [c for c in self.columns.values() if c.quantity in ENTROPIES and not c.unit]

    def entropy_unit(self) -> str:
        """For those that name none."""
        unit = None
        for column in (c for c in self.energy_columns() if c.quantity[-1] == "h"):
            typed = next((row[column.index] for _, row in self.sheet.rows if row[column.index]), "")
            with suppress(InputError):
                unit = self._number_and_unit(typed, column)[1]
        return _ENTROPY_UNITS.get(unit or "kJ/mol", f"{unit}/K")

    def assume_unit(self, column: Column, unit: str) -> None:
        self.columns[column.quantity, column.member] = replace(column, unit=unit)

    def disuse(self, quantities: Iterable[str]) -> None:
        """Makes extra columns of these."""
        gone = set(quantities)
        self.columns = {key: column for key, column in self.columns.items() if key[0] not in gone}
        self._ensembles.clear()

    def extra_columns(self) -> list[int]:
        used = {column.index for column in self.columns.values()}
        return [index for index in range(len(self.sheet.header)) if index not in used]

    def text(self, row: Row, quantity: str) -> str:
        column = self.columns.get((quantity, None))
        return from_text(row[1][column.index]) if column else ""

    def says_how_fast(self, row: Row) -> bool:
        return any(self.text(row, quantity) for quantity in ("ts_energy", "ts", "forward", "kf"))

    def number(self, row: Row, quantity: str) -> float | None:
        return self._value(row, self.columns[quantity, None]) if self.text(row, quantity) else None

    def amount(self, row: Row) -> Amount:
        if not self.text(row, "c0"):
            return Amount(0.0)
        column = self.columns["c0", None]
        cell, unit = self._number_and_unit(row[1][column.index], column)
        if cell.endswith("%") and unit and amount_unit(unit).is_relative:
            cell, unit = cell[:-1].rstrip(), "mol%"
        scale, is_relative = amount_unit(unit or "mol/L")
        return Amount(scale * column.scale * self.numbers.read(cell, column.title), is_relative)

    def sigma(self, row: Row) -> float | None:
        sigma = self.number(row, "sigma")
        if sigma is not None and sigma < 0:
            raise InputError("sigma is negative")
        return sigma

    def error(self, row: Row, quantity: str) -> float | None:
        """The ± of its plain column: in kinscout's units, but relative for a rate constant."""
        column = self.columns.get((quantity, None))
        if not column or "±" not in row[1][column.index].replace("+/-", "±"):
            return None
        cell, unit = self._number_and_unit(row[1][column.index], column)
        value, error = (self.numbers.read(each, column.title) for each in split_error(cell))
        if quantity in ("kf", "kr", "a"):
            return abs(error / value) if value else None
        return abs(error) * (1.0 if quantity in RATES else self._scale(column, unit, 1))

    def cells(self, row: Row, quantity: str) -> list[str]:
        return [row[1][column.index] for column in self._columns_of(quantity)]

    def ensemble(
        self, row: Row, quantity: str, members: list[str], order: int = 1
    ) -> Floats | None:
        """None if all its cells are blank. Without named columns, one value stands for all."""
        if not any(self.cells(row, quantity)):
            return None
        named = [self.columns[quantity, m] for m in members if (quantity, m) in self.columns]
        nominal = self.columns.get((quantity, None))
        values = [self._value(row, c, order) for c in ([nominal] if nominal else named[:1]) + named]
        return np.array(values if len(values) > 1 else values * (len(members) + 1))

    def check_width(self, row: Row) -> None:
        if any(row[1][len(self.sheet.header) :]):
            raise InputError(
                f"more cells than the header has; put quotes round a name or number that holds "
                f"'{self.sheet.delimiter}'"
            )

    def _columns_of(self, quantity: str) -> list[Column]:
        if quantity not in self._ensembles:
            self._ensembles[quantity] = [c for c in self.columns.values() if c.quantity == quantity]
        return self._ensembles[quantity]

    def _number_and_unit(self, cell: str, column: Column) -> tuple[str, str | None]:
        """A cell's own unit goes before its column's."""
        if (column.quantity == "c0" or column.quantity in ENERGIES) and len(cell) < 100:
            own = None if cell[-1:].isdigit() and cell[-2:] != "-1" else _OWN_UNIT.fullmatch(cell)
            if own and own[2] not in ("e-1", "E-1", "d-1", "D-1"):
                return own[1], own[2] if column.quantity == "c0" else energy_unit(own[2])
        return cell, column.unit

    def _scale(self, column: Column, unit: str | None, order: int) -> float:
        if column.quantity in ENERGIES:
            return column.scale * KJ_PER_MOL[unit or "kJ/mol"]
        if column.quantity in ENTROPIES:
            return column.scale * entropy_scale(unit or self.entropy_unit())
        return column.scale * (column.rate.scale(order) if column.quantity in RATES else 1.0)

    def _value(self, row: Row, column: Column, order: int = 1) -> float:
        cell, unit = self._number_and_unit(row[1][column.index], column)
        carries_error = column.member is None and column.quantity in (*ENERGIES, *ENTROPIES, *RATES)
        value = self.numbers.read(split_error(cell)[0] if carries_error else cell, column.title)
        try:
            if column.quantity in ("log_a", "ln_a"):
                value = (10.0 if column.quantity == "log_a" else np.e) ** value
            value *= self._scale(column, unit, order)
        except OverflowError:
            raise InputError(f"{column.title} overflows") from None
        if column.quantity in (*ENERGIES, *ENTROPIES) and abs(value) > _LARGEST_ENERGY:
            raise InputError(f"{column.title} is {value:g} kJ/mol, which is no molecule's energy")
        return value
