"""The cells of a table as text, as numbers in kinscout's units, and as ensembles."""

from dataclasses import dataclass, field, replace

import numpy as np

from network_store.errors import InputError
from network_store.formats.common.problems import Problems
from network_store.formats.tables.columns import ENERGIES, PER_MEMBER, Column, read_columns
from network_store.formats.tables.numbers import NumberReader
from network_store.formats.tables.sheets import Row, Sheet, from_text
from network_store.network import Floats
from network_store.units import KJ_PER_MOL, MOL_PER_LITRE

_NUMERIC = (*PER_MEMBER, "c0", "sigma", "mass")
_LARGEST_ENERGY = 1e12  # kJ/mol; beyond it a double cannot resolve a barrier


@dataclass
class Table:
    """A sheet whose columns are understood."""

    sheet: Sheet
    columns: dict[tuple[str, str | None], Column]
    numbers: NumberReader
    _ensembles: dict[str, list[Column]] = field(default_factory=dict)  # the nominal column first

    @classmethod
    def of(cls, sheet: Sheet, known: tuple[str, ...], problems: Problems) -> "Table":
        columns = read_columns(sheet, known, problems)
        numeric = [c.index for c in columns.values() if c.quantity in _NUMERIC]
        cells = (row[index] for _, row in sheet.rows for index in numeric)
        return cls(sheet, columns, NumberReader(cells, sheet.delimiter))

    def has(self, quantity: str) -> bool:
        return any(key[0] == quantity for key in self.columns)

    def members(self) -> list[str]:
        return list(dict.fromkeys(member for _, member in self.columns if member))

    def energy_columns(self) -> list[Column]:
        return [column for column in self.columns.values() if column.quantity in ENERGIES]

    def assume_unit(self, column: Column, unit: str) -> None:
        self.columns[column.quantity, column.member] = replace(column, unit=unit)

    def text(self, row: Row, quantity: str) -> str:
        column = self.columns.get((quantity, None))
        return from_text(row[1][column.index]) if column else ""

    def number(self, row: Row, quantity: str) -> float | None:
        return self._value(row, self.columns[quantity, None]) if self.text(row, quantity) else None

    def sigma(self, row: Row) -> float | None:
        sigma = self.number(row, "sigma")
        if sigma is not None and sigma < 0:
            raise InputError("sigma is negative")
        return sigma

    def cells(self, row: Row, quantity: str) -> list[str]:
        return [row[1][c.index] for c in self.columns.values() if c.quantity == quantity]

    def ensemble(self, row: Row, quantity: str, members: list[str]) -> Floats | None:
        """None if all its cells are blank. Without named columns, one value stands for all."""
        if quantity not in self._ensembles:
            named = [self.columns[quantity, m] for m in members if (quantity, m) in self.columns]
            nominal = self.columns.get((quantity, None))
            self._ensembles[quantity] = ([nominal] if nominal else named[:1]) + named
        columns = self._ensembles[quantity]
        if not columns or not any(row[1][column.index] for column in columns):
            return None
        values = [self._value(row, column) for column in columns]
        return np.array(values if len(values) > 1 else values * (len(members) + 1))

    def check_width(self, row: Row) -> None:
        if any(row[1][len(self.sheet.header) :]):
            raise InputError(
                f"more cells than the header has; put quotes round a name or number that holds "
                f"'{self.sheet.delimiter}'"
            )

    def _value(self, row: Row, column: Column) -> float:
        value = self.numbers.read(row[1][column.index], column.title)
        if column.quantity not in ENERGIES:
            return (
                value * MOL_PER_LITRE[column.unit or "mol/L"] if column.quantity == "c0" else value
            )
        value *= KJ_PER_MOL[column.unit or "kJ/mol"]
        if abs(value) > _LARGEST_ENERGY:
            raise InputError(f"{column.title} is {value:g} kJ/mol, which is no molecule's energy")
        return value
