"""What a table's headers mean: quantity, ensemble member and unit."""

import re
from dataclasses import dataclass

from network_store.errors import InputError, suggestion
from network_store.formats.problems import Problems
from network_store.formats.sheets import Sheet
from network_store.units import concentration_unit, energy_unit

SPECIES_COLUMNS = ("species", "c0", "energy", "sigma", "fixed", "mass", "smiles")
REACTION_COLUMNS = ("reaction", "id", "ts_energy", "sigma", "kf", "kr")
ENERGIES = ("energy", "ts_energy", "sigma")
PER_MEMBER = ("energy", "ts_energy", "kf", "kr")

_ALIASES = {"equation": "reaction", "reactions": "reaction", "free_energy": "energy"}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    quantity: str
    member: str | None
    unit: str | None


def quantity_of(title: str) -> str:
    bare = re.split(r"[:(\[]", title, maxsplit=1)[0]
    name = re.sub(r"[\s-]+", "_", bare.strip().casefold())
    return _ALIASES.get(name, name)


def has_header(cells: list[str], known: tuple[str, ...]) -> bool:
    """The first of `known` and one more, so that a title such as 'Species' is no header."""
    found = {quantity_of(cell) for cell in cells if len(cell) < 200}.intersection(known)
    return known[0] in found and len(found) > 1


def read_columns(
    sheet: Sheet, known: tuple[str, ...], problems: Problems
) -> dict[tuple[str, str | None], Column]:
    """The columns that kinscout uses, by quantity and member."""
    columns: dict[tuple[str, str | None], Column] = {}
    present = {quantity_of(title) for title in sheet.header}
    for index, title in enumerate(sheet.header):
        quantity = quantity_of(title)
        if quantity not in known:
            # `energy:PBE` beside `enery:B3LYP` is a typo; `energy` beside `energy_old` is not.
            candidates = [name for name in known if ":" in title or name not in present]
            if near := suggestion(quantity, candidates, cutoff=0.75):
                problems.warnings.append(f"{sheet.source}: column '{title}' is not used{near}")
            continue
        try:
            column = _parse(index, title, quantity)
        except InputError as error:
            raise InputError(f"{sheet.source}, column '{title}': {error}") from None
        if columns.setdefault((quantity, column.member), column) is not column:
            raise InputError(f"{sheet.source}: column '{title}' appears twice")
    return columns


def _parse(index: int, title: str, quantity: str) -> Column:
    head, _, member = (part.strip() for part in title.partition(":"))
    unit = None
    if bracketed := _BRACKETED.fullmatch(head):
        unit = bracketed[2]
    # Brackets after a member are part of its name, as in CCSD(T), unless they hold a unit.
    elif (bracketed := _BRACKETED.fullmatch(member)) and _looks_like_unit(bracketed[2]):
        member, unit = bracketed[1], bracketed[2]
    elif "(" in head or "[" in head:
        raise InputError("a unit goes in one pair of brackets at the end")
    if member and quantity not in PER_MEMBER:
        raise InputError(f"{quantity} is the same for all members")
    if unit is not None and quantity in ENERGIES:
        unit = energy_unit(unit)
    elif unit is not None and quantity == "c0":
        unit = concentration_unit(unit)
    elif unit is not None and quantity in ("kf", "kr") and re.search(r"min|\bh\b|cm|mM|log", unit):
        raise InputError("rate constants must be in mol/L and s")
    return Column(index, title, quantity, member or None, unit)


def _looks_like_unit(text: str) -> bool:
    try:
        return bool(energy_unit(text))
    except InputError:
        return "mol" in text.casefold()
