"""The free energy along the main route, with error bars."""

from collections import Counter
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from agent.report.figures.chart import (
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
from agent.report.subject import Subject
from agent.report.wording import decimals, folded, interval_name
from network_store import Network
from network_store.equations import format_side
from network_store.network import Floats
from simulators.analysis.route import Leg, free_energy_profile
from simulators.analysis.uncertainty import interval

_SIZE = 7.5  # of the labels, in points
_PER_ROW = 9  # steps
_EXCHANGE = "What each step takes in (+) and gives off (\N{MINUS SIGN})"


def draw(subject: Subject) -> Chart | None:
    route, network = subject.route, subject.quoted.network
    energies = free_energy_profile(network, route) if route else None
    if energies is None:
        return None
    table = np.array([energies[:, 0], *interval(energies.T, subject.summary["interval"])])
    names, exchanges = _annotations(route, network)
    labels = ["\n+ ".join(folded(term, 14) for term in name.split(" + ")) for name in names]
    strips = np.array_split(np.arange(len(route)), -(-len(route) // _PER_ROW))
    # A minimum's name has the room of two points, and so has what a step takes in and gives off.
    pitch = (max(text_size(text, _SIZE)[0] for text in (*labels, *exchanges, "0" * 7)) + 8) / 2
    pitch = max(pitch, 22.0)
    slots = 2 * len(strips[0]) + 2
    below = max(text.count("\n") + 1 for text in exchanges) * 0.13
    width = max(WIDTH if len(route) > 2 else 0.8 * WIDTH, 0.9 + slots * pitch / 72)
    figure = new_figure(width, 0.3 + (3.3 + below) * len(strips))
    panels = figure.subplots(len(strips), squeeze=False)[:, 0]
    for axes, strip in zip(panels, strips, strict=True):
        points = slice(2 * strip[0], 2 * strip[-1] + 3)
        _draw_strip(axes, table[:, points], labels[points], exchanges[points], subject.uncertain)
        axes.set_xlim(-1, slots - 1)
    panels[-1].set_xlabel(_EXCHANGE if any(exchanges) else "Reaction progress")
    key = "Minima in blue, transition states in orange."
    if subject.uncertain:
        key += f" Error bars: {interval_name(subject.summary)}."
    figure.suptitle(key, fontsize="medium")
    caption = (
        f"Standard free energies (1 mol/L, {subject.summary['temperature']:g} K) along the route "
        f"that brings most of {route[-1].target}, relative to its start in each member. {key}"
        f"{subject.energies_note}"
    )
    rows = [
        ["transition state" if index % 2 else "minimum", name, *values]
        for index, (name, values) in enumerate(zip(names, table.T.tolist(), strict=True))
    ]
    header = ["kind", "name", "nominal (kJ/mol)", "low (kJ/mol)", "high (kJ/mol)"]
    return Chart(figure, caption, header, rows)


def _annotations(route: list[Leg], network: Network) -> tuple[list[str], list[str]]:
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
    axes: Axes, table: Floats, labels: list[str], exchanges: list[str], uncertain: bool
) -> None:
    nominal, low, high = table
    places, half = np.arange(len(nominal)), 0.27
    corners = np.column_stack([places - half, places + half]).ravel()
    axes.plot(corners, nominal.repeat(2), color=GREY, linewidth=0.8)
    colours = [VERMILION if place % 2 else BLUE for place in places]
    axes.hlines(nominal, places - half, places + half, colours, linewidth=2.8, zorder=3)
    if uncertain:
        middle, reach = (low + high) / 2, (high - low) / 2
        axes.errorbar(places, middle, reach, fmt="none", ecolor=INK, lw=0.8, capsize=2, zorder=4)
    for place, label in enumerate(labels):
        value, above = decimals(nominal[place], 0), place % 2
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
    reach = max(float(np.ptp(table)), 1.0)
    over, under = (max(text.count("\n") for text in labels[side::2]) + 2.8 for side in (1, 0))
    line = reach / max(20 - over - under, 6)  # the panel is some twenty lines of text high
    axes.set_ylim(table.min() - under * line, table.max() + over * line)
    axes.set_ylabel("Free energy, kJ/mol")
    marked = [place for place, text in enumerate(exchanges) if text]
    axes.set_xticks(marked, [exchanges[place] for place in marked], fontsize=_SIZE)
    plain_ticks(axes.yaxis, 8)
