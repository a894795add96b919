"""A stage's conversion, reaction time and turnover as lines of a table."""

from collections.abc import Callable, Iterator

from agent.output.schema import EstimateFields, StageFields
from agent.output.text.answers import Line
from agent.output.text.wording import duration, number, percent, span


def measures(stage: StageFields, t_max: float, with_targets: bool = True) -> Iterator[Line]:
    """Without `with_targets`, it leaves out what stands among the stage's targets."""
    performance = stage.get("performance")
    if not performance:
        return
    catalyst, target = performance["catalyst"], f"{100 * performance['target_conversion']:g}%"

    def time(seconds: float | None) -> str:
        return f"over {duration(t_max)}" if seconds is None else duration(seconds)

    def per_second(frequency: float | None) -> str:
        return number(frequency) + ("" if frequency is None else "/s")

    rows: list[tuple[str, EstimateFields | None, str, Callable[[float | None], str]]] = [
        ("", performance["conversion"], f"Conversion of {performance['substrate']}", percent),
        ("time", performance["time_to_conversion"], f"Time to {target} conversion", time),
        (
            "turnover_frequency",
            performance["turnover_frequency"],
            f"Turnover frequency of {catalyst}",
            per_second,
        ),
        ("", performance["turnover_number"], "Turnover number", number),
    ]
    for kind, estimate, name, show in rows:
        twins = (t["value"] for t in stage.get("targets", ()) if t["kind"] == kind and t["value"])
        if estimate and (with_targets or all(t["nominal"] != estimate["nominal"] for t in twins)):
            yield Line(name, show(estimate["nominal"]), span(estimate, show))
