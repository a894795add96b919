"""Columns from which a number follows at any temperature: H and S, or Arrhenius' parameters."""

from collections.abc import Sequence

import numpy as np

from network_store.energies.uncertainty import EntropyError
from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.spreadsheets.cells import Table
from network_store.formats.spreadsheets.column_units import REFERENCE_TEMPERATURE
from network_store.formats.spreadsheets.sheets import Row
from network_store.model.network import Floats
from network_store.model.temperature_curves import NODES, Curve, compact
from network_store.units import GAS_CONSTANT, ROOM_TEMPERATURE

_PREFACTORS = ("a", "log_a", "ln_a")
_PARTS = {
    "energy": ("h", "s"),
    "ts_energy": ("ts_h", "ts_s"),
    "forward": ("forward_h", "forward_s"),
    "reverse": ("reverse_h", "reverse_s"),
    "reaction_energy": ("reaction_h", "reaction_s"),
    "kf": ("ea", *_PREFACTORS, "n"),
}
_AGREES = 0.7  # kJ/mol: what rounding to 0.1 kcal/mol can do


def settle_laws(
    tables: Sequence[Table], members: list[str], stated: float | None, asked: float | None,
    diagnostics: Diagnostics,
) -> float | None:  # fmt: skip
    """The temperature to read them at; None if there are none. A law beside its own result is
    kept only if it gives that: its columns may mean something else, such as numbers of atoms."""
    candidates = [stated] if stated else [*filter(None, [asked]), ROOM_TEMPERATURE]
    found = False
    for table in tables:
        for quantity, parts in _PARTS.items():
            whole = table.has(parts[0]) and any(map(table.has, parts[1:4]))
            fitting = [t for t in candidates if whole and _agrees(table, quantity, members, t)]
            if fitting:
                candidates, found = fitting, True
            else:
                table.disuse(parts)
        _settle_entropy_units(table, diagnostics)
    return candidates[0] if found else None


def has_law(table: Table, row: Row, quantity: str) -> bool:
    return any(any(table.cells(row, part)) for part in _PARTS.get(quantity, ())[:4])


def value_and_curve(
    table: Table, row: Row, quantity: str, members: list[str], temperature: float, order: int = 1
) -> tuple[Floats | None, Curve | None]:
    """From the quantity's own column, or else from its law."""
    value = table.ensemble(row, quantity, members, order)
    if not has_law(table, row, quantity):
        return value, None
    both = _evaluated(table, row, quantity, members, np.vstack([[[temperature]], NODES]), order)
    if value is None:
        with np.errstate(over="ignore"):
            value = np.exp(-both[0] / (GAS_CONSTANT * temperature)) if quantity == "kf" else both[0]
    return value, compact(both[1:])


def error_of(table: Table, row: Row, quantity: str, temperature: float) -> float | None:
    """In kJ/mol, from the ± in its cells. The errors of H and S are taken as independent."""
    rt = GAS_CONSTANT * temperature
    weights = {"kf": rt, "kr": rt, "a": rt, "log_a": rt * np.log(10), "ln_a": rt}
    parts = [quantity] if table.error(row, quantity) is not None else _PARTS.get(quantity, ())
    errors = [
        error * weights.get(part, temperature if part[-2:] in ("s", "_s") else 1.0)
        for part in parts
        if part != "n" and (error := table.error(row, part)) is not None
    ]
    return float(np.linalg.norm(errors)) if errors else None


def entropy_error_of(
    table: Table, row: Row, quantity: str, temperature: float
) -> EntropyError | None:
    """Return the part of `error_of` that comes from S or from Arrhenius' prefactor."""
    weights = {"a": GAS_CONSTANT, "log_a": GAS_CONSTANT * np.log(10), "ln_a": GAS_CONSTANT}
    parts = () if table.error(row, quantity) is not None else _PARTS.get(quantity, ())[1:4]
    errors = (weights.get(p, 1.0) * error for p in parts if (error := table.error(row, p)))
    return next((EntropyError(float(error), temperature) for error in errors), None)


def _evaluated(
    table: Table, row: Row, quantity: str, members: list[str], temperatures: Floats, order: int = 1
) -> Floats:
    """[temperature, member]: G, or -RT ln k."""
    first, *others = _PARTS[quantity]
    given = {part: table.ensemble(row, part, members, order) for part in (first, *others[:3])}
    energy, second = given.pop(first), next((p for p in given if given[p] is not None), None)
    if energy is None or second is None or (rest := given[second]) is None:
        raise InputError(f"{first if energy is None else others[0]} is blank, and is needed")
    if quantity != "kf":
        return np.asarray(energy - temperatures * rest)
    if rest.min() <= 0:
        raise InputError("the prefactor must be positive")
    exponent = table.number(row, "n") or 0.0
    log = np.log(rest) + exponent * np.log(temperatures / _reference_temperature(table))
    return np.asarray(energy - GAS_CONSTANT * temperatures * log)


def _reference_temperature(table: Table) -> float:
    """Return the T0 of k = A (T/T0)^n exp(-Ea/RT), from a header or the title. It is 1 if none."""
    for text in (*table.sheet.header, table.sheet.title):
        if found := REFERENCE_TEMPERATURE.search(text):
            return float(found[1])
    return 1.0


def _agrees(table: Table, quantity: str, members: list[str], temperature: float) -> bool:
    for row in table.sheet.rows:
        if not has_law(table, row, quantity):
            continue
        if not table.text(row, quantity):
            if quantity not in ("reverse", "reaction_energy") and table.says_how_fast(row):
                return False
            continue
        try:
            value = table.ensemble(row, quantity, members)
            law = _evaluated(table, row, quantity, members, np.array([[temperature]]))[0]
        except InputError:
            return False
        if quantity == "kf" and value is not None:
            value = -GAS_CONSTANT * temperature * np.log(np.maximum(value, 1e-300))
        if not np.abs(value - law).max() < _AGREES:
            return False
    return True


def _settle_entropy_units(table: Table, diagnostics: Diagnostics) -> None:
    for column in table.bare_entropies():
        if table.entropy_unit() != "J/(mol K)":
            diagnostics.warn(
                f"{table.sheet.source}: column '{column.title}' names no unit and is read as "
                f"{table.entropy_unit()}, to go with the enthalpies"
            )
