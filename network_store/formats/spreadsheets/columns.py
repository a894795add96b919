"""What a table's headers mean: quantity, ensemble member and unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.spreadsheets.column_units import (
    REFERENCE_TEMPERATURE,
    RateUnit,
    entropy_scale,
    rate_unit,
    split_power,
    without_temperature,
)
from network_store.formats.spreadsheets.names import (
    ENERGIES,
    ENTROPIES,
    NUMERIC,
    PER_MEMBER,
    RATES,
    quantities_of,
)
from network_store.formats.spreadsheets.sheets import Sheet
from network_store.quantities import amount_unit
from network_store.units import GAS_CONSTANT, energy_unit

_LIKELY = {"co": "c0"} | dict.fromkeys(("error", "err", "std", "stdev"), "sigma")  # but not sure
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_LAST_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[/,_]\s*|\s+")
_POWER_NEXT = re.compile(r"[x\u00d7*·]? ?10")
_LOGARITHM = re.compile(r"^(log|log10|lg|ln) ?\(A\b ?/? ?(.*)\)$")
_NO_ROW = ("", "-", "--", "---", "unit", "units", "\u2013", "\u2014", "\u2212")
_WITHOUT_A_UNIT = ("n", "kappa", "degeneracy", "rate_uncertainty")
_MAX_TITLE = 200
# A fault in one of the others may lie in a column that was never meant for kinscout.
_ESSENTIAL = ("c0", "energy", "sigma", "ts_energy", "forward", "reverse", "kf", "kr", "mass")


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    quantity: str
    member: str | None
    unit: str | None = None
    scale: float = 1.0  # a power of ten in its header
    rate: RateUnit = RateUnit()  # noqa: RUF009  # a tuple


def has_header(cells: list[str], known: tuple[str, ...]) -> bool:
    """The first of `known` and one more, so that a title such as 'Species' is no header."""
    found = set(_quantities(cells, known)).intersection(known)
    return known[0] in found and len(found) > 1


def with_units_row(sheet: Sheet) -> Sheet:
    """A row of nothing but units, right under the header, becomes part of that."""
    cells = sheet.rows[0][1] if sheet.rows else []
    units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in cells]
    given = [unit for unit in units if unit.casefold() not in _NO_ROW]
    if cells and not given:  # Dashes alone add nothing to the header.
        return replace(sheet, rows=sheet.rows[1:])
    is_unnamed = bool(units) and units[0].casefold() in _NO_ROW
    only_units = len(given) > 1 and all(_is_unit(u) or u in ("g/mol", "%") for u in given)
    has_numbers = any(re.fullmatch(r"[-+\d.,eE]+", unit) for unit in given)
    if has_numbers or not any(map(_is_unit, given)) or not (is_unnamed or only_units):
        return sheet
    header = []
    for title, unit in zip(sheet.header, units, strict=False):
        name, colon, member = title.partition(":")
        is_known = unit.casefold() in _NO_ROW or name.endswith(f"({unit})")
        header.append(title if is_known else f"{name} ({unit}){colon}{member}")
    return replace(sheet, header=header, rows=sheet.rows[1:])


def read_columns(
    sheet: Sheet, known: tuple[str, ...], diagnostics: Diagnostics
) -> dict[tuple[str, str | None], Column]:
    """The columns that kinscout understands, by quantity and member."""
    columns: dict[tuple[str, str | None], Column] = {}
    quantities = _quantities(sheet.header, known, [cells for _, cells in sheet.rows])
    for index, (title, quantity) in enumerate(zip(sheet.header, quantities, strict=True)):
        if quantity not in known:
            continue
        try:
            column = _parse(index, title, quantity)
            if (first := columns.setdefault((quantity, column.member), column)) is not column:
                raise InputError(f"'{first.title}' gives {quantity} too; rename one")
        except InputError as error:
            if quantity in _ESSENTIAL + _WITHOUT_A_UNIT[1:] or quantity not in NUMERIC:
                raise InputError(f"{sheet.source}, column '{title}': {error}") from None
            diagnostics.warn(f"{sheet.source}, column '{title}': {error}")
            continue
        if column.scale != 1 and split_power(_split(title)[0])[0] != 1 and not title[0].isdigit():
            diagnostics.warn(
                f"{sheet.source}: a cell of 1 under '{title}' is read as {column.scale:g}; if the "
                "opposite is meant, put the power of ten in front of the unit"
            )
    return _with_shared_rate_unit(columns, sheet.source, diagnostics)


def _with_shared_rate_unit(
    columns: dict[tuple[str, str | None], Column], source: str, diagnostics: Diagnostics
) -> dict[tuple[str, str | None], Column]:
    rates = {key: column for key, column in columns.items() if column.quantity in RATES}
    named = next((c for c in rates.values() if c.rate[:2] != RateUnit()[:2]), None)
    bare = {key: column for key, column in rates.items() if not column.unit}
    if not (named and bare):
        return columns
    title = next(iter(bare.values())).title
    diagnostics.warn(f"{source}: '{title}' names no unit, and takes those of '{named.title}'")
    return columns | {k: replace(c, rate=named.rate._replace(order=None)) for k, c in bare.items()}


def nearest_column(title: str, header: list[str], known: tuple[str, ...]) -> str:
    """`energy:PBE` beside `enery:B3LYP` is a typo; `energy` beside `energy_old` is not."""
    quantities, (name,) = _quantities(header, known), _quantities([title], ())
    candidates = [k for k in known if len(k) > 1 and (":" in title or k not in quantities)]
    return suggestion(_LIKELY.get(name, name), candidates, cutoff=0.75)


def _quantities(
    titles: list[str], known: tuple[str, ...], rows: Sequence[list[str]] = ()
) -> list[str]:
    names = (_split(title)[0] if len(title) < _MAX_TITLE else "" for title in titles)
    return quantities_of([split_power(name)[1] for name in names], known, rows)


def _split(title: str) -> tuple[str, str | None]:
    """The name and the unit in `G (eV)`, `G / eV`, `G in eV` or `G_eV`."""
    head, unit = title.partition(":")[0].strip(), None
    head = _LOGARITHM.sub(r"\1 A (\2)", head).removesuffix(" ()")
    if head.casefold() in ("equiv", "equiv.", "equivalents", "mol%", "mol %"):
        return "loading", head
    gaps = (gap for gap in _BEFORE_UNIT.finditer(head) if "(" not in head[: gap.start()])
    # A power of ten after a mere space multiplies the quantity, and not its unit.
    gaps = (gap for gap in gaps if gap[0].strip() or not _POWER_NEXT.match(head, gap.end()))
    gap = next((gap for gap in gaps if _is_unit(head[gap.end() :])), None)
    if (bracketed := _BRACKETED.fullmatch(head)) and not (gap and gap.end() < bracketed.end(1)):
        head, unit = bracketed[1].rstrip(" /,"), bracketed[2]
    elif gap:
        head, unit = head[: gap.start()], head[gap.end() :]
    return "ts_energy" if head.casefold() == "ts" and unit and _is_unit(unit) else head, unit


def _parse(index: int, title: str, quantity: str) -> Column:
    (name, unit), member = _split(title), title.partition(":")[2].strip()
    # Brackets after a member are part of its name, as in CCSD(T), unless they hold a unit.
    bracketed = _LAST_BRACKETS.fullmatch(member)
    if unit is None and bracketed and (_is_unit(bracketed[2]) or "mol" in bracketed[2].casefold()):
        member, unit = bracketed[1], bracketed[2]
    if member and quantity not in PER_MEMBER:
        raise InputError(f"{quantity} is the same for all members")
    is_plain = without_temperature(unit or "").casefold() in (
        *_NO_ROW,
        "1",
        "t",
        "wigner",
        "eckart",
    )
    if quantity in _WITHOUT_A_UNIT and not (is_plain or REFERENCE_TEMPERATURE.search(title)):
        raise InputError(f"{quantity} is a pure number, so '{unit}' is not understood")
    # By the rules for quantities, `10^3 k` heads a thousand times k, and so does `k / 10^-3`.
    scale, unit = split_power(without_temperature(unit or ""))
    column = Column(
        index, title, quantity, member or None, unit or None, scale / split_power(name)[0]
    )
    if unit == "K" and quantity == "ea":
        return replace(column, unit="kJ/mol", scale=column.scale * GAS_CONSTANT)
    if unit and quantity in ENERGIES:
        return replace(column, unit=energy_unit(unit))
    if unit and quantity in RATES:
        return replace(column, rate=rate_unit(unit))
    if unit and quantity in (*ENTROPIES, "c0"):
        (amount_unit if quantity == "c0" else entropy_scale)(unit)
    return column


def _is_unit(text: str) -> bool:
    text = split_power(without_temperature(text))[1]
    is_per_time = re.search(r"(s|min|h)\^?-1|/.*\b(s|min|h)\b", text)
    for parse in (energy_unit, amount_unit, entropy_scale, *[rate_unit] * bool(is_per_time)):
        try:
            parse(text)
        except InputError:
            continue
        return True
    return False
