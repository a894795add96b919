"""What a living run is doing, as lines for `status` and for the terminal that follows it."""

from collections.abc import Iterator, Mapping
from typing import Any

from agent.cli.output import aligned
from agent.phrases import counted, first_line, rough_time

_SHOWN, _NAMED = 12, 3  # calculations under way, and in the queue
_WIDEST = 70  # characters of a key


def activity_lines(fields: Mapping[str, Any]) -> Iterator[str]:
    """`fields` are those of `current_activity`, and the `workload`."""
    if pause := fields["pause"]:
        yield (
            f"Paused for {rough_time(pause['seconds'])}, since {pause['key']} failed: "
            f"{first_line(pause['reason'])}."
        )
        place = f" Its files are in {pause['files']}." * bool(pause["files"])
        yield f"  This costs no attempt. The next try is in {rough_time(pause['next_try'])}.{place}"
    if running := sorted(fields["running"], key=lambda each: -each["seconds"]):
        yield f"Under way: {counted(len(running), 'calculation')}"
        header = ["age", "time-out", "level", "node", "calculation"]
        yield from aligned([header, *map(_row, running[:_SHOWN])])
        if running[_SHOWN:]:
            yield f"  and {len(running) - _SHOWN} younger ones"
    if queued := fields["left"]["queued"]:
        names = "; ".join(_title(each) for each in fields["queued"][:_NAMED])
        yield f"Queued: {names}" + f"; and {queued - _NAMED} more" * (queued > _NAMED)
    yield from filter(None, (describe_cost(fields["workload"]), _describe_rest(fields["left"])))


def describe_cost(workload: Mapping[str, Any] | None) -> str:
    parts = [
        f"{each['level']} {rough_time(each['seconds'])} in "
        f"{counted(each['calculations'], 'calculation')}"
        for each in (workload or {}).get("levels", ())
    ]
    return f"Work done: {'; '.join(parts)}." if parts else ""


def _describe_rest(left: Mapping[str, Any]) -> str:
    parts = (
        [f"about {rough_time(left['seconds'])} for these calculations"] if left["seconds"] else []
    )
    if count := left["species"]:
        species = counted(count, "further species", "further species")
        parts.append(f"about {rough_time(left['species_seconds'])} for {species} known to matter")
    return f"Work left: {', and '.join(parts)}." if parts else ""


def _row(call: Mapping[str, Any]) -> list[str]:
    limit = rough_time(call["timeout"]) if call["timeout"] else ""
    title = _title(call) + " (ahead of need)" * call["ahead"]
    return [rough_time(round(call["seconds"])), limit, call["level"], call["node"], title]


def _title(call: Mapping[str, Any]) -> str:
    title = str(call["key"] if call["level"] == "search" else call["molecule"])
    return title if len(title) <= _WIDEST else f"{title[: _WIDEST - 3]}..."
