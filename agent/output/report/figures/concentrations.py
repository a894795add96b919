"""Concentrations over time, with the ensemble's bands."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    GREY,
    PALETTE,
    WIDTH,
    Chart,
    decade_ticks,
    new_figure,
    plain_ticks,
    text_size,
)
from agent.output.text.wording import folded, interval_name
from network_store.model.network import Floats
from network_store.model.recipes import Recipe

_DASHES = ("-", "--", "-.", "-", ":")


def draw(report: ReportData) -> Chart | None:
    if (bands := report.bands) is None:
        return None
    summary, views, times = report.summary, report.views, bands.times
    names, recipe = list(views[0].network.species), views[0].network.recipe
    titled = {"Reactants and intermediates": bands.reactants, "Products": bands.products}
    groups = {title: own for title, own in titled.items() if own}
    columns = bands.reactants + bands.products
    labels = {column: folded(names[column], 28) for column in columns}
    key_lines = max(sum(labels[c].count("\n") + 1 for c in own) for own in groups.values())
    figure = new_figure(WIDTH, 0.9 + 0.09 * key_lines + (2.1 * len(views) if views[1:] else 2.7))
    panels = figure.subplots(len(views), len(groups), sharex=True, sharey=True, squeeze=False)
    rows: list[list[object]] = []
    for view, stage, row in zip(views, bands.curves, panels, strict=True):
        curves = dict(zip(columns, stage, strict=True))
        for (title, own), axes in zip(groups.items(), row, strict=True):
            lines = _draw_bands(axes, times, [curves[column] for column in own])
            _mark_time(axes, times, recipe)
            axes.set_title(f"{title}\n{view.label}" if views[1:] else title)
            if view is views[-1]:
                axes.set_xlabel("Time, s")
                _add_key(axes, lines, [labels[column] for column in own])
        row[0].set_ylabel("Concentration, mol/L")
        for column in columns:
            table = np.column_stack([times, *curves[column]])
            rows += [[view.label, names[column], *values] for values in table.tolist()]
    panels[0, 0].set_ylim(bottom=0)
    key = f"Lines: nominal energies. Bands: {interval_name(summary)}." if report.uncertain else ""
    if key:
        figure.suptitle(key, fontsize="medium")
    caption = f"The species that change most, at {summary['temperature']:g} K. {key}"
    if recipe:
        caption += " Dotted lines: where the recipe does something."
    if others := bands.omitted:
        caption += f" {others} more change by over 1% of the largest change and are not drawn."
    if unsolved := bands.unsolved:
        caption += f" The bands leave out {unsolved} of the members, which could not be solved."
    header = ["energies", "species", "time (s)", "nominal (mol/L)", "low (mol/L)", "high (mol/L)"]
    return Chart(figure, caption.strip(), header, rows)


def _draw_bands(axes: Axes, times: Floats, curves: list[Floats]) -> list[Line2D]:
    lines = []
    for (nominal, low, high), colour, dash in zip(curves, PALETTE, _DASHES, strict=False):
        axes.fill_between(times, low, high, fc=(colour, 0.13), ec=(colour, 0.55), linewidth=0.4)
        lines += axes.plot(times, nominal, color=colour, linestyle=dash, linewidth=1.6)
    plain_ticks(axes.yaxis, 6)
    return lines


def _mark_time(axes: Axes, times: Floats, recipe: Recipe) -> None:
    axes.set(xscale="linear" if recipe else "log", xlim=(times[0], times[-1]))
    if not recipe:
        decade_ticks(axes.xaxis, times[0], times[-1], 6)
        return
    plain_ticks(axes.xaxis, 5)
    for time in recipe.breaks(times[-1]):
        axes.axvline(time, color=GREY, linewidth=0.6, linestyle=":", zorder=0)


def _add_key(axes: Axes, lines: list[Line2D], labels: list[str]) -> None:
    widest = max(text_size(label)[0] for label in labels)
    inches = axes.figure.dpi_scale_trans
    under_label = axes.transAxes + ScaledTranslation(0, -0.42, inches)
    axes.legend(
        lines,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=under_label,
        ncols=max(1, min(3, int(215 // (widest + 36)))),
        columnspacing=1.0,
    )
