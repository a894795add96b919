"""Numbers and names as the page, the figures and the terminal show them."""

import math
import re
import textwrap
from collections.abc import Callable

from agent.output.schema import EnsembleFields, IntervalFields

MISSING = "n/a"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TIME_UNITS = ((3.15576e7, 2, "years"), (86400.0, 3, "d"), (3600.0, 2, "h"), (60.0, 2, "min"))
_MINUS = "\N{MINUS SIGN}"


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return MISSING
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if value == 0 or -3 <= int(exponent) < 5:
        text = f"{float(mantissa + 'e' + exponent) + 0.0:g}"
    else:
        text = f"{float(mantissa):g}\N{MULTIPLICATION SIGN}{power_of_ten(int(exponent))}"
    return text.replace("-", _MINUS)


def decimals(value: float | None, places: int = 2) -> str:
    if value is None:
        return MISSING
    return f"{round(value, places) + 0.0:.{places}f}".replace("-", _MINUS)


def energy(value: float | None, unit: str) -> str:
    return decimals(value, {"kJ/mol": 0, "kcal/mol": 1, "eV": 2}.get(unit, 4))


def percent(share: float | None) -> str:
    """Never rounds to none or to all, unless it is so within the solver's error."""
    if share is None:
        return MISSING
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1:
        return ">99.9%"
    return decimals(100 * share, 1 if 0 < abs(share) < 0.1 or 0.99 < share < 1 else 0) + "%"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    size, unit = time_unit(seconds)
    return f"{number(seconds / size)} {unit}"


def time_unit(seconds: float) -> tuple[float, str]:
    """The one that suits a time, and its length."""
    return next(((s, unit) for s, least, unit in _TIME_UNITS if seconds >= least * s), (1.0, "s"))


def span(estimate: IntervalFields, show: Callable[[float | None], str] = number) -> str:
    low, high = show(estimate["low"]), show(estimate["high"])
    return low if low == high else f"{low} to {high}"


def interval_name(summary: EnsembleFields) -> str:
    if summary["interval_is_covered"]:
        return f"{100 * summary['interval']:g}% interval"
    return "range of the members"


def with_arrow(equation: str) -> str:
    """Names hold no free-standing arrow, so only the true one is replaced."""
    return f" {equation} ".replace(" = ", " ⇌ ").replace(" -> ", " → ").strip()


def folded(text: str, width: int, lines: int = 3) -> str:
    """For a figure, where room is short. Its CSV file has the whole text."""
    if " " not in text and len(text) > width:  # A complex is best broken between its ligands.
        spaced = textwrap.wrap(re.sub(r"(?=[({])", " ", text), width + 2, break_long_words=False)
        pieces = [each.replace(" ", "") for each in spaced]
        if len(pieces) <= lines and max(map(len, pieces)) <= width:
            return "\n".join(pieces)
    if " " not in text and len(text) <= lines * width:  # equal pieces, with no lone last letter
        width = math.ceil(len(text) / math.ceil(len(text) / width)) if text else width
    parts = textwrap.wrap(text, width, break_on_hyphens=False)
    return "\n".join(parts[:lines]) + ("…" if len(parts) > lines else "")
