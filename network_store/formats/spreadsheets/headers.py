"""What the headers and titles of all tables must agree on: members, unit and temperature."""

import re
from collections.abc import Sequence
from pathlib import Path

from network_store.errors import InputError, suggestion
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.limits import MAX_MEMBERS
from network_store.formats.common.options import ReadingOptions
from network_store.formats.spreadsheets.cells import Table
from network_store.formats.spreadsheets.column_units import (
    USUAL_TEMPERATURE,
    temperatures_in,
    unclear_temperature,
)
from network_store.formats.spreadsheets.names import ENERGIES, PER_MEMBER, RATES
from network_store.formats.spreadsheets.sheets import Sheet
from network_store.model.network import NOMINAL
from network_store.units import ROOM_TEMPERATURE, energy_units_in

_CONCENTRATION_UNIT = r"(?<![A-Za-z])([mµμun]M|[mµμun]mol|mol ?%|equiv\w*)(?![A-Za-z])"
_RATE_UNIT = (
    r"(?<![A-Za-z])((/|per )(min|h|d)\w*|(min|h|d|[mµμunp]s)\^?(-1|⁻¹)|cm(3|³|\^3)|molec\w*\^?-1|mM"
    r"|(log|lg|ln)(10)?[ (]?k\b|[Hh]alf.?li[fv]es?)"
)
_POWER_OF_TEN = r"10\^\S+|[x\u00d7] ?10\S*"
_GAS_STATE = r"\b1 ?(atm|bar)\b"
_IN_KCAL = ("gdir", "ginv")  # MicroKatc's names for the barriers


def shared_members(tables: Sequence[Table]) -> list[str]:
    members = list(dict.fromkeys(member for table in tables for member in table.members()))
    if len(members) > MAX_MEMBERS:
        raise InputError(f"{len(members)} members are over the limit of {MAX_MEMBERS}")
    if NOMINAL in members:
        raise InputError(f"'{NOMINAL}' names the plain column; give the other member another name")
    varied = {name for table in tables for name, member in table.columns if member}
    for table in tables:
        for quantity in PER_MEMBER:
            own = {member for name, member in table.columns if name == quantity and member}
            # Energies of one method against those of another give barriers that mean nothing.
            tied = (quantity == "ts_energy" and "energy" in varied) or (
                quantity in ("forward", "reverse") and bool(varied & {"forward", "reverse"})
            )
            for member in members if own or (tied and table.has(quantity)) else ():
                if member not in own:
                    near = suggestion(member, sorted(own), cutoff=0.7)
                    raise InputError(f"{table.sheet.source}: no column '{quantity}:{member}'{near}")
    return members


def settle_units(tables: Sequence[Table], given: str | None, diagnostics: Diagnostics) -> None:
    """Give a unit to the energy columns that name none."""
    columns = [(table, column) for table in tables for column in table.energy_columns()]
    stated = next((c for _, c in columns if c.unit not in (None, given or "kJ/mol")), None)
    bare = [(table, column) for table, column in columns if column.unit is None]
    if given and not bare and stated:
        diagnostics.warn(f"--energy-unit is not used: '{stated.title}' names its own")
    named: set[tuple[str, str]] = set()  # one warning serves all members of a quantity
    for table, column in bare:
        source = table.sheet.source
        in_kcal = column.title.casefold() in _IN_KCAL
        unit = given or ("kcal/mol" if in_kcal else "kJ/mol")
        if not given:
            _check_mentioned_units(table.sheet, column.title, unit, diagnostics)
        doubtful = stated or (in_kcal and column is bare[0][1])
        if doubtful and not given and (source, column.quantity) not in named:
            named.add((source, column.quantity))
            why = f"although '{stated.title}' is in {stated.unit}" if stated else "as in MicroKatc"
            diagnostics.warn(
                f"{source}: column '{column.title}' names no unit and is read as {unit}, {why}; "
                "name the unit in the header or with --energy-unit"
            )
        table.assume_unit(column, unit)


def _check_mentioned_units(sheet: Sheet, header: str, unit: str, diagnostics: Diagnostics) -> None:
    """A file's name gives only a warning, since it may tell where the numbers once came from."""
    texts = {"title": sheet.title, "sheet's name": sheet.name, "file's name": sheet.file_name}
    for where, text in texts.items():
        mentioned = energy_units_in(text.replace("_", " "))
        if not mentioned or unit in mentioned:
            continue
        conflict = f"{sheet.source}: the {where} mentions {min(mentioned)}, but"
        if where != "file's name":
            raise InputError(
                f"{conflict} column '{header}' names no unit; write '{header} ({min(mentioned)})' "
                "or give --energy-unit"
            )
        warning = f"{conflict} energies without a unit are read as {unit}; give --energy-unit"
        if warning not in diagnostics.warnings:
            diagnostics.warn(warning)


def warn_of_titles(table: Table, options: ReadingOptions, diagnostics: Diagnostics) -> None:
    """Name the words of a title or a comment that would change the numbers, and are not used."""
    sheet, columns = table.sheet, table.columns.values()
    bare = {c.quantity for c in columns if not c.unit and c.scale == 1}
    patterns = {
        _CONCENTRATION_UNIT: "c0" in bare,
        _RATE_UNIT: not bare.isdisjoint(RATES),
        _POWER_OF_TEN: not bare.isdisjoint((*RATES, "c0")),
        _GAS_STATE: bool(table.energy_columns()) and not options.standard_state,
    }
    texts = {
        "its title": f"{sheet.title} {sheet.name}",
        "its name": sheet.file_name,
        "a comment": "\n".join(text for _, text in sheet.comments),
    }
    for place, text in texts.items():
        for pattern in (each for each, matters in patterns.items() if matters):
            if found := re.search(pattern, text):
                where = "--standard-state" if pattern == _GAS_STATE else "the column's header"
                diagnostics.warn(
                    f"{sheet.source}: '{found[0].strip()}' in {place} is not used; if it applies "
                    f"to the numbers, put it in {where}"
                )
        if words := unclear_temperature(text):
            diagnostics.warn(
                f"{sheet.source}: '{words}' in {place} is not used; a temperature needs K or °C"
            )
    for number, text in sheet.comments:
        if temperatures_in(text) or energy_units_in(text):
            diagnostics.warn(
                f"{sheet.source}, row {number}: the temperature or unit in the comment "
                f"'{text:.60}' is not used; the header holds for all rows"
            )


def typed_unit(tables: Sequence[Table]) -> str | None:
    """The unit of the first column of energies."""
    units = (c.unit for table in tables for c in table.energy_columns() if c.quantity != "sigma")
    unit = next(units, None)
    return {"J/mol": "kJ/mol", "cal/mol": "kcal/mol", "meV": "eV"}.get(unit or "", unit)


def stated_temperature(
    tables: Sequence[Table], path: Path, asked: float | None, diagnostics: Diagnostics
) -> float | None:
    """From a header such as `G (kcal/mol, 350 K)`, else from a title or the file's name."""
    titles = [c.title for t in tables for c in t.columns.values() if c.quantity in ENERGIES + RATES]
    sources = {
        "header": [USUAL_TEMPERATURE.sub(" 298.15 K ", t.partition(":")[0]) for t in titles],
        "title": [table.sheet.title for table in tables],
        "sheet's name": [table.sheet.name for table in tables],
        "name": [path.stem] if path.is_file() else [],
    }
    stated = {
        where: sorted({k for t in texts for k in temperatures_in(t, where != "header") if k > 0})
        for where, texts in sources.items()
    }
    for where, found in stated.items():
        if not found:
            continue
        if found[-1] - found[0] > 0.5:
            listed = f"{path}: the {where}s mention both {found[0]:g} K and {found[-1]:g} K"
            if where == "header":
                raise InputError(listed)
            diagnostics.warn(f"{listed}, so neither is taken as the temperature")
            return None
        for other, own in stated.items():
            if own and min(abs(each - found[0]) for each in own) > 0.5:
                diagnostics.warn(
                    f"{path}: {own[0]:g} K in the {other} is not used, since the {where} says "
                    f"{found[0]:g} K"
                )
        for usual in (asked, ROOM_TEMPERATURE):
            if usual and abs(found[0] - usual) <= 0.5:
                return usual
        if where != "header" and asked is None:
            diagnostics.warn(
                f"{path}: the temperature is taken as {found[0]:g} K, from the {where}"
            )
        return found[0]
    return None
