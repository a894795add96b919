"""Reaction equations as text."""

import re
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from typing import Any

from network_store.errors import InputError

Side = tuple[tuple[str, int], ...]
"""One side of a reaction: (species, count) pairs, each species once."""

MAX_COUNT = 1000

_ARROWS = r"<==>|<-->|<=>|<->|-->|->|=>|=|⇌|⇋|⇄|⇆|↔|⟷|⇔|→|⟶"
_SPACED_ARROW = re.compile(rf"(?:^|\s)(?:{_ARROWS}|<?-{{3,9}}>|<?={{2,9}}>)(?:\s|$)")
_NOTHING = ("∅", "Ø", "ø", "⌀")
_ANY_ARROW = re.compile(_ARROWS)
_PLUS = re.compile(r"\s\+\s")
_COUNTED = re.compile(r"([0-9]+(?:\.[0-9]*)?)\s+(\S.*)")
_JOINED_COUNT = re.compile(r"([2-9]|[1-9][0-9]{1,2})\s*\*?\s*(\S.*)")
_MAX_JOINED = 12  # terms written without spaces between them


def make_side(terms: Iterable[tuple[str, int]]) -> Side:
    """Merge repeated species, so that `A + A` and `2 A` are the same side."""
    counts: dict[str, int] = {}
    for name, count in terms:
        counts[name] = counts.get(name, 0) + count
    return tuple(counts.items())


def as_side(given: Any) -> Side:
    """From pairs or a dict."""
    with suppress(TypeError, ValueError):
        terms = tuple(given.items() if isinstance(given, Mapping) else given)
        if not any(isinstance(term, str) for term in terms):
            side = tuple((name, count) for name, count in terms)
            if all(isinstance(name, str) for name, _ in side):
                return side
    raise InputError(
        f"a side of a reaction is {given!r:.60}; it should count species, as {{'A': 1, 'B': 2}} "
        "does. For equations there is build_network"
    )


def parse_equation(text: str, known: Container[str] = ()) -> tuple[Side, Side]:
    """The two sides. `known` species settle what `2 ring`, `2A` and `A+B` mean."""
    # Spaces first, because a SMILES name may hold `=`.
    sides = _SPACED_ARROW.split(text)
    if len(sides) == 1:
        sides = _ANY_ARROW.split(text)
    if len(sides) != 2:
        raise InputError(f"'{text}' needs exactly one of =, <=> or -> between its two sides")
    left, right = (parse_side(side.strip(), known) for side in sides)
    if not left and not right:
        raise InputError(f"'{text}' has no species on either side")
    return left, right


def is_one_way(text: str) -> bool:
    """Whether its arrow has one head."""
    arrow = _SPACED_ARROW.search(text) or _ANY_ARROW.search(text)
    return bool(arrow and re.fullmatch(r"[-=]+>|[→⟶]", arrow[0].strip()))


def parse_side(text: str, known: Container[str] = ()) -> Side:
    terms = []
    for written in map(str.strip, _PLUS.split(text) if text else []):
        if written in _NOTHING and written not in known:
            continue
        term = _parse_term(written, known)
        readings = [] if term[0] in known else _compact_readings(written, known)
        if len(readings) > 1:
            raise InputError(f"'{written}' can be read in two ways; put spaces round each +")
        terms += readings[0] if readings else [term]
    return make_side(terms)


def _compact_readings(text: str, known: Container[str]) -> list[list[tuple[str, int]]]:
    """Every way to read `2A+B` as known species, whose names may hold a + themselves."""
    pieces = text.split("+")
    if len(pieces) > _MAX_JOINED:
        return []
    readings: list[list[list[tuple[str, int]]]] = [[[]]]  # of the first 0, 1, ... pieces
    for end in range(1, len(pieces) + 1):
        readings.append([])
        for start in range(end):
            name, count = "+".join(pieces[start:end]).strip(), 1
            if name not in known and (counted := _JOINED_COUNT.fullmatch(name)):
                name, count = counted[2], int(counted[1])
            if name in known:
                readings[end] += [[*before, (name, count)] for before in readings[start]]
    return readings[-1]


def _parse_term(term: str, known: Container[str]) -> tuple[str, int]:
    counted = None if term in known else _COUNTED.fullmatch(term)
    if not counted:
        return term, 1
    count = float(counted[1])
    if not count.is_integer() or not 1 <= count <= MAX_COUNT:
        raise InputError(f"the count in '{term}' must be a whole number from 1 to {MAX_COUNT}")
    return counted[2], int(count)


def format_side(side: Side) -> str:
    return " + ".join(name if count == 1 else f"{count} {name}" for name, count in side)


def format_equation(left: Side, right: Side, arrow: str = "=") -> str:
    return f"{format_side(left)} {arrow} {format_side(right)}".strip()


def check_name(name: str) -> None:
    """Refuse a species name that could not be read back from an equation."""
    if not name or name != name.strip() or not name.isprintable():
        raise InputError(f"species name {name!r} is blank, padded or holds a control character")
    if _SPACED_ARROW.search(name) or _PLUS.search(f" {name} "):
        raise InputError(f"species name '{name}' holds a free-standing + or arrow")
