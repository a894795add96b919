"""Concentrations over time, with the ensemble's bands."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from agent.output.report.data import Subject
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
from agent.output.summary.bands import Bands, linear_times, solve_bands
from agent.output.text.wording import folded, interval_name
from network_store.model.network import Floats
from network_store.model.recipes import Recipe
from simulators.analysis.observables.timing import log_times
from simulators.analysis.options import SOLVENT_FROM

_DASHES = ("-", "--", "-.", "-", ":")
_VISIBLE = 0.01  # of the largest change
_ONSET = 0.15  # of the largest change; the time axis starts two decades before it is reached
_EXCESS = 10  # times the largest change
_LASTING = 0.1  # of its largest change, that a product has at the end
_POINTS = 160
_PER_PANEL = 5  # species


def draw(subject: Subject) -> Chart | None:
    summary, views = subject.summary, subject.views
    names = list(views[0].network.species)
    recipe = views[0].network.recipe
    breaks = recipe.breaks(summary["t_max"])
    survey_times = log_times(summary["t_max"], breaks)
    survey = [solve_bands(summary, view.network, survey_times) for view in views]
    start = survey[0].nominal[0]
    change = np.max([np.abs(curve - start) for bands in survey for curve in bands[:3]], axis=0)
    groups, others = _choose(subject, names, change.max(axis=0))
    columns = [column for own in groups.values() for column in own]
    if not columns:
        return None
    moved = change[:, columns].max(axis=1)
    first = survey_times[max(1, int(np.argmax(moved > _ONSET * moved.max())))]
    times = np.geomspace(min(first / 100, summary["t_max"] / 1e3), summary["t_max"], _POINTS)
    if recipe:
        times = linear_times(summary["t_max"], recipe)
    labels = {column: folded(names[column], 28) for column in columns}
    key_lines = max(sum(labels[c].count("\n") + 1 for c in own) for own in groups.values())
    figure = new_figure(WIDTH, 0.9 + 0.09 * key_lines + (2.1 * len(views) if views[1:] else 2.7))
    panels = figure.subplots(len(views), len(groups), sharex=True, sharey=True, squeeze=False)
    rows: list[list[object]] = []
    unsolved = 0
    for view, row in zip(views, panels, strict=True):
        bands = solve_bands(summary, view.network, times)
        unsolved = max(unsolved, bands.unsolved)
        for (title, own), axes in zip(groups.items(), row, strict=True):
            lines = _draw_bands(axes, times, bands, own)
            _mark_time(axes, times, recipe)
            axes.set_title(f"{title}\n{view.label}" if views[1:] else title)
            if view is views[-1]:
                axes.set_xlabel("Time, s")
                _add_key(axes, lines, [labels[column] for column in own])
        row[0].set_ylabel("Concentration, mol/L")
        for column in columns:
            table = np.column_stack([times, *(curve[:, column] for curve in bands[:3])])
            rows += [[view.label, names[column], *values] for values in table.tolist()]
    panels[0, 0].set_ylim(bottom=0)
    key = f"Lines: nominal energies. Bands: {interval_name(summary)}." if subject.uncertain else ""
    if key:
        figure.suptitle(key, fontsize="medium")
    caption = f"The species that change most, at {summary['temperature']:g} K. {key}"
    if recipe:
        caption += " Dotted lines: where the recipe does something."
    if others:
        caption += f" {others} more change by over 1% of the largest change and are not drawn."
    if unsolved:
        caption += f" The bands leave out {unsolved} of the members, which could not be solved."
    header = ["energies", "species", "time (s)", "nominal (mol/L)", "low (mol/L)", "high (mol/L)"]
    return Chart(figure, caption.strip(), header, rows)


def _draw_bands(axes: Axes, times: Floats, bands: Bands, columns: list[int]) -> list[Line2D]:
    lines = []
    for column, colour, dash in zip(columns, PALETTE, _DASHES, strict=False):
        nominal, low, high = (curve[:, column] for curve in bands[:3])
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


def _choose(subject: Subject, names: list[str], change: Floats) -> tuple[dict[str, list[int]], int]:
    """Each panel's columns, and how many more would be worth it. An excess would flatten all."""
    species, substrate = subject.quoted.network.species, subject.role("substrate")
    solvent = [species[name].c0 >= SOLVENT_FROM and name != substrate for name in names]
    change = np.where(solvent, 0.0, change)
    excess = [species[name].c0 > _EXCESS * change.max() and name != substrate for name in names]
    change = np.where(excess, 0.0, change)
    worth = [
        int(i) for i in np.argsort(-change, kind="stable") if change[i] > _VISIBLE * change.max()
    ]
    leading = [subject.role("product"), substrate]
    leading += [entry["species"] for entry in subject.summary["products"]]
    first = [names.index(name) for name in leading if name and change[names.index(name)] > 0]
    order = list(dict.fromkeys(first + worth))
    # One that is mostly gone by the end is better seen among the intermediates.
    products = {
        entry["species"]
        for entry in subject.summary["products"]
        if entry["high"] > _LASTING * change[names.index(entry["species"])]
    }
    groups = {
        "Reactants and intermediates": [c for c in order if names[c] not in products][:_PER_PANEL],
        "Products": [c for c in order if names[c] in products][:_PER_PANEL],
    }
    drawn = sum(map(len, groups.values()))
    return {title: own for title, own in groups.items() if own}, len(order) - drawn
