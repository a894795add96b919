"""The journal's events as users' programs see them, each with a message for people."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from agent.exploration import events
from agent.phrases import counted, describe_iteration, first_line, rough_time, with_cost
from network_store.journal.serialisation import JsonDict


@dataclass(frozen=True)
class Event:
    """`kind` and the keys of `data` are listed in docs/runs.md. `time` is in Unix seconds."""

    kind: str
    time: float
    message: str
    data: dict[str, Any]


def public_events(journalled: Iterable[events.JournalEvent]) -> Iterator[Event]:
    """Leave out the events that only keep the books on calls and workers."""
    for event in journalled:
        if described := _describe(event):
            message, data = described
            if isinstance(event, events.CallEnded):
                message = f"ahead of need, {message}" if event.ahead else message
                data |= {"ahead": event.ahead}
            yield Event(event.kind, event.time, message, data)


def _describe(event: events.JournalEvent) -> tuple[str, JsonDict] | None:
    match event:
        case events.IterationOpened(species=species, trials=trials, ready=ready, seconds=seconds):
            explored = ", ".join(species) or "pairs that have come to meet"
            if isinstance(event, events.IterationExtended):
                explored = "the likeliest untried changes"
            message = f"exploring {explored}: {counted(len(trials), 'trial')}"
            message += f", {ready} of them done ahead" if ready else ""
            counts = {"trials": len(trials), "ready": ready, "deferred": len(event.deferred)}
            return with_cost(message, seconds), {"species": species, **counts, "seconds": seconds}
        case events.TrialFinished(key=name, reactions=reactions):
            found = {"key": name, "reactions": [each.equation for each in reactions]}
            return f"trial {name}: {counted(len(reactions), 'reaction')}", found
        case events.Refined(key=key):
            return f"refined {key}", {"key": str(key)}
        case events.TrialFailed() | events.RefinementFailed():
            work = "trial" if isinstance(event, events.TrialFailed) else "refining"
            reason, kind = event.failure.reason, event.failure.kind.value
            failure = {"key": str(event.key), "reason": reason, "failure": kind}
            place = f" (see {event.failure.files})" * bool(event.failure.files)
            message = f"{work} {event.key} failed{place}: {reason}"
            return message, failure | {"files": event.failure.files or None}
        case events.Paused(key=name, failure=cause, wait=wait):
            message = (
                f"paused for {rough_time(wait)}, since {name} failed: {first_line(cause.reason)}"
            )
            return message, {"key": name, "reason": cause.reason, "seconds": wait}
        case events.Unpaused():
            return "the pause has ended", {}
        case events.Steered(message=message):
            return f"steered: {message}", {}
        case events.IterationAssessed(assessment=assessment) if not assessment.trials:
            return describe_iteration(assessment.as_dict()), assessment.as_dict()
        case events.Ended(summary=summary):
            return f"{summary['status']}: {summary['reason']}", summary
        case events.Recovered():
            return "a new coordinator took over from one that died", {}
        case events.ActivityChanged(message=message) | events.Notice(message=message):
            return message, {}
        case events.Configured():
            return event.kind, {}
    return None
