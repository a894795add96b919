"""Concentrations over logarithmic time, with the ensemble's bands."""

from typing import NamedTuple

import numpy as np

from agent.report.figures.chart import PALETTE, WIDTH, Chart, decade_ticks, new_figure, plain_ticks
from agent.report.subject import Subject, View
from agent.report.wording import folded, interval_name
from network_store.network import Floats
from simulators.analysis.study import SOLVENT_FROM, Study
from simulators.analysis.timing import log_times
from simulators.analysis.uncertainty import interval
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import build_model

_DASHES = ("-", "--", "-", "-.", "-", "--", ":", "-.")
_VISIBLE = 0.01  # of the largest change
_POINTS = 160


class _Bands(NamedTuple):
    """Each is [time, species] in mol/L."""

    nominal: Floats
    low: Floats
    high: Floats
    unsolved: int


def draw(subject: Subject) -> Chart | None:
    summary, views = subject.summary, subject.views
    names = list(views[0].network.species)
    survey_times = log_times(summary["t_max"])
    survey = [_solve(subject, view, survey_times) for view in views]
    start = survey[0].nominal[0]
    change = np.max([np.abs(curve - start) for bands in survey for curve in bands[:3]], axis=0)
    columns, others = _choose(subject, names, change.max(axis=0))
    if not columns:
        return None
    moved = change[:, columns].max(axis=1)
    first = survey_times[max(1, int(np.argmax(moved > _VISIBLE * moved.max())))]
    times = np.geomspace(min(first / 3, summary["t_max"] / 1e3), summary["t_max"], _POINTS)
    figure = new_figure(WIDTH, 0.6 + (2.3 * len(views) if len(views) > 1 else 3.0))
    panels = figure.subplots(len(views), sharex=True, sharey=True, squeeze=False)[:, 0]
    rows: list[list[object]] = []
    unsolved = 0
    for view, axes in zip(views, panels, strict=True):
        bands, lines = _solve(subject, view, times), []
        unsolved = max(unsolved, bands.unsolved)
        for column, colour, dash in zip(columns, PALETTE, _DASHES, strict=False):
            nominal, low, high = (curve[:, column] for curve in bands[:3])
            axes.fill_between(times, low, high, color=colour, alpha=0.16, linewidth=0)
            lines += axes.plot(times, nominal, color=colour, linestyle=dash, linewidth=1.5)
            table = np.column_stack([times, nominal, low, high]).tolist()
            rows += [[view.label, names[column], *values] for values in table]
        axes.set(xscale="log", xlim=(times[0], times[-1]), ylabel="Concentration, mol/L")
        axes.set_title(view.label.capitalize() if len(views) > 1 else "")
        plain_ticks(axes.yaxis, 5)
        decade_ticks(axes.xaxis, times[0], times[-1], 9)
    panels[-1].set_ylim(bottom=0)
    panels[-1].set_xlabel("Time, s")
    key = f"Lines: nominal energies. Bands: {interval_name(summary)}." if subject.uncertain else ""
    figure.legend(
        lines,
        [folded(names[column], 18) for column in columns],
        loc="outside right center",
        handlelength=2.6,
    )
    if key:
        figure.suptitle(key, fontsize="medium")
    caption = f"The species that change most, at {summary['temperature']:g} K. {key}"
    if others:
        caption += f" {others} more change by over 1% of the largest change and are not drawn."
    if unsolved:
        caption += f" The bands leave out {unsolved} of the members, which could not be solved."
    header = ["energies", "species", "time (s)", "nominal (mol/L)", "low (mol/L)", "high (mol/L)"]
    return Chart(figure, caption.strip(), header, rows)


def _solve(subject: Subject, view: View, times: Floats) -> _Bands:
    summary = subject.summary
    study = Study.of(view.network, summary["t_max"], summary["temperature"], summary["tolerance"])
    model = build_model(view.network, study.temperature)
    solved = Integrator(model, study.accuracy).solve(model.constants, times)
    if 0 in solved.failures:
        raise RuntimeError(f"the nominal member was not solved: {solved.failures[0]}")
    values = np.delete(solved.concentrations, list(solved.failures), axis=0)
    return _Bands(values[0], *interval(values, summary["interval"]), len(solved.failures))


def _choose(subject: Subject, names: list[str], change: Floats) -> tuple[list[int], int]:
    """The columns to draw, and how many more would be worth it. A solvent would flatten all."""
    species, substrate = subject.quoted.network.species, subject.role("substrate")
    solvent = [species[name].c0 >= SOLVENT_FROM and name != substrate for name in names]
    change = np.where(solvent, 0.0, change)
    worth = [int(i) for i in np.argsort(-change, kind="stable") if change[i] > _VISIBLE * change.max()]
    leading = [subject.role("product"), substrate]
    leading += [entry["species"] for entry in subject.summary["products"][:3]]
    first = [names.index(name) for name in leading if name and change[names.index(name)] > 0]
    order = list(dict.fromkeys(first + worth))
    return order[: len(PALETTE)], len(order[len(PALETTE) :])
