"""The degrees of rate control of steps and of intermediates."""

from collections.abc import Sequence

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    BLUE,
    INK,
    VERMILION,
    WIDTH,
    Chart,
    new_figure,
    plain_ticks,
)
from agent.output.report.drawing.intervals import (
    annotate_rows,
    draw_intervals,
    ends,
    label_rows,
    row_height,
)
from agent.output.schema import EstimateFields
from agent.output.text.wording import decimals, folded, interval_name, span, with_arrow

_SHOWN, _LEAST = 8, 0.01


def draw(report: ReportData) -> Chart | None:
    control = report.quoted.fields.get("rate_control")
    if not control:
        return None
    reactions = [(f"{e['id']}: {with_arrow(e['equation'])}", e) for e in control["steps"]]
    species = [(e["species"], e) for e in control["intermediates"]]
    groups = [
        (title, colour, entries)
        for title, colour, entries in (
            ("Steps: lowering the transition state", BLUE, _largest(reactions)),
            ("Intermediates: lowering the species", VERMILION, _largest(species)),
        )
        if entries
    ]
    if not groups:
        return None
    labels = [[folded(name, 42) for name in entries] for _, _, entries in groups]
    heights = [len(own) * row_height(own, 0.23) for own in labels]
    figure = new_figure(WIDTH, 0.85 + 0.35 * len(groups) + sum(heights))
    panels = figure.subplots(len(groups), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, colour, entries), own in zip(panels, groups, labels, strict=True):
        axes.axvline(0, color=INK, linewidth=0.8)
        draw_intervals(axes, list(entries.values()), colour)
        label_rows(axes, own)
        axes.set_title(title)
        annotate_rows(axes, [decimals(entry["nominal"]) for entry in entries.values()])
        plain_ticks(axes.xaxis, 6)
    product, key = report.role("product") or "", ""
    panels[-1].set_xlabel(
        f"Degree of rate control for {folded(product, 24, 1)}\n(above 0: faster; below 0: slower)"
    )
    if report.uncertain:
        key = f"Dots and numbers: nominal energies. Bars: {interval_name(report.summary)}."
        figure.suptitle(key, fontsize="medium")
    caption = (
        f"How the rate at which {product} forms answers to each free energy, "
        f"{report.rate_moment}: d ln(rate) / d(\N{MINUS SIGN}G/RT). {key}{report.energies_note}"
    )
    if total := control["steps_sum"]:
        spread = f" ({span(total, decimals)})" if report.uncertain else ""
        caption += (
            f" All steps add up to 1; the {len(control['steps'])} that were evaluated give "
            f"{decimals(total['nominal'])}{spread}. The largest are shown."
        )
    rows = [["step", e["id"], e["equation"], *ends(e), e["members"]] for e in control["steps"]]
    rows += [
        ["intermediate", e["species"], None, *ends(e), e["members"]]
        for e in control["intermediates"]
    ]
    header = ["kind", "name", "reaction", "nominal", "low", "high", "members"]
    return Chart(figure, caption, header, rows)


def _largest(named: Sequence[tuple[str, EstimateFields]]) -> dict[str, EstimateFields]:
    sizable = [pair for pair in named if any(abs(end or 0.0) >= _LEAST for end in ends(pair[1]))]
    return dict(sizable[:_SHOWN])
