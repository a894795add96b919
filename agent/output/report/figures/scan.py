"""Each quantity of a scan along its axis, with a line for each value of a second one."""

import math
from itertools import zip_longest

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import PALETTE, WIDTH, Chart, new_figure, scale_ticks
from agent.output.report.drawing.intervals import ends
from agent.output.schema import AxisFields, QuantityFields
from agent.output.tables.tidy import axis_title, main_table
from agent.output.text.comparisons import SHARES, SLOPES, leading, on_axis, title_of
from agent.output.text.wording import folded, interval_name
from network_store.model.network import Floats

_MARKERS = "os^Dv"
_BANDS_UP_TO = 3  # lines
_LINES_UP_TO = 12
_PREFERRED = ("excess", "turnover_frequency")
_LOGARITHMIC = ("time", "turnover_frequency", "initial_rate", "amount")


def draw(report: ReportData) -> Chart | None:
    summary, quantities = report.scan, leading(report.scan)
    if len(axes := summary["axes"]) > 2:
        return _draw_cuts(report, quantities)
    # A number runs along the bottom rather than a variant, and else the axis with more values.
    along = max(
        range(len(axes)), key=lambda i: (axes[i]["kind"] != "variant", len(axes[i]["values"]))
    )
    other = axes[1 - along] if axes[1:] else None
    count = len(other["values"]) if other else 1
    lines = np.unique(np.linspace(0, count - 1, min(count, _LINES_UP_TO)).round().astype(int))
    columns = 2 if len(quantities) in (1, 2, 4) else 3
    rows = math.ceil(len(quantities) / columns)
    figure = new_figure(
        WIDTH, 2.05 * rows + 0.3 + (0.2 * math.ceil(len(lines) / 4) + 0.2) * bool(other)
    )
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for quantity, panel in zip(quantities, panels, strict=False):
        values = np.moveaxis(_values(quantity, axes), along, 0).reshape(-1, count, 3)
        _draw_panel(panel, quantity, axes[along], values[:, lines])
    for panel in panels[len(quantities) :]:
        panel.set_visible(False)
    if other:
        labels = [folded(on_axis(other, other["values"][index]), 24, 1) for index in lines]
        handles, title = panels[0].get_lines()[: len(lines)], folded(other["name"], 40, 1)
        figure.legend(handles, labels, loc="outside lower center", ncols=4, title=title)
    caption = _key(report) + f" {len(lines)} of the {count} lines are drawn." * (len(lines) < count)
    return Chart(figure, caption, *main_table(report.document)[1:])


def _draw_cuts(report: ReportData, quantities: list[QuantityFields]) -> Chart:
    """Give each axis a row, in which the other axes stay at the middle of their ranges."""
    axes = report.scan["axes"]
    middle = [0 if axis["kind"] == "variant" else len(axis["values"]) // 2 for axis in axes]
    others = [each for each in quantities if each["kind"] not in SLOPES]
    shown = [others[0], *sorted(others[1:], key=lambda each: each["kind"] not in _PREFERRED)]
    figure = new_figure(WIDTH, 2.05 * len(axes) + 0.1)
    for index, (axis, row) in enumerate(zip(axes, figure.subplots(len(axes), 3), strict=True)):
        slope = "activation_energy" if axis["kind"] == "temperature" else "order"
        own = [
            q
            for q in quantities
            if q["kind"] == slope and (slope != "order" or q["species"] == [axis["name"]])
        ]
        cut = tuple(slice(None) if i == index else at for i, at in enumerate(middle))
        for panel, quantity in zip_longest(row, [*shown[:2], *own, *shown[2:]][:3]):
            panel.set_visible(bool(quantity))
            if quantity:
                _draw_panel(panel, quantity, axis, _values(quantity, axes)[cut][:, None])
    held = ", ".join(
        f"{a['name']} {on_axis(a, a['values'][i])}" for a, i in zip(axes, middle, strict=True)
    )
    caption = f"Each row varies one thing, from the point {held}. {_key(report)}"
    return Chart(figure, caption, *main_table(report.document)[1:])


def _key(report: ReportData) -> str:
    bands = f" Bands and bars: {interval_name(report.scan)}, from the same members at each point."
    return "Dots: nominal energies." + bands * report.uncertain


def _values(quantity: QuantityFields, axes: list[AxisFields]) -> Floats:
    """[axis, ..., nominal and low and high]"""
    table = [*map(ends, quantity["points"])]
    values = np.array(table, dtype=float).reshape(*(len(axis["values"]) for axis in axes), 3)
    return np.asarray(values * (100 if quantity["kind"] in SHARES else 1))


def _draw_panel(panel: Axes, quantity: QuantityFields, axis: AxisFields, values: Floats) -> None:
    """`values` is [point, line, nominal and low and high]."""
    is_named, count = axis["kind"] == "variant", values.shape[1]
    x = np.array(range(len(values)) if is_named else axis["values"], dtype=np.float64)
    is_ordered = count > len(PALETTE)
    known = values[np.isfinite(values)]
    if quantity["kind"] == "time":  # an interval that is open at the top
        values[..., 2] = np.nan_to_num(values[..., 2], nan=10 * known.max())
    for line, (nominal, low, high) in enumerate(values.transpose(1, 2, 0)):
        colour = (
            colormaps["viridis"](0.85 * line / max(count - 1, 1)) if is_ordered else PALETTE[line]
        )
        own = x + (0.6 * (line - (count - 1) / 2) / count if is_named else 0)
        style = "none" if is_named else "-"
        panel.plot(own, nominal, color=colour, marker=_MARKERS[line % 5], ms=3, ls=style, lw=1.2)
        if is_named or count > _BANDS_UP_TO or len(x) == 1:
            panel.vlines(own, low, high, colour, linewidth=2.5 if is_named else 1.0, alpha=0.4)
        else:
            panel.fill_between(own, low, high, fc=(colour, 0.13), ec=(colour, 0.5), linewidth=0.4)
    unit = ", %" if quantity["kind"] in SHARES else ", s" * (quantity["kind"] == "time")
    panel.set_title(folded(title_of(quantity).replace("(L s)", "(L\xa0s)") + unit, 30, 2))
    panel.set_xlabel(folded(axis_title(axis), 32, 1))
    if is_named:
        names = [folded(str(each), 12, 1) for each in axis["values"]]
        panel.set_xticks(x, names, rotation=90 if sum(map(len, names)) > 20 else 0)
        panel.set_xlim(-0.5, len(x) - 0.5)
    else:
        scale_ticks(panel, "x", x, axis["kind"] != "temperature")
    if quantity["kind"] in (*SHARES, "order") and np.ptp(known) < (2 if unit else 0.2):
        panel.set_ylim(np.median(known) + np.array([-1, 1]) * (1.5 if unit else 0.15))  # not noise
    scale_ticks(panel, "y", known, quantity["kind"] in _LOGARITHMIC)
    if quantity["kind"] == "time":
        panel.set_ylim(0.8 * known.min(), 1.2 * known.max())
