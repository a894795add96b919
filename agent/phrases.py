"""Phrases that the run's messages and the reports share."""

from network_store.journal.serialisation import JsonDict

_UNITS = ((3600, "h"), (60, "min"), (1, "s"))


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def with_cost(work: str, seconds: float | None) -> str:
    """Add the time that one worker is expected to need, if that is known."""
    if seconds is None or seconds < 1:
        return work
    return f"{work}, about {rough_time(seconds)} of work"


def rough_time(seconds: float) -> str:
    size, unit = next(each for each in _UNITS if seconds >= 2 * each[0] or each[0] == 1)
    return f"{float(f'{round(seconds / size, 1):.2g}'):g} {unit}"


def first_line(reason: str) -> str:
    return reason.partition("\n")[0].removesuffix("; its stderr ends:")


def level_name(level: int) -> str:
    return {0: "search", 1: "verification", 2: "final level"}.get(level, f"level {level}")


def describe_iteration(entry: JsonDict) -> str:
    """Describe an entry of the summary's `history`."""
    distances = (entry["delta"], entry["Delta"])
    change = "unknown" if None in distances else f"{max(distances):.2g}"
    sought = "".join(f"; no {name} yet" for name in entry.get("unreached", ()))
    return (
        f"step {entry['step']}: {entry['species']} species, "
        f"{counted(entry['reactions'], 'reaction')}, "
        f"change {change}, unexplored flux {entry['unexplored_flux']:.2g} mol/L{sought}"
    )
