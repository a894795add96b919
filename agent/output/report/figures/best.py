"""The chance that each point of a scan is the best."""

import numpy as np
from matplotlib.axes import Axes

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import BLUE, INK, WIDTH, Chart, new_figure
from agent.output.schema import AxisFields
from agent.output.tables.tidy import axis_title
from agent.output.text.comparisons import leading, on_axis
from agent.output.text.wording import folded, percent
from network_store.model.network import Floats

_LABELS = 12  # along an axis


def draw(report: ReportData) -> Chart | None:
    summary = report.scan
    axes, product = summary["axes"], summary["roles"]["product"]
    shown = [
        each
        for each in leading(summary)
        if each["best"] and (each["kind"] == "excess" or each["species"] == [product])
    ][:2]
    if not report.uncertain or not shown:
        return None
    every, shape = axes, [len(axis["values"]) for axis in axes]
    kept = sorted(np.argsort(shape, kind="stable")[::-1][:2].tolist())
    axes, summed = [every[i] for i in kept], tuple({*range(len(shape))} - {*kept})
    figure = new_figure(
        WIDTH, 1.5 + 0.22 * min(len(axes[0]["values"]), _LABELS) + 0.4 * len(axes[1:])
    )
    for quantity, panel in zip(
        shown, figure.subplots(1, len(shown), squeeze=False)[0], strict=True
    ):
        chances = np.array([point.get("chance_best", 0.0) for point in quantity["points"]])
        _draw_panel(panel, axes, chances.reshape(shape).sum(axis=summed))
        panel.set_title(folded(f"Chance of the highest {quantity['label']}", 28, 3))
    rows = [[q["label"], *p["at"], p.get("chance_best")] for q in shown for p in q["points"]]
    caption = "The share of the members in which each point is the best. Points within 0.1% of "
    caption += "the best share that member."
    caption += "".join(f" The chances are summed over {every[i]['name']}." for i in summed)
    return Chart(figure, caption, ["quantity", *map(axis_title, every), "chance"], rows)


def _draw_panel(panel: Axes, axes: list[AxisFields], chances: Floats) -> None:
    panel.set_yticks(*_ticks(axes[0]))
    panel.set_ylabel(folded(axes[0]["name"], 24, 1))
    is_small = max(chances.shape) <= _LABELS
    if chances.ndim == 1:
        bars = panel.barh(range(len(chances)), 100 * chances, 0.7, color=BLUE)
        panel.bar_label(bars, [percent(each) * is_small for each in chances.tolist()], padding=3)
        panel.set(xlim=(0, 115 * chances.max()), ylim=(len(chances) - 0.5, -0.5), xlabel="%")
        return
    panel.imshow(chances, cmap="Blues", vmin=0, aspect="auto")
    panel.set_xticks(*_ticks(axes[1]), rotation=45, ha="right", rotation_mode="anchor")
    panel.set_xlabel(folded(axes[1]["name"], 40, 1))
    for row, column in np.argwhere(chances >= 0.005) if is_small else ():
        colour = "white" if chances[row, column] > 0.6 * chances.max() else INK
        text = f"{100 * chances[row, column]:.0f}%"
        panel.text(column, row, text, color=colour, ha="center", va="center", size="small")


def _ticks(axis: AxisFields) -> tuple[list[int], list[str]]:
    places = list(range(0, len(axis["values"]), -(-len(axis["values"]) // _LABELS)))
    return places, [folded(on_axis(axis, axis["values"][index]), 18, 1) for index in places]
