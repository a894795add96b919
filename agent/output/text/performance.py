"""A stage's conversion, reaction time and turnover as lines of a table."""

from collections.abc import Callable, Iterator
from functools import partial

from agent.output.schema import EstimateFields, StageFields, Summary
from agent.output.text.answers import Line
from agent.output.text.wording import decimals, duration, energy, number, percent, span


def measures(stage: StageFields, summary: Summary, with_targets: bool = True) -> Iterator[Line]:
    """Without `with_targets`, it leaves out what stands among the stage's targets."""
    performance = stage.get("performance")
    if not performance:
        return
    t_max, unit = summary["t_max"], summary.get("energy_unit", "kJ/mol")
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
        ("", performance.get("energy_span"), f"Energy span, {unit}", partial(energy, unit=unit)),
    ]
    for kind, estimate, name, show in rows:
        twins = (t["value"] for t in stage.get("targets", ()) if t["kind"] == kind and t["value"])
        if estimate and (with_targets or all(t["nominal"] != estimate["nominal"] for t in twins)):
            yield Line(name, show(estimate["nominal"]), span(estimate, show))
    show = partial(decimals, places=3)
    for effect in stage.get("isotope_effects", ()):
        for how, own in (("in separate runs", effect), ("in competition", effect["competition"])):
            if own:
                name = f"k(light) / k(heavy) for {effect['label']}, {how}"
                yield Line(name, show(own["nominal"]), span(own, show))
