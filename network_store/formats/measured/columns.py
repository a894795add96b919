"""What the headers of a table of measurements mean."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from network_store.errors import InputError
from network_store.formats.spreadsheets.column_units import split_power
from network_store.model.equations import Side, parse_side
from network_store.model.network import Network
from network_store.quantities import amount_unit, kelvin, seconds
from network_store.units import SECONDS

_WORDS = {
    "time": ("time", "t", "reaction time", "elapsed time"),
    "experiment": ("experiment", "exp", "run"),
    "temperature": ("temperature", "temp"),
    "species": ("species", "compound", "name"),
    "value": ("concentration", "conc", "c", "value"),
    "unit": ("unit", "units"),
}
_ERROR = r"(?:error|err|sd|std|stdev|sigma|\u03c3|uncertainty|±|\+/-)"
_ERROR_OF = re.compile(rf"(?i)(?:(.*?)[ _]*{_ERROR}|{_ERROR}(?:[ _]+(?:of )?(.+)|\((.+)\)))")
_START_OF = re.compile(r"c0[ _:]+(.+)|c0\((.+)\)|(.+?)[ _]?(?:0|₀|c0)|initial (.+)")
_WRAPPED = re.compile(r"\[(.+)\]|c\((.+)\)|c_(.+)|(?i:conc\.?|concentration)(?: of)? (.+)")
_UNIT_AFTER = (
    re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]"),
    re.compile(r"(.+?)\s*(?:[/,]|\sin\s)\s*(.+)"),
    re.compile(r"(.+)[_ ]([^_ ]+)"),
)
_DEGREES = r"(?i)([°º]|deg|o)? ?C|K|℃"
_LONGEST = 300


class DataColumn(NamedTuple):
    index: int  # type: ignore[assignment]  # the tuple's method is not needed
    title: str
    kind: str  # one of _WORDS, or "amount", "error" or "start"
    observed: Side
    unit: str
    about: int = -1  # for an error: the index of the column of values


def is_header(cells: list[str]) -> bool:
    readings = (reading for cell in cells for reading in _readings(cell))
    is_time = (_word(name) == "time" or (name == "T" and _is_time(unit)) for name, unit in readings)
    return sum(map(bool, cells)) > 1 and (any(is_time) or cells[0].casefold() in SECONDS)


def read_column(index: int, title: str, network: Network) -> DataColumn | None:
    """A species' name goes before a word of ours, but for the time."""
    for name, unit in _readings(title):
        word = _word(name)
        is_celsius = word in ("temperature", "time") and bool(re.fullmatch(_DEGREES, unit))
        if name in ("t", "T") and (is_celsius or _is_time(unit)):  # The unit says which is meant.
            word = "temperature" if is_celsius else "time"
        is_timed = word == "time" and (name not in network.species or _is_time(unit))
        if word and (is_celsius or is_timed):
            return DataColumn(index, title, word, (), unit)
        if observed := observed_in(name, network):
            return DataColumn(index, title, "amount", observed, unit)
        if word:
            return DataColumn(index, title, word, (), unit)
        for kind, pattern in (("error", _ERROR_OF), ("start", _START_OF)):
            if found := pattern.fullmatch(name):
                subject = "".join(found.groups(""))
                observed = observed_in(subject, network)
                if (kind == "error" and not subject) or observed:
                    return DataColumn(index, title, kind, observed, unit)
    return None


def observed_in(name: str, network: Network) -> Side:
    """A species or a sum of them, as `A`, `[A]` or `A + 2 B`; empty if it is neither."""
    wrapped = _WRAPPED.fullmatch(name)
    texts = [name, "".join(wrapped.groups("")) if wrapped else ""]
    for text in texts:
        with suppress(InputError):
            side = parse_side(text, network.species)
            if side and all(each in network.species for each, _ in side):
                return side
    # Letter case does not matter where only one species fits.
    alike = [each for each in network.species if each.casefold() in map(str.casefold, texts)]
    return ((alike[0], 1),) if len(alike) == 1 and _word(name) is None else ()


def in_our_units(value: float, unit: str, kind: str, starting: dict[str, float]) -> float:
    """`starting` has the concentrations that a percentage can be of."""
    scale, unit = split_power(unit)
    if kind in ("time", "temperature"):
        return (seconds if kind == "time" else kelvin)(f"{value * scale!r} {unit}")
    if basis := basis_of(unit, starting):
        return value * scale * starting[basis] / 100
    if (found := amount_unit(unit or "mol/L")).is_relative:
        raise InputError(f"'{unit}' does not say of what; give mol/L, or % of a starting material")
    return value * scale * found.value


def basis_of(unit: str, starting: dict[str, float]) -> str:
    """The species that a percentage is of; empty for another unit."""
    if not (share := re.fullmatch(r"(?:mol ?)?%(?: of (.+))?", unit)):
        return ""
    bases = [share[1]] if share[1] else list(starting)
    if len(bases) != 1 or bases[0] not in starting:
        example = next(iter(starting), "A")
        raise InputError(f"say of which starting material the % is, as in (% of {example})")
    return bases[0]


def _readings(title: str) -> Iterator[tuple[str, str]]:
    """As a name alone, and as a name with a unit."""
    if len(title) < _LONGEST:
        yield title, ""
        for number, pattern in enumerate(_UNIT_AFTER):
            found = pattern.fullmatch(title)
            if found and (number < 2 or _is_unit(found[2])):
                yield found[1], found[2].strip("()")


def _word(name: str) -> str | None:
    plain = name.casefold().rstrip(".")
    return "temperature" if name == "T" else next((k for k in _WORDS if plain in _WORDS[k]), None)


def _is_time(unit: str) -> bool:
    with suppress(InputError):
        return bool(unit and seconds(f"1 {unit}"))
    return False


def _is_unit(unit: str) -> bool:
    with suppress(InputError):
        return unit in ("%", "K", "C", "°C") or _is_time(unit) or bool(amount_unit(unit))
    return False
