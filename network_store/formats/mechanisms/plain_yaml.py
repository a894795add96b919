"""YAML as nested lists, tables and text, so that a species called NO is not taken for false."""

from pathlib import Path
from typing import Any

import yaml

from network_store.errors import InputError
from network_store.formats.common.limits import MAX_ALIASED, MAX_NESTING

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def load_yaml(text: str, path: Path) -> Any:
    """Built from the parser's events, so that a bomb or an abyss is refused as it comes."""
    open_items: list[list[Any]] = [[]]
    opened: list[tuple[str | None, int]] = []  # each one's anchor, and the count at its start
    anchors: dict[str | None, tuple[Any, int]] = {}  # each value, and how many it holds
    count = aliased = 0
    try:
        for event in yaml.parse(text, _LOADER):
            count += 1
            if isinstance(event, yaml.ScalarEvent):
                open_items[-1].append(event.value)
                if event.anchor:
                    anchors[event.anchor] = event.value, 1
            elif isinstance(event, yaml.CollectionStartEvent):
                open_items.append([])
                opened.append((event.anchor, count))
                if len(open_items) > MAX_NESTING:
                    raise InputError(f"nested deeper than the limit of {MAX_NESTING} levels")
            elif isinstance(event, yaml.CollectionEndEvent):
                items, (anchor, start) = open_items.pop(), opened.pop()
                is_table = isinstance(event, yaml.MappingEndEvent)
                open_items[-1].append(_table(items) if is_table else items)
                anchors[anchor] = open_items[-1][-1], count - start
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise InputError(f"the alias *{event.anchor} has no finished anchor above it")
                value, size = anchors[event.anchor]
                open_items[-1].append(value)
                count, aliased = count + size, aliased + size
                if aliased > MAX_ALIASED:
                    raise InputError(
                        f"its aliases stand for more than the limit of {MAX_ALIASED} values"
                    )
    except InputError as error:
        raise InputError(f"{path}{_line(event.start_mark)}: {error}") from None
    except yaml.YAMLError as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        raise InputError(
            f"{path}{_line(mark)}: not valid YAML: {cause or 'a control character'}"
        ) from None
    if len(open_items[0]) != 1:
        raise InputError(f"{path}: holds {len(open_items[0])} YAML documents; it must hold one")
    return open_items[0][0]


def _line(mark: Any) -> str:
    return f", line {mark.line + 1}" if mark else ""


def _table(items: list[Any]) -> dict[str, Any]:
    table = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str) or key in table:
            raise InputError(f"the key {key!r:.40} above is repeated or is not text")
        table[key] = value
    merged = table.pop("<<", [])
    for other in merged if isinstance(merged, list) else [merged]:
        table = (other if isinstance(other, dict) else {}) | table
    return table
