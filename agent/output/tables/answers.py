"""The answers of an analysis or a run, as one table."""

from collections.abc import Iterator
from typing import cast

from agent.output.quoted import quoted_fields
from agent.output.schema import IntervalFields, Summary
from network_store.html_tables import EstimateRow


def answer_rows(summary: Summary) -> Iterator[EstimateRow]:
    """They rest on the energies to quote. A run without results has none."""
    for quantity, of, unit, own in _estimates(summary) if "products" in summary else ():
        if own:
            yield EstimateRow(quantity, of, unit, own["nominal"], own["low"], own["high"])


def _estimates(summary: Summary) -> Iterator[tuple[str, str | None, str, IntervalFields | None]]:
    stage = quoted_fields(summary)
    for each in stage["products"]:
        yield "amount", each["species"], "mol/L", cast(IntervalFields, each)
        yield "yield", each["species"], "", each.get("yield")
        yield "selectivity", each["species"], "", each.get("selectivity")
    for pair in stage.get("ratios", ()):
        yield "ratio", " / ".join(pair["species"]), "", pair["ratio"]
        yield "excess", " / ".join(pair["species"]), "", pair["excess"]
    if own := stage.get("performance"):
        substrate, catalyst = own["substrate"], own["catalyst"]
        time = f"time to {100 * own['target_conversion']:g}% conversion"
        yield "conversion", substrate, "", own["conversion"]
        yield time, substrate, "s", own["time_to_conversion"]
        yield "turnover frequency", catalyst, "1/s", own["turnover_frequency"]
        yield "turnover number", catalyst, "", own["turnover_number"]
        yield "energy span", catalyst, summary.get("energy_unit", ""), own.get("energy_span")
    for effect in stage.get("isotope_effects", ()):
        yield "isotope effect", effect["label"], "", effect
        yield "isotope effect in competition", effect["label"], "", effect["competition"]
    if control := stage.get("rate_control"):
        names = summary.get("labels", {}).get("steps", {})
        for step in control["steps"]:
            yield (
                "rate control by the transition state",
                names.get(step["id"], step["id"]),
                "",
                step,
            )
        for species in control["intermediates"]:
            yield "rate control by the intermediate", species["species"], "", species
