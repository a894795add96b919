"""What a table's headers mean: quantity, ensemble member and unit."""

import re
from dataclasses import dataclass

from network_store.errors import InputError, suggestion
from network_store.formats.common.problems import Problems
from network_store.formats.tables.sheets import Sheet
from network_store.units import concentration_unit, energy_unit

SPECIES_COLUMNS = ("species", "c0", "energy", "sigma", "fixed", "mass", "smiles", "group")
REACTION_COLUMNS = ("reaction", "id", "ts_energy", "ts", "forward", "reverse", "sigma", "kf", "kr")
ENERGIES = ("energy", "ts_energy", "forward", "reverse", "sigma")
PER_MEMBER = ("energy", "ts_energy", "forward", "reverse", "kf", "kr")

_OTHER_NAMES = {
    "species": "name structure compound",
    "c0": "c_0 c₀ conc concentration initial_concentration starting_concentration",
    "energy": "g dg δg ∆g free_energy gibbs gibbs_energy gibbs_free_energy",
    "sigma": "sd uncertainty",
    "reaction": "reactions equation rx rxn",
    "ts": "transition_state",
    "ts_energy": "g_ts transition_state_energy",
    "forward": "barrier forward_barrier barrier_forward gdir",
    "reverse": "reverse_barrier barrier_reverse backward ginv",
    "kf": "k_f k_forward",
    "kr": "k_r kb k_reverse",
}
_ALIASES = {alias: name for name, aliases in _OTHER_NAMES.items() for alias in aliases.split()}
_LIKELY = {"co": "c0"} | dict.fromkeys(("error", "err", "std", "stdev"), "sigma")  # but not sure
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_LAST_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[/,_]\s*|\s+")
_RATE_UNIT_WORDS = {"M", "L", "l", "mol", "dm", "s", "sec", "n"}
_MAX_TITLE = 200
KELVIN = re.compile(r"(?<![0-9.])([1-9][0-9]{1,3}(?:\.[0-9]+)?)[ _]?K(?![A-Za-z])")


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    quantity: str
    member: str | None
    unit: str | None


def has_header(cells: list[str], known: tuple[str, ...]) -> bool:
    """The first of `known` and one more, so that a title such as 'Species' is no header."""
    found = set(_quantities(cells)).intersection(known)
    return known[0] in found and len(found) > 1


def read_columns(
    sheet: Sheet, known: tuple[str, ...], problems: Problems
) -> dict[tuple[str, str | None], Column]:
    """The columns that kinscout uses, by quantity and member."""
    columns: dict[tuple[str, str | None], Column] = {}
    quantities = _quantities(sheet.header)
    for index, (title, quantity) in enumerate(zip(sheet.header, quantities, strict=True)):
        if quantity not in known:
            # `energy:PBE` beside `enery:B3LYP` is a typo; `energy` beside `energy_old` is not.
            candidates = [name for name in known if ":" in title or name not in quantities]
            if near := suggestion(_LIKELY.get(quantity, quantity), candidates, cutoff=0.75):
                problems.warnings.append(f"{sheet.source}: column '{title}' is not used{near}")
            continue
        try:
            column = _parse(index, title, quantity)
        except InputError as error:
            raise InputError(f"{sheet.source}, column '{title}': {error}") from None
        if (first := columns.setdefault((quantity, column.member), column)) is not column:
            raise InputError(
                f"{sheet.source}: columns '{first.title}' and '{title}' both give {quantity}; "
                "rename one"
            )
    return columns


def _quantities(titles: list[str]) -> list[str]:
    """Another name counts only where the proper one is absent; else it is an extra column."""
    names = [_split(title)[0] if len(title) < _MAX_TITLE else "" for title in titles]
    taken = set(names)
    if taken & {"ts_energy", "kf"}:
        taken |= {"forward", "reverse"}
    return [name if _ALIASES.get(name) in taken else _ALIASES.get(name, name) for name in names]


def _split(title: str) -> tuple[str, str | None]:
    """The name and the unit in `G (eV)`, `G / eV`, `G in eV` or `G_eV`."""
    head, unit = title.partition(":")[0].strip(), None
    if bracketed := _BRACKETED.fullmatch(head):
        head, unit = bracketed[1], bracketed[2]
    else:
        for gap in _BEFORE_UNIT.finditer(head):
            if _is_unit(head[gap.end() :]):
                head, unit = head[: gap.start()], head[gap.end() :]
                break
    name = re.sub(r"[\s-]+", "_", head.casefold())
    return "ts_energy" if name == "ts" and unit and _is_unit(unit) else name, unit


def _parse(index: int, title: str, quantity: str) -> Column:
    unit, member = _split(title)[1], title.partition(":")[2].strip()
    # Brackets after a member are part of its name, as in CCSD(T), unless they hold a unit.
    bracketed = _LAST_BRACKETS.fullmatch(member)
    if unit is None and bracketed and (_is_unit(bracketed[2]) or "mol" in bracketed[2].casefold()):
        member, unit = bracketed[1], bracketed[2]
    if member and quantity not in PER_MEMBER:
        raise InputError(f"{quantity} is the same for all members")
    if unit is not None and quantity in ENERGIES:
        unit = re.sub(r"\bat\b", "", KELVIN.sub("", unit)).strip(" ,;")
        unit = energy_unit(unit) if unit else None
    elif unit is not None and quantity == "c0":
        unit = concentration_unit(unit)
    elif (
        unit
        and quantity in ("kf", "kr")
        and set(re.findall("[A-Za-zµμ]+", unit)) - _RATE_UNIT_WORDS
    ):
        raise InputError("rate constants must be in mol/L and s")
    return Column(index, title, quantity, member or None, unit)


def _is_unit(text: str) -> bool:
    for parse in (energy_unit, concentration_unit):
        try:
            return bool(parse(text))
        except InputError:
            continue
    return False
