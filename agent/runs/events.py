"""The journal's events as programs and people see them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from network_store.journal.serialisation import JsonDict, reaction_from

_BOOKKEEPING = (
    "pool_resized",
    "calls_started",
    "call_given_up",
    "attempt_failed",
    "refinements_asked",
)
_UNITS = ((3600, "h"), (60, "min"), (1, "s"))


@dataclass(frozen=True)
class Event:
    """`kind` and the keys of `data` are listed in docs/runs.md. `time` is in Unix seconds."""

    kind: str
    time: float
    message: str
    data: dict[str, Any]


def events_of(records: Iterable[JsonDict]) -> Iterator[Event]:
    return (describe(record) for record in records if record["kind"] not in _BOOKKEEPING)


def describe(record: JsonDict) -> Event:
    kind = record["kind"]
    data: JsonDict = {key: record[key] for key in ("key", "reason", "ahead") if key in record}
    match kind:
        case "step_opened":
            data = {"species": record["species"], "trials": len(record["trials"])}
            explored = ", ".join(data["species"]) or "pairs that have come to meet"
            message = f"exploring {explored}: {counted(data['trials'], 'trial')}"
            data["ready"] = record.get("ready", 0)
            message += f", {data['ready']} of them done ahead" if data["ready"] else ""
            data["deferred"], data["seconds"] = (
                len(record.get("deferred", ())),
                record.get("seconds"),
            )
            message = with_cost(message, data["seconds"])
        case "trial_finished":
            data["reactions"] = [reaction_from(each).equation for each in record["reactions"]]
            message = f"trial {data['key']}: {counted(len(data['reactions']), 'reaction')}"
        case "trial_failed":
            message = f"trial {data['key']} failed: {data['reason']}"
        case "step_assessed":
            data = record["assessment"]
            message = describe_step(data)
        case "refined":
            message = f"refined {data['key']}"
        case "refinement_failed":
            message = f"refining {data['key']} failed: {data['reason']}"
        case "ended":
            data = record["summary"]
            message = f"{data['status']}: {data['reason']}"
        case "recovered":
            message = "a new coordinator took over from one that died"
        case _:
            message = str(record.get("message", kind))
    message = f"ahead of need, {message}" if record.get("ahead") else message
    return Event(kind, record["time"], message, data)


def describe_step(step: JsonDict) -> str:
    distances = (step["delta"], step["Delta"])
    change = "unknown" if None in distances else f"{max(distances):.2g}"
    sought = "".join(f"; no {name} yet" for name in step.get("unreached", ()))
    return (
        f"step {step['step']}: {step['species']} species, "
        f"{counted(step['reactions'], 'reaction')}, "
        f"change {change}, unexplored flux {step['unexplored_flux']:.2g} mol/L{sought}"
    )


def with_cost(work: str, seconds: float | None) -> str:
    """`seconds` are those of one worker."""
    if seconds is None or seconds < 1:
        return work
    size, unit = next(each for each in _UNITS if seconds >= 2 * each[0] or each[0] == 1)
    return f"{work}, about {float(f'{seconds / size:.2g}'):g} {unit} of work"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"
