"""The units of a column, with any power of ten that its header puts in front."""

import re
from typing import NamedTuple

from network_store.errors import InputError
from network_store.units import AVOGADRO, KJ_PER_MOL, SECONDS, ZERO_CELSIUS, energy_unit

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻\u2212\u2013", "0123456789+---")
_POWER = re.compile(
    r"(?:[x\u00d7*·]\s*)?(?<![\w.^-])(?:10\s*(?:\^|\*\*)\s*[({]?([+-]?\d{1,2})[)}]?"
    r"|10([+-]\d{1,2})|1[eE]([+-]?\d{1,2}))(?![\d.])\s*[x\u00d7*·]?"
)
_KELVIN = r"(?<![0-9.])([1-9][0-9]{1,3}(?:\.[0-9]+)?)[ _]?K(?![A-Za-z])"
_CELSIUS = r"(?<![0-9.])((?:(?<!\w)[-\u2212])?[0-9]{1,4}(?:\.[0-9]+)?)[ _]?(?:[°º] ?C|℃|deg ?C)"
_TEMPERATURE = re.compile(rf"(?:\bat |\bT ?= ?)?(?:{_KELVIN}|{_CELSIUS}(?![A-Za-z]))")
_BARE_CELSIUS = r"(?<![A-Za-z0-9.])(?!1[34]C)(\d{1,3}(?:\.\d+)?)[ _]?o?C(?![A-Za-z0-9])"
_UNIT_FIRST = r"\b(?:T|[Tt]emp\w*)\.? ?[(\[/] ?([°º] ?C|K)[)\]]?[ :=]+(-?[0-9]+(?:\.[0-9]+)?)"
_VALUE = r"[0-9]{1,4}(?:\.[0-9]{1,3})?"
_SCALE = r"(?:[ _]?(?:[°º] ?[CF]|℃|deg ?C|o?C|K)(?![A-Za-z0-9]))"
_DEGREES = r"(?:[°º\u02da] ?|(?i:deg(?:rees?|\.)?) ?)"
_RESPELLINGS = (
    (rf"(?<=[0-9])[ _]?(?:{_DEGREES}[Cc]|{_DEGREES}?(?i:celsius|centigrade))(?![A-Za-z])", " °C"),
    (rf"(?<=[0-9])[ _]?(?:{_DEGREES}F|℉|{_DEGREES}?(?i:fahrenheit))(?![A-Za-z])", " °F"),
    (rf"(?<=[0-9])[ _]?(?:{_DEGREES}K|{_DEGREES}?(?i:kelvins?))(?![A-Za-z])", " K"),
    (rf"(?<=[0-9]),(?=(?:[0-9]|15)(?:{_SCALE}| ?±))", "."),
    (rf"\(({_VALUE}) ?(?:±|\+/?-) ?{_VALUE}\)(?={_SCALE})", r"\1"),
    (rf"(?<=[0-9])({_SCALE}) ?(?:±|\+/?-) ?{_VALUE}{_SCALE}", r"\1"),
    (rf"(?<=[0-9]) ?(?:±|\+/?-) ?{_VALUE}(?={_SCALE})", ""),
    (rf"(?<![^\W_])(?:[\u2013\u2212]|(?<=_)-|minus[ _]?)(?={_VALUE}{_SCALE})", " -"),
    # Both ends of a range count, so that the last is not taken for the only temperature.
    # A single digit before a hyphen is the number of a run, as in `2-40C`.
    (
        rf"(?<![\w./-])(?![1-9]-)(-?{_VALUE})"
        rf"(?:[-\u2013/]| (?:to|and|or) )(-?[0-9]{_VALUE})({_SCALE})",
        r"\1\3 \2\3",
    ),
)
_FAHRENHEIT = rf"(?<![0-9.])((?:(?<!\w)-)?{_VALUE}) °F"
_NO_SCALE = re.compile(
    rf"(?<![0-9.]){_VALUE} ?(?:[°º\u02da]|deg(?:rees?)?\b)"
    rf"|\b(?:T ?[:=]|(?i:temp(?:erature)?)\.? ?[:=]?) ?-?{_VALUE}"
)
REFERENCE_TEMPERATURE = re.compile(r"\bT ?/ ?([1-9][0-9]{2,3}(?:\.[0-9]+)?)")
USUAL_TEMPERATURE = re.compile(r"(?<![\d.])298(?:\.15)?(?![\d.]| ?K)")  # as in G298
_FACTOR_OF_UNIT = re.compile(r"([A-Za-zµμ]+)\s*\^?[({]?(-?\d|\(?1\s*-\s*n\)?|\(?n\s*-\s*1\)?)?")
_MOLAR = {"M": 1.0, "mM": 1e-3, "uM": 1e-6, "nM": 1e-9}
_MOLES = {"mol": 1.0, "mole": 1.0, "mmol": 1e-3, "kmol": 1e3, "molecule": 1 / AVOGADRO}
_MOLES |= dict.fromkeys(("molecules", "molec"), 1 / AVOGADRO)
_LITRES = {"L": 1.0, "l": 1.0, "dm": 1.0, "mL": 1e-3, "cm": 1e-3, "m": 1e3}
_FILLERS = ("n", "or", "and")


class RateUnit(NamedTuple):
    concentration: float = 1.0  # mol/L
    time: float = 1.0  # s
    order: int | None = None  # if it leaves no doubt

    def scale(self, order: int) -> float:
        return float(self.concentration ** (1 - order) / self.time)


def split_power(text: str) -> tuple[float, str]:
    """The power of ten in `10^-3 s-1`, and the rest."""
    text = re.sub(r"10(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻])", "10^", text).translate(_RAISED)
    text = re.sub(r"(?<!\w)x(?=10)", "x ", text)
    if not (found := _POWER.search(text)):
        return 1.0, text
    rest = f"{text[: found.start()]} {text[found.end() :]}".strip()
    return float(f"1e{''.join(found.groups(''))}"), rest


def temperatures_in(text: str, is_name: bool = False) -> list[float]:
    """In a name or a title of its own, `60C` counts too, though 13C and 14C are isotopes."""
    text = _respelt(re.sub(_UNIT_FIRST, r" \2 \1 ", REFERENCE_TEMPERATURE.sub("T", text)))
    if is_name:
        text = re.sub(_BARE_CELSIUS, r"\1 °C", text)
    return [
        float(kelvin) if kelvin else round(float(celsius.replace("\u2212", "-")) + ZERO_CELSIUS, 9)
        for kelvin, celsius in _TEMPERATURE.findall(text)
    ]


def without_temperature(unit: str) -> str:
    rest = _TEMPERATURE.sub("", _respelt(re.sub(_UNIT_FIRST, "", unit)))
    return USUAL_TEMPERATURE.sub("", rest).strip(" ,;")


def unclear_temperature(text: str) -> str:
    """Return the words that give a temperature without its scale, such as `40°` or `T = 350`."""
    found = _NO_SCALE.search(text)
    return found[0] if found and not temperatures_in(text, is_name=True) else ""


def _respelt(text: str) -> str:
    """Write each temperature in K or °C, with a plain sign and point, and without a tolerance."""
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    return re.sub(_FAHRENHEIT, lambda found: f"{(float(found[1]) - 32) / 1.8:.2f} °C", text)


def entropy_scale(text: str) -> float:
    """To kJ/(mol K)."""
    if re.fullmatch(r"e\.? ?u\.?", text.strip(), re.IGNORECASE):
        return KJ_PER_MOL["cal/mol"]
    energy, count = re.subn(r"(?<![A-Za-z])K(?![A-Za-z])|(?<=mol)K|K(?=mol)", "", text)
    if count != 1:
        raise InputError(f"unknown unit '{text}'; use J/(mol K) or cal/(mol K)")
    return KJ_PER_MOL[energy_unit(energy)]


def rate_unit(text: str) -> RateUnit:
    """The step's order gives the powers, so one column may hold steps of several orders."""
    text = re.sub(r"[µμ]", "u", text.translate(_RAISED))
    factors = _FACTOR_OF_UNIT.findall(text)
    words = [word for word, _ in factors if word not in _FILLERS]
    times, molar, moles, litres = (
        {table[word] for word in words if word in table}
        for table in (SECONDS, _MOLAR, _MOLES, _LITRES)
    )
    known = all(any(w in t for t in (SECONDS, _MOLAR, _MOLES, _LITRES)) for w in words)
    stray = re.search(r"\d", re.sub(r"(?<![\d.])1\s*/", "", _FACTOR_OF_UNIT.sub("", text)))
    concentrations = molar | {n / v for n in moles for v in litres or [1.0]}
    if not known or stray or len(times) > 1 or len(concentrations) > 1 or (litres and not moles):
        raise InputError(
            f"unknown unit '{text}'; rate constants take units such as 1/s, 1/min, M-1 s-1 or "
            "cm3/(molecule s)"
        )
    alone = len(factors) == 1 and bool(times)
    return RateUnit(min(concentrations, default=1.0), min(times, default=1.0), 1 if alone else None)
