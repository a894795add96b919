"""A stage's conversion, reaction time and turnover as lines of a table."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from agent.report.wording import duration, number, percent, span
from network_store.records import Record


class Measure(NamedTuple):
    name: str
    nominal: str
    interval: str


def measures(stage: Record, t_max: float) -> Iterator[Measure]:
    performance = stage.get("performance")
    if not performance:
        return
    catalyst, target = performance["catalyst"], f"{100 * performance['target_conversion']:g}%"

    def time(seconds: float | None) -> str:
        return f"over {duration(t_max)}" if seconds is None else duration(seconds)

    def per_second(frequency: float | None) -> str:
        return number(frequency) + ("" if frequency is None else "/s")

    rows: list[tuple[str, str, Callable[[float | None], str]]] = [
        ("conversion", f"Conversion of {performance['substrate']}", percent),
        ("time_to_conversion", f"Time to {target} conversion", time),
        ("turnover_frequency", f"Turnover frequency of {catalyst}", per_second),
        ("turnover_number", "Turnover number", number),
    ]
    for key, name, show in rows:
        if estimate := performance[key]:
            yield Measure(name, show(estimate["nominal"]), span(estimate, show))
