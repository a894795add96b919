"""The free energy along the main route and its rival in one panel, with error bars."""

from itertools import zip_longest

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    BLUE,
    GREEN,
    INK,
    VERMILION,
    WIDTH,
    Chart,
    new_figure,
    plain_ticks,
    text_size,
)
from agent.output.report.profiles import Difference, Profile, Profiles, SpanMark, profiles_of
from agent.output.text.wording import decimals, energy, folded, interval_name, span
from network_store.model.network import Floats

_SIZE = 7.5  # of the labels, in points
_PER_ROW = 11  # reactions
_HALF = 0.3  # of a level's width
_EXCHANGE = "What each step takes in (+) and gives off (\N{MINUS SIGN})"


def draw(report: ReportData) -> Chart | None:
    if not (found := profiles_of(report)):
        return None
    both = [each for each in (found.main, found.rival) if each]
    steps = max(len(each.names) // 2 for each in both)
    strips = [
        range(2 * each[0], 2 * each[-1] + 3)
        for each in np.array_split(np.arange(steps), -(-steps // _PER_ROW))
    ]
    # A minimum's name has the room of two points, and so has what a step takes in and gives off.
    texts = [text for each in both for text in (*map(_label, each.names), *each.exchanges)]
    pitch = max((max(text_size(text, _SIZE)[0] for text in (*texts, "0" * 7)) + 8) / 2, 21.0)
    slots = max(map(len, strips)) + 1
    below = max(text.count("\n") + 1 for each in both for text in each.exchanges) * 0.13
    width = max(WIDTH if slots > 6 else 0.8 * WIDTH, 0.7 + slots * pitch / 72)
    figure = new_figure(width, 0.5 + (3.5 + below) * len(strips))
    for axes, points in zip(figure.subplots(len(strips), squeeze=False)[:, 0], strips, strict=True):
        _Panel(axes, found, points, report).draw()
        axes.set_xlim(points[0] - 0.8, points[0] + slots - 1.2)
    if key := _key(found, report):
        handles = [Line2D([], [], color=colour, lw=2.8) for colour in key.values()]
        fits_twice = 2 * (max(text_size(text, 9.0)[0] for text in key) + 40) < 72 * width
        figure.legend(handles, list(key), loc="outside upper center", ncols=1 + fits_twice)
    what = "cycle" if report.cycle() else "route"
    caption = (
        f"Standard free energies (1 mol/L, {report.summary['temperature']:g} K) along the {what} "
        f"that brings most of {found.main.product}, relative to its start in each member."
    )
    caption += " A barrierless reaction has no peak." * (not all(found.main.is_shown))
    caption += " ΔΔG‡ is between the highest transition states of the two branches." * bool(
        found.rival
    )
    caption += f" Error bars and brackets: {interval_name(report.summary)}." * report.uncertain
    rows = [
        ["transition state" if index % 2 else "minimum", name, *values, each.product]
        for each in both
        for index, (name, values) in enumerate(zip(each.names, each.table.T.tolist(), strict=True))
    ]
    ends = (f"{end} ({report.energy_unit})" for end in ("nominal", "low", "high"))
    return Chart(figure, caption + report.energies_note, ["kind", "name", *ends, "route to"], rows)


def _key(found: Profiles, report: ReportData) -> dict[str, str]:
    """Return the colour of each entry."""
    unit, key, performance = report.energy_unit, {}, report.quoted.fields["performance"]
    if found.rival and found.difference:
        nominal, low, high = (
            decimals(each, 1 + (unit == "eV")) for each in found.difference.values
        )
        gap = f"ΔΔG‡ = {nominal}" + f" ({low} to {high})" * report.uncertain + f" {unit}"
        key[f"to {folded(found.main.product, 24, 1)}"] = BLUE
        key[f"to {folded(found.rival.product, 24, 1)}: {gap}"] = VERMILION
    if found.span and performance and (value := performance.get("energy_span")):
        limits = f" ({span(value, lambda each: energy(each, unit))})" * report.uncertain
        resting = folded(found.span.resting_state, 24, 1)
        key[f"energy span {energy(value['nominal'], unit)}{limits} {unit}, from {resting}"] = GREEN
    return key


def _label(name: str) -> str:
    return "\n+ ".join(folded(term, 14) for term in name.split(" + "))


class _Panel:
    def __init__(self, axes: Axes, found: Profiles, points: range, report: ReportData):
        self._axes, self._found, self._points, self._report = axes, found, points, report
        # Each point has up to three levels: the main route's, the rival's and a resting state's.
        self._levels: dict[int, list[tuple[Floats, str, str]]] = {point: [] for point in points}

    def draw(self) -> None:
        found, axes = self._found, self._axes
        if found.rival:
            self._draw_route(found.rival, found.shared, VERMILION, offset=0.12)
        self._draw_route(found.main, 0, BLUE, offset=0.0)
        if found.span and found.span.top in self._points:
            self._draw_span(found.span)
        if found.difference and found.difference.rival in self._points:
            self._draw_difference(found.difference)
        self._write_labels()
        ticks = {point: self._exchange(point) for point in self._points if self._exchange(point)}
        axes.set_xticks(list(ticks), list(ticks.values()), fontsize=_SIZE)
        axes.set_xlabel(_EXCHANGE if ticks else "Reaction progress")
        axes.set_ylabel(f"Free energy, {self._report.energy_unit}")
        plain_ticks(axes.yaxis, 8)

    def _exchange(self, point: int) -> str:
        main, rival = self._found.main, self._found.rival
        texts = next(
            iter(
                [*zip_longest(main.exchanges, rival.exchanges if rival else (), fillvalue="")][
                    point:
                ]
            ),
            (),
        )
        return " or\n".join(dict.fromkeys(filter(None, texts)))

    def _draw_route(self, profile: Profile, first: int, colour: str, offset: float) -> None:
        """The points before the `first` are those of the main route."""
        places = [
            p for p in self._points if first - 1 <= p < len(profile.names) and profile.is_shown[p]
        ]
        corners = np.add.outer(places, [-_HALF, _HALF]).ravel()
        self._axes.plot(
            corners, profile.table[0, places].repeat(2), color=colour, lw=0.7, alpha=0.7
        )
        places = [place for place in places if place >= first]
        nominal, low, high = profile.table[:, places]
        self._axes.hlines(
            nominal, np.subtract(places, _HALF), np.add(places, _HALF), colour, lw=2.8, zorder=3
        )
        if self._report.uncertain and places:
            middle, reach = (low + high) / 2, (high - low) / 2
            self._axes.errorbar(
                np.add(places, offset),
                middle,
                reach,
                fmt="none",
                ecolor=colour,
                lw=0.7,
                capsize=1.5,
            )
        for place in places:
            self._levels[place].append(
                (profile.table[:, place], _label(profile.names[place]), colour)
            )

    def _draw_span(self, mark: SpanMark) -> None:
        axes, top = self._axes, self._found.main.table[0, mark.top]
        start, place = max(mark.entry, self._points[0]), mark.top
        axes.hlines(mark.level, start, place, GREEN, lw=0.8, linestyle=":")
        axes.annotate(
            "", (place - 0.2, top), (place - 0.2, mark.level), arrowprops=_double_arrow(GREEN)
        )
        if not self._found.main.is_shown[mark.top]:
            axes.hlines(top, place - _HALF, place + _HALF, GREEN, lw=0.8, linestyle=":")
            self._levels[mark.top].append((np.full(3, top), "no barrier", GREEN))
        if mark.entry in self._points:
            axes.hlines(mark.level, start - _HALF, start + _HALF, GREEN, lw=2.8, zorder=4)
            if mark.resting_state != self._found.main.route[mark.entry // 2].source:
                self._levels[start].append(
                    (np.full(3, mark.level), _label(mark.resting_state), GREEN)
                )

    def _draw_difference(self, difference: Difference) -> None:
        main, place = self._found.main.table[0, difference.main], difference.rival + _HALF + 0.15
        self._axes.hlines(
            main,
            min(difference.main, place),
            max(difference.main, place + 0.08),
            INK,
            lw=0.6,
            linestyle=":",
        )
        top = main + difference.values[0]
        self._axes.plot(
            [place - 0.08, place, place, place - 0.08], [main, main, top, top], color=INK, lw=0.8
        )
        self._axes.annotate(
            "ΔΔG‡",
            (place, (main + top) / 2),
            (3, 0),
            textcoords="offset points",
            va="center",
            size=_SIZE,
        )

    def _write_labels(self) -> None:
        """A lone minimum has its label below, and so has the lowest of several levels."""
        lines = {True: 2, False: 2}  # of text above and below
        for place, levels in self._levels.items():
            levels.sort(key=lambda level: level[0][0])
            ends = np.array([values for values, _, _ in levels])
            height = 0.0
            unlike = {
                (label, round(values[0], 6)): (values, label, c) for values, label, c in levels
            }
            levels[:] = unlike.values()  # Rival cycles end where they began.
            for rank, (values, label, colour) in enumerate(levels):
                above = bool(rank or (place % 2 and len(levels) == 1))
                value = energy(values[0], self._report.energy_unit)
                self._axes.annotate(
                    f"{label}\n{value}" if above else f"{value}\n{label}",
                    (place, ends.max() if above else ends.min()),
                    (0, 3 + height if above else -4),
                    textcoords="offset points",
                    ha="center",
                    va="bottom" if above else "top",
                    fontsize=_SIZE,
                    color=colour if self._found.rival or colour == GREEN else INK,
                    annotation_clip=False,
                    bbox={"fc": "white", "ec": "none", "alpha": 0.7, "pad": 0.5},
                )
                height += above * text_size(f"{label}\n", _SIZE)[1]
                lines[above] = max(lines[above], label.count("\n") + 2)
        values = np.concatenate([each[0] for levels in self._levels.values() for each in levels])
        reach = max(float(np.ptp(values)), 0.01)
        line = reach / max(
            22 - sum(lines.values()), 6
        )  # The panel is some twenty lines of text high.
        self._axes.set_ylim(
            values.min() - (lines[False] + 0.8) * line, values.max() + (lines[True] + 0.8) * line
        )


def _double_arrow(colour: str) -> dict[str, object]:
    return {"arrowstyle": "<|-|>", "color": colour, "lw": 1.0, "shrinkA": 0, "shrinkB": 1}
