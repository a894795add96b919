"""Measured points over the ensemble's bands."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    PALETTE,
    WIDTH,
    Chart,
    new_figure,
    plain_ticks,
    scale_ticks,
)
from agent.output.schema import ExperimentFields, SeriesFields
from agent.output.text.wording import folded, interval_name, number, time_unit

_MARKERS = "os^Dv"
_PANELS = 12
_SMALL = 0.12  # of an experiment's largest value, under which a species gets another panel


def draw(report: ReportData) -> Chart | None:
    if not (measured := report.summary.get("measured")):
        return None
    experiments = measured["experiments"]
    groups = [(each, own) for each in experiments for own in _by_size(each["series"])]
    shown, columns = groups[:_PANELS], 2 if len(groups) in (2, 4) else min(len(groups), 3)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(WIDTH if shown[1:] else 5.0, 3.0 * rows)
    panels = figure.subplots(rows, columns, squeeze=False)
    for (experiment, series), panel in zip(shown, panels.ravel(), strict=False):
        _draw_panel(panel, experiment, series)
        if experiments[1:]:
            panel.set_title(
                folded(f"{experiment['name']}, {number(experiment['temperature'], 5)} K", 32, 2)
            )
    for panel in panels.ravel()[len(shown) :]:
        panel.set_visible(False)
    for panel in panels[:, 0]:
        panel.set_ylabel("Concentration, mol/L")
    has_best = "best" in shown[0][1][0]
    lines = "the best fit" if report.summary["status"] == "fitted" else "nominal energies"
    caption = f"Points: {measured['source']}. Lines: {lines}." + " Dashed: the best fit." * has_best
    if report.uncertain:
        caption += (
            f" Bands: the model's {interval_name(report.summary)}, without the points' errors."
        )
    if groups[_PANELS:]:
        caption += f" {len(groups) - _PANELS} more panels are not drawn."
    header = ["experiment", "species", "what", "time (s)", "mol/L", "error"]
    return Chart(figure, caption, header, [row for each in experiments for row in _rows(each)])


def _by_size(series: list[SeriesFields]) -> Iterator[list[SeriesFields]]:
    """Traces would lie flat beside the main species."""
    sizes = [max(map(abs, each["values"])) for each in series]
    for is_small in (False, True):
        own = [
            s for s, n in zip(series, sizes, strict=True) if (n < _SMALL * max(sizes)) == is_small
        ]
        yield from (own[first : first + len(PALETTE)] for first in range(0, len(own), len(PALETTE)))


def _draw_panel(panel: Axes, experiment: ExperimentFields, series: list[SeriesFields]) -> None:
    seconds, unit = (
        (1.0, "s") if experiment["is_logarithmic"] else time_unit(experiment["times"][-1])
    )
    times, handles = np.array(experiment["times"]) / seconds, []
    for each, colour, marker in zip(series, PALETTE, _MARKERS, strict=False):
        low, high, errors = (np.array(each[key], dtype=float) for key in ("low", "high", "errors"))
        panel.fill_between(times, low, high, fc=(colour, 0.13), ec=(colour, 0.5), linewidth=0.4)
        for curve, style in ((each["nominal"], "-"), (each.get("best"), "--")):
            if curve:
                panel.plot(times, np.array(curve, dtype=float), style, color=colour, lw=1.2)
        taken = np.array(each["times"]) / seconds
        panel.vlines(taken, each["values"] - errors, each["values"] + errors, colour, linewidth=0.8)
        handles += panel.plot(
            taken, each["values"], marker, color=colour, ms=5, mec="white", mew=0.4
        )
    values = [value for each in series for value in each["values"]]
    bottom, top = panel.get_ylim()
    panel.set_ylim(
        max(bottom, min(0, *values) - 0.04 * max(values)), min(top, 2 * max(values) or top)
    )
    panel.set_xlabel(f"Time, {unit}")
    scale_ticks(panel, "x", times, experiment["is_logarithmic"], 6)
    panel.set_xlim(times[0] if times[0] else -0.02 * times[-1], times[-1])
    plain_ticks(panel.yaxis, 6)
    labels = [folded(each["name"], 16, 2) for each in series]
    panel.legend(handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2)


def _rows(experiment: ExperimentFields) -> Iterator[Sequence[object]]:
    for each in experiment["series"]:
        names = [experiment["name"], each["name"]]
        points = zip(each["times"], each["values"], each["errors"], strict=True)
        yield from ([*names, "measured", *point] for point in points)
        for key in (k for k in ("nominal", "low", "high", "best") if k in each):
            curve = zip(experiment["times"], each[key], strict=True)
            yield from ([*names, key, *point, None] for point in curve)
