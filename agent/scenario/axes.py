"""The axes of a scan, as people type them: `280:340:7`, `1h,2h`, `1mM:0.1`."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Final

import numpy as np

from network_store import InputError
from network_store.quantities import amount, kelvin, seconds
from simulators.analysis.results.scan import Axis

MAX_POINTS = 1000
CONDITIONS: Final = ("temperature", "time", "residence_time")
_USUAL_COUNT = 7
_GEOMETRIC_FROM = 10  # the ratio of a range's ends


def numeric_axis(name: str, given: Any) -> Axis:
    """`name` is one of CONDITIONS, or a species, with `c0:` in front if it is called as those."""
    for kind in (each for each in CONDITIONS if each == name):
        values = _values(name, given, kelvin if name == "temperature" else seconds)
        if values[0] <= 0:
            raise InputError(f"vary {name}: {values[0]:g} should be positive")
        return Axis(kind, name, values)
    return Axis("concentration", name.removeprefix("c0:"), _values(name, given, _mol_per_litre))


def _mol_per_litre(text: str) -> float:
    if (found := amount(text)).is_relative:
        raise InputError(f"'{text}' should be in mol/L, or have a unit such as mM")
    return found.value


def _values(name: str, given: Any, read: Callable[[str], float]) -> tuple[float, ...]:
    try:
        if isinstance(given, str) and ":" in given:
            values = _range(given, read, evenly=name == "temperature")
        else:
            listed = given.split(",") if isinstance(given, str) else given
            if not hasattr(listed, "__len__") or not 0 < len(listed) <= MAX_POINTS:
                raise InputError(f"give 1 to {MAX_POINTS} values, or a range such as 280:340:7")
            values = [float(v) if isinstance(v, Real) else read(str(v)) for v in listed]
        if not all(0 <= value < math.inf for value in values):
            raise InputError("a value is negative or not finite")
    except InputError as error:
        raise InputError(f"vary {name}: {error}") from None
    return tuple(sorted(set(values)))


def _range(text: str, read: Callable[[str], float], evenly: bool) -> list[float]:
    first, last, *rest = (part.strip() for part in text.split(":"))
    if rest[1:] or (rest and not (rest[0].isdecimal() and 2 <= int(rest[0][:9]) <= MAX_POINTS)):
        raise InputError(f"'{text}' should be FROM:TO or FROM:TO:COUNT, with 2 to {MAX_POINTS}")
    has_unit = [not part[-1:].isdigit() for part in (first, last)]
    if has_unit[0] != has_unit[1] and "0" not in (first, last)[: 2 * (not evenly)]:
        raise InputError(f"'{text}' needs its unit at both ends")
    low, high = sorted(map(read, (first, last)))
    count = int(rest[0]) if rest else _USUAL_COUNT
    is_geometric = not evenly and 0 < _GEOMETRIC_FROM * low <= high * (1 + 1e-9) < math.inf
    values = (np.geomspace if is_geometric else np.linspace)(low, min(high, 1e300), count)
    rounded = [float(f"{value:.{3 if is_geometric and count < 100 else 10}g}") for value in values]
    return [low, *rounded[1:-1], high]
