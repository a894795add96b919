"""The Morris ranking."""

from matplotlib.patches import Patch

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    BLUE,
    INK,
    SKY,
    VERMILION,
    WIDTH,
    Chart,
    new_figure,
    plain_ticks,
)
from agent.output.report.drawing.intervals import annotate_rows, label_rows, row_height
from agent.output.report.recommendations import ranked_reactions
from agent.output.text.wording import folded, percent, with_arrow

_SHOWN = 12


def draw(report: ReportData) -> Chart | None:
    ranking, tolerance = ranked_reactions(report), report.summary["tolerance"]
    if not ranking:
        return None
    shown = [step for step in ranking[:_SHOWN] if step.share >= 1e-3 or step.critical]
    labels = [folded(f"{step.id}: {with_arrow(step.equation)}", 42) for step in shown]
    figure = new_figure(WIDTH, 1.3 + len(shown) * row_height(labels, 0.34))
    axes = figure.subplots()
    bars = {
        "all species, at the end": (BLUE, [step.final / tolerance for step in shown]),
        "all species, over time": (SKY, [step.averaged / tolerance for step in shown]),
        "the most affected target": (VERMILION, [step.on_targets for step in shown]),
    }
    bars = {name: bar for name, bar in bars.items() if any(bar[1])}
    for index, (colour, sizes) in enumerate(bars.values()):
        offset = 0.26 * (index - (len(bars) - 1) / 2)
        axes.barh([row + offset for row in range(len(shown))], sizes, 0.26, color=colour)
    limit = axes.axvline(1, color=INK, linestyle="--", linewidth=1)
    label_rows(axes, labels)
    annotate_rows(axes, [percent(step.share) for step in shown])
    axes.annotate(
        "Share of the effects", (1, 1), (34, 4), "axes fraction", "offset points", ha="right"
    )
    axes.set_xlabel("Mean effect of its uncertainty, as a multiple of the tolerance")
    plain_ticks(axes.xaxis, 5)
    handles = [*(Patch(color=colour) for colour, _ in bars.values()), limit]
    figure.legend(handles, [*bars, "tolerance"], loc="outside lower center", ncols=2)
    caption = (
        "Morris screening of the reduced mechanism: how far the results move, on average, "
        "when one reaction takes another member's rate constants. A reaction is critical if it "
        "can move one by more than its tolerance."
    )
    if len(report.views) > 1:
        caption += " Energies before refinement."
    if blocked := sum(entry.get("block_size", 1) > 1 for entry in report.summary["sensitivity"]):
        caption += f" {blocked} minor reactions were screened in blocks, and share their effects."
    if len(shown) < len(ranking):
        caption += f" The first {len(shown)} of {len(ranking)} are shown."
    header = ["id", "reaction", "at the end (mol/L)", "over time (mol/L)", "share", "critical"]
    rows = [[*step[:4], *step[5:], step.on_targets] for step in ranking]
    return Chart(figure, caption, [*header, "refined", "on a target (tolerances)"], rows)
