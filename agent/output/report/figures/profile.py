"""The free energy along the main route and its rival, with error bars."""

from collections import Counter
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    WIDTH,
    Chart,
    new_figure,
    plain_ticks,
    text_size,
)
from agent.output.text.wording import energy, folded, interval_name
from network_store import Network
from network_store.intervals import interval
from network_store.model.equations import format_side
from network_store.model.network import Floats
from network_store.units import KJ_PER_MOL
from simulators.analysis.results.mechanism import RouteReaction, free_energy_profile

_SIZE = 7.5  # of the labels, in points
_PER_ROW = 9  # steps
_EXCHANGE = "What each step takes in (+) and gives off (\N{MINUS SIGN})"


class _Profile(NamedTuple):
    route: list[RouteReaction]
    table: Floats  # [nominal, low and high; point], in the report's unit
    names: list[str]
    exchanges: list[str]

    @property
    def labels(self) -> list[str]:
        return ["\n+ ".join(folded(term, 14) for term in name.split(" + ")) for name in self.names]


def draw(report: ReportData) -> Chart | None:
    main, rival = (_profile(report, route) for route in (report.route, report.rival_route))
    if main is None:
        return None
    steps = len(main.names) // 2
    legs = np.array_split(np.arange(steps), -(-steps // _PER_ROW))
    strips = [(main, slice(2 * each[0], 2 * each[-1] + 3)) for each in legs]
    branch = _branch(main, rival) if rival else None
    strips += [(rival, branch)] if rival and branch else []
    # A minimum's name has the room of two points, and so has what a step takes in and gives off.
    texts = [
        text for own, points in strips for text in (*own.labels[points], *own.exchanges[points])
    ]
    pitch = max((max(text_size(text, _SIZE)[0] for text in (*texts, "0" * 7)) + 8) / 2, 22.0)
    slots = max(len(own.names[points]) for own, points in strips) + 1
    below = max(text.count("\n") + 1 for own, _ in strips for text in own.exchanges) * 0.13
    width = max(WIDTH if slots > 6 else 0.8 * WIDTH, 0.9 + slots * pitch / 72)
    figure = new_figure(width, 0.3 + (3.3 + below) * len(strips))
    panels = figure.subplots(len(strips), squeeze=False)[:, 0]
    for axes, (own, points) in zip(panels, strips, strict=True):
        # Each route counts from its own start, so only those with one start can be overlaid.
        comparable = own is rival and own.names[0] == main.names[0]
        beside = main.table[0, points] if comparable else np.empty(0)
        _draw_strip(axes, own, points, beside, report)
        axes.set_xlim(-1, slots - 1)
        axes.set_xlabel(_EXCHANGE if any(own.exchanges[points]) else "Reaction progress")
        if own is rival:
            dashed = "\nDashed: the main route" if comparable else ""
            axes.set_title(f"The branch to {folded(own.route[-1].target, 40, 1)}{dashed}")
    key = "Minima in blue, transition states in orange."
    if report.uncertain:
        key += f" Error bars: {interval_name(report.summary)}."
    figure.suptitle(key, fontsize="medium")
    caption = (
        f"Standard free energies (1 mol/L, {report.summary['temperature']:g} K) along the route "
        f"that brings most of {main.route[-1].target}, relative to its start in each member. {key}"
        f"{report.energies_note}"
    )
    rows = [
        ["transition state" if index % 2 else "minimum", name, *values, own.route[-1].target]
        for own in filter(None, (main, rival))
        for index, (name, values) in enumerate(zip(own.names, own.table.T.tolist(), strict=True))
    ]
    header = [
        "kind",
        "name",
        *(f"{end} ({report.energy_unit})" for end in ("nominal", "low", "high")),
    ]
    return Chart(figure, caption, [*header, "route to"], rows)


def _profile(report: ReportData, route: list[RouteReaction]) -> _Profile | None:
    network = report.quoted.network
    energies = free_energy_profile(network, route) if route else None
    if energies is None:
        return None
    table = np.array([energies[:, 0], *interval(energies.T, report.summary["interval"])])
    names, exchanges = (texts[: len(energies)] for texts in _annotations(route, network))
    return _Profile(route, table / KJ_PER_MOL[report.energy_unit], names, exchanges)


def _branch(main: _Profile, rival: _Profile) -> slice | None:
    """The rival's points: all, or if those are too many, from a step before the routes part."""
    steps = [[leg.reaction for leg in each.route] for each in (main, rival)]
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(*steps, strict=False))))
    first = max(shared - 1, 0) if len(rival.route) > _PER_ROW else 0
    return (
        slice(2 * first, 2 * min(first + _PER_ROW, len(rival.route)) + 1)
        if shared < len(rival.names) // 2
        else None
    )


def _annotations(route: list[RouteReaction], network: Network) -> tuple[list[str], list[str]]:
    """For each point its name, and what joins or leaves there. A minimum is what is handed on."""
    sides = [[Counter(dict(side)) for side in leg.sides(network)] for leg in route]
    handed_on = [earlier[1] & later[0] for earlier, later in pairwise(sides)]
    minima = [sides[0][0], *handed_on, sides[-1][1]]
    names, exchanges = [format_side(tuple(minima[0].items())) or "inflow"], [""]
    for leg, (consumed, formed), (before, after) in zip(
        route, sides, pairwise(minima), strict=True
    ):
        terms = [
            folded(f"{sign} {format_side((term,))}", 16)
            for sign, rest in (("+", consumed - before), ("\N{MINUS SIGN}", formed - after))
            for term in rest.items()
        ]
        names += [leg.reaction, format_side(tuple(after.items()))]
        exchanges += ["\n".join(terms), ""]
    return names, exchanges


def _draw_strip(
    axes: Axes, profile: _Profile, points: slice, beside: Floats, report: ReportData
) -> None:
    """`beside` are the levels of the route to compare with."""
    table, labels, exchanges = (
        profile.table[:, points],
        profile.labels[points],
        profile.exchanges[points],
    )
    nominal, low, high = table
    places, half = np.arange(len(nominal)), 0.27
    corners = np.column_stack([places - half, places + half]).ravel()
    axes.plot(corners, nominal.repeat(2), color=GREY, linewidth=0.8)
    colours = [VERMILION if place % 2 else BLUE for place in places]
    axes.hlines(nominal, places - half, places + half, colours, linewidth=2.8, zorder=3)
    axes.plot(
        corners[: 2 * len(beside)], beside.repeat(2), color=GREY, linewidth=1.0, linestyle="--"
    )
    if report.uncertain:
        middle, reach = (low + high) / 2, (high - low) / 2
        axes.errorbar(places, middle, reach, fmt="none", ecolor=INK, lw=0.8, capsize=2, zorder=4)
    for place, label in enumerate(labels):
        value, above = energy(nominal[place], report.energy_unit), place % 2
        axes.annotate(
            f"{label}\n{value}" if above else f"{value}\n{label}",
            (place, table[:, place].max() if above else table[:, place].min()),
            (0, 4 if above else -5),
            textcoords="offset points",
            ha="center",
            va="bottom" if above else "top",
            fontsize=_SIZE,
            annotation_clip=False,
        )
    table = np.append(table, beside)
    reach = max(float(np.ptp(table)), 1.0 / KJ_PER_MOL[report.energy_unit])
    over, under = (max(text.count("\n") for text in labels[side::2]) + 2.8 for side in (1, 0))
    line = reach / max(20 - over - under, 6)  # the panel is some twenty lines of text high
    axes.set_ylim(table.min() - under * line, table.max() + over * line)
    axes.set_ylabel(f"Free energy, {report.energy_unit}")
    marked = [place for place, text in enumerate(exchanges) if text]
    axes.set_xticks(marked, [exchanges[place] for place in marked], fontsize=_SIZE)
    plain_ticks(axes.yaxis, 8)
