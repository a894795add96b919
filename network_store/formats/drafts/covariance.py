"""A square table of covariances, with the same names along the top and down the side."""

from pathlib import Path

import numpy as np

from network_store.energies.uncertainty import Covariance, EnergyKey
from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.limits import MAX_COVARIANCE_ROWS
from network_store.formats.common.text import read_text
from network_store.formats.spreadsheets.numbers import NumberReader
from network_store.formats.spreadsheets.sheets import Sheet, from_text, parse_sheet
from network_store.model.network import Network
from network_store.units import KJ_PER_MOL, energy_units_in

_ROUNDING = 1e-3  # of the largest entry


def is_covariance_header(cells: list[str]) -> bool:
    return any(cells[1:])


def read_covariance_sheet(path: Path, encoding: str | None, diagnostics: Diagnostics) -> Sheet:
    text = read_text(path, diagnostics, encoding)
    # Any row can be the header here, so a comma inside a name or a number must not decide.
    delimiter = next((mark for mark in "\t;" if mark in text), ",")
    sheet = parse_sheet(str(path), text, is_covariance_header, delimiter)
    if sheet is None:
        raise InputError(f"{path}: no header row with the names of species or transition states")
    return sheet


def covariance_from(sheet: Sheet, network: Network, default_unit: str | None) -> Covariance:
    columns = {from_text(title): i for i, title in enumerate(sheet.header) if i and title}
    if len(columns) > MAX_COVARIANCE_ROWS:
        raise InputError(f"{sheet.source}: more than the limit of {MAX_COVARIANCE_ROWS} rows")
    rows = {from_text(row[1][0]): row for row in sheet.rows}
    if rows.keys() != columns.keys() or len(rows) != len(sheet.rows):
        odd = "".join(f"; see '{name}'" for name in sorted(rows.keys() ^ columns.keys())[:1])
        raise InputError(f"{sheet.source}: each name needs one row and one column{odd}")
    numbers = NumberReader((cell for _, cells in sheet.rows for cell in cells[1:]), sheet.delimiter)
    structures, matrix = [], np.zeros((len(rows), len(rows)))
    for index, name in enumerate(columns):
        try:
            structures.append(_structure(name, network))
            cells = rows[name][1]
            if any(cells[len(sheet.header) :]):
                raise InputError("more cells than the header has")
            matrix[index] = [numbers.read(cells[i], f"column '{n}'") for n, i in columns.items()]
        except InputError as error:
            raise InputError(f"{sheet.place(rows[name])}: {error}") from None
    if (largest := np.abs(matrix).max()) > 1e12:
        raise InputError(f"{sheet.source}: a covariance of {largest:g} is too large")
    if np.abs(matrix - matrix.T).max() > _ROUNDING * largest:
        raise InputError(f"{sheet.source}: the matrix is not symmetric")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING * largest:
        raise InputError(f"{sheet.source}: not a covariance; it has the eigenvalue {lowest:.3g}")
    units = energy_units_in(f"{sheet.title} {sheet.header[0]}") or {default_unit or "kJ/mol"}
    if len(units) > 1:
        raise InputError(f"{sheet.source}: names both {' and '.join(sorted(units))}")
    return Covariance(structures, (matrix + matrix.T) / 2 * KJ_PER_MOL[units.pop()] ** 2)


def _structure(name: str, network: Network) -> EnergyKey:
    if name in network.species and name in network.reactions:
        raise InputError(f"'{name}' is both a species and a reaction id; give the step another id")
    if name in network.species:
        return EnergyKey("species", name)
    if name in network.reactions:
        return EnergyKey("reaction", name)
    near = suggestion(name, [*network.species, *network.reactions])
    raise InputError(f"'{name}' is no species, transition state or reaction id{near}")
