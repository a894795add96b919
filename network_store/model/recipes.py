"""What is done to a mixture as it reacts: additions, feeds, and steps or ramps of temperature."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from network_store.errors import InputError, suggestion
from network_store.quantities import amount, kelvin, litres, moles, seconds
from network_store.units import COLDEST, HOTTEST

Floats = NDArray[np.float64]

KEYS = ("time", "until", "add", "volume", "temperature")
MAX_ACTIONS = 200
_START = "start"
_LARGEST_VOLUME = 1e6  # times the starting one
_LONGEST = 1e30  # s


class Action(NamedTuple):
    """Done at once at `time`, or evenly from then `until` a later one."""

    time: float
    until: float
    add: dict[str, float]  # mol/L of the added volume or, without one, of the starting mixture
    volume: float  # as a share of the starting volume
    temperature: float | None

    def share_done(self, times: Floats) -> Floats:
        if self.until == self.time:
            return np.where(times >= self.time, 1.0, 0.0)
        return np.clip((times - self.time) / (self.until - self.time), 0.0, 1.0)

    @property
    def amounts(self) -> dict[str, float]:
        """In mol for each litre of the starting mixture."""
        return {name: c * (self.volume or 1.0) for name, c in self.add.items()}


@dataclass(frozen=True)
class Recipe:
    """What is done at a time is there at that time."""

    actions: tuple[Action, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.actions)

    @classmethod
    def of(cls, entries: Sequence[Any], places: Sequence[str] = ()) -> "Recipe":
        """From mappings with some of KEYS. Their values may be text with units."""
        if len(entries) > MAX_ACTIONS:
            raise InputError(f"the recipe has {len(entries)} entries; the limit is {MAX_ACTIONS}")
        places = places or [f"recipe, entry {number + 1}" for number in range(len(entries))]
        placed, vessel = [], None
        for entry, place in sorted(zip(entries, places, strict=True), key=_start_first):
            try:
                _check_keys(entry)
                if _is_start(entry):
                    vessel = _starting_volume(entry)
                else:
                    placed.append((_action(entry, vessel), place))
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        placed.sort(key=lambda pair: pair[0][:2])
        heating = [(action, place) for action, place in placed if action.temperature]
        for (before, _), (action, place) in pairwise(heating):
            if action.time < before.until or action[:2] == before[:2]:
                raise InputError(f"{place}: another entry sets the temperature at that time")
        return cls(tuple(action for action, _ in placed))

    def entries(self) -> list[dict[str, Any]]:
        """Plain data, which `of` reads back."""
        return [
            {"time": action.time}
            | ({"until": action.until} if action.until > action.time else {})
            | {key: getattr(action, key) for key in KEYS[2:] if getattr(action, key)}
            for action in self.actions
        ]

    @cached_property
    def amounts(self) -> dict[str, float]:
        """All that is ever added, in mol for each litre of the starting mixture."""
        return {name: float(total) for name, total in self.added(_LONGEST).items()}

    @property
    def set_temperatures(self) -> list[float]:
        return [action.temperature for action in self.actions if action.temperature]

    def breaks(self, before: float) -> list[float]:
        """The times after 0 at which anything is done, begins or ends."""
        return sorted({t for action in self.actions for t in action[:2] if 0 < t < before})

    def added(self, times: ArrayLike) -> dict[str, Floats]:
        at, totals = np.asarray(times, dtype=float), dict[str, Floats]()
        for action in self.actions:
            for name, whole in action.amounts.items():
                totals[name] = totals.get(name, 0.0) + whole * action.share_done(at)
        return totals

    def volumes(self, times: ArrayLike) -> Floats:
        """As multiples of the starting volume."""
        at = np.asarray(times, dtype=float)
        return sum((each.volume * each.share_done(at) for each in self.actions), np.ones(at.shape))

    def temperatures(self, times: ArrayLike, start: float) -> Floats:
        at = np.asarray(times, dtype=float)
        course = np.full(at.shape, float(start))
        for action in self.actions:
            if action.temperature:
                course = course + (action.temperature - course) * action.share_done(at)
        return course


def _is_start(entry: Any) -> bool:
    return isinstance(entry, Mapping) and str(entry.get("time")).casefold() == _START


def _start_first(pair: tuple[Any, str]) -> bool:
    return not _is_start(pair[0])


def _check_keys(entry: Any) -> None:
    if not isinstance(entry, Mapping):
        raise InputError(f"it should be a table with some of {', '.join(KEYS)}")
    for key in entry:
        if key not in KEYS:
            hint = suggestion(str(key), KEYS, 0.6) or f"; valid keys are {', '.join(KEYS)}"
            raise InputError(f"unknown key '{key}'{hint}")
    if "time" not in entry:
        raise InputError("'time' is missing")


def _starting_volume(entry: Mapping[str, Any]) -> float:
    if set(entry) != {"time", "volume"}:
        raise InputError(f"'{_START}' takes a volume alone; for anything else, the time is 0")
    return _within("the volume in L", litres(str(entry["volume"])), 1e-30, 1e30)


def _action(entry: Mapping[str, Any], vessel: float | None) -> Action:
    time = _within("the time", _number(entry["time"], seconds), 0, _LONGEST)
    until = _within("until", _number(entry.get("until", time), seconds), time, _LONGEST)
    volume = _within("the volume", _share(entry.get("volume", 0), vessel), 0, _LARGEST_VOLUME)
    temperature = None
    if "temperature" in entry:
        given = _number(entry["temperature"], kelvin)
        temperature = _within("the temperature in K", given, COLDEST, HOTTEST)
    if not isinstance(named := entry.get("add", {}), Mapping):
        raise InputError("'add' should give amounts by species, as in {B = 0.1}")
    add = {
        str(name): _within(f"the amount of '{name}'", _molar(value, volume, vessel), 1e-80, 1e30)
        for name, value in named.items()
    }
    if not (add or volume or temperature):
        raise InputError("nothing is done; give add, volume or temperature")
    return Action(time, until, add, volume, temperature)


def _number(value: Any, read: Callable[[str], float]) -> float:
    is_plain = isinstance(value, Real) and not isinstance(value, bool)
    return float(value) if is_plain else read(str(value))


def _share(volume: Any, vessel: float | None) -> float:
    def read(text: str) -> float:
        if re.search(r"[lL]|m.?[3³]", text):
            return litres(text) / _needed(vessel)
        try:
            return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            raise InputError(f"'{text:.60}' should be a volume, such as 20% or 2 mL") from None

    share = _number(volume, read)
    if ((share >= 1 and isinstance(volume, str)) or (vessel and share)) and not re.search(
        r"[%lL]|m.?[3³]", str(volume)
    ):
        raise InputError(f"the volume {volume} needs its unit, such as mL or %")
    return share


def _molar(value: Any, volume: float, vessel: float | None) -> float:
    def read(text: str) -> float:
        if text.rstrip().endswith("mol"):
            return moles(text) / (_needed(vessel) * (volume or 1.0))
        if (found := amount(text)).is_relative:
            raise InputError(f"'{text}' does not say of what; give mol/L or mmol")
        return found.value

    return _number(value, read)


def _needed(vessel: float | None) -> float:
    if vessel is None:
        raise InputError(
            f"mL and mmol need the starting volume; add an entry with the time '{_START}' and that"
        )
    return vessel


def _within(what: str, value: float, low: float, high: float) -> float:
    if math.isnan(value) or not low <= value <= high:
        raise InputError(f"{what} is {value:g}; it must be from {low:g} to {high:g}")
    return value
