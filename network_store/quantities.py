"""Times, temperatures and concentrations as people type them: `1h`, `80 °C`, `5 mol%`."""

import re
from numbers import Real
from typing import Any, NamedTuple, TypeVar

from network_store.errors import InputError
from network_store.units import (
    KJ_PER_MOL,
    MOL_PER_LITRE,
    SECONDS,
    ZERO_CELSIUS,
    concentration_unit,
    energy_unit,
)

T = TypeVar("T")

_NUMBER_AND_UNIT = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*", re.S)
CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_EQUIVALENTS = {"mol%": 0.01, "mol-%": 0.01} | dict.fromkeys(
    ("equiv", "eq", "equivs", "equivalent", "equivalents", "äq"), 1.0
)
_LITRES = {"l": 1.0, "ml": 1e-3, "cm3": 1e-3, "ul": 1e-6, "m3": 1e3}
_MOLES = {"mol": 1.0, "mmol": 1e-3, "umol": 1e-6, "nmol": 1e-9}


class Amount(NamedTuple):
    value: float
    is_relative: bool = False  # in equivalents, and else in mol/L


def seconds(text: str) -> float:
    if clock := CLOCK.fullmatch(text):
        return 3600 * float(clock[1]) + 60 * float(clock[2]) + float(clock[3])
    value, unit = _split(text, "a time, such as 3600, 30min or 2h")
    if (unit := unit.casefold() or "s") not in SECONDS:
        raise InputError(f"'{text:.60}' has no known unit of time; use s, ms, min, h, d or year")
    return value * SECONDS[unit]


def in_seconds(time: T | str) -> T | float:
    """Read a time that may be text, and pass anything else on."""
    return seconds(time) if isinstance(time, str) else time


def has_unit(time: object) -> bool:
    return isinstance(time, str) and bool(re.search(r"(?i)[a-z]\s*($|[,:])|\d:\d\d:\d\d$", time))


def kelvin(text: str) -> float:
    value, unit = _split(text, "a temperature, such as 350 or 80C")
    unit = re.sub(r"[°º\s]|deg", "", unit.casefold().replace("℃", "c"))
    if unit not in ("", "k", "c"):
        raise InputError(f"'{text:.60}' has no known unit of temperature; use K or °C")
    return round(value + ZERO_CELSIUS, 10) if unit == "c" else value


def energy_with_error(text: str) -> tuple[float, float | None]:
    """Read `85`, `85 ± 2` or `20.3 +- 0.5 kcal/mol`, and return both numbers in kJ/mol."""
    wanted = "an energy, such as 85, 85 +- 2 or 20.3 +- 0.5 kcal/mol"
    parts = [_split(part, wanted) for part in re.split(r"±|\+/?-", text, maxsplit=1)]
    value, *error = (
        number * KJ_PER_MOL[energy_unit(unit or parts[-1][1] or parts[0][1] or "kJ/mol")]
        for number, unit in parts
    )
    return value, error[0] if error else None


def amount(text: str) -> Amount:
    value, unit = _split(text, "a concentration, such as 0.1, 5mM, 10mol% or 2equiv")
    scale = amount_unit(unit or "mol/L")
    return Amount(value * scale.value, scale.is_relative)


def checked_amounts(given: Any) -> dict[str, float | str]:
    """Concentrations by name, as an argument gives them."""
    if given is not None and not hasattr(given, "items"):
        raise InputError("concentrations should be a dict by species, as in {'A': 0.1}")
    amounts = {} if given is None else dict(given.items())
    for name, value in amounts.items():
        if not isinstance(name, str) or not isinstance(value, Real | str):
            raise InputError(
                f"concentrations: {name!r}: {value!r:.40} should be a name and a number"
            )
    return amounts


def amount_unit(text: str) -> Amount:
    if (plain := re.sub(r"[\s.]", "", text.casefold())) in _EQUIVALENTS:
        return Amount(_EQUIVALENTS[plain], True)
    try:
        return Amount(MOL_PER_LITRE[concentration_unit(text)])
    except InputError as error:
        raise InputError(f"{error}, mol% or equiv") from None


def litres(text: str) -> float:
    value, unit = _split(text, "a volume, such as 10 mL")
    if (unit := re.sub(r"[µμ]", "u", unit).casefold().replace("³", "3")) not in _LITRES:
        raise InputError(f"'{text:.60}' has no known unit of volume; use L, mL or uL")
    return value * _LITRES[unit]


def moles(text: str) -> float:
    value, unit = _split(text, "an amount, such as 2 mmol")
    if (unit := re.sub(r"[µμ]", "u", unit)) not in _MOLES:
        raise InputError(f"'{text:.60}' has no known unit of amount; use mol, mmol or umol")
    return value * _MOLES[unit]


def _split(text: str, wanted: str) -> tuple[float, str]:
    if not (found := _NUMBER_AND_UNIT.fullmatch(text[:200].replace("\u2212", "-"))):
        raise InputError(f"'{text:.60}' should be {wanted}")
    return float(found[1]), found[2]
