"""The catalytic cycle as a ring, with its rival inside and its branches outside."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    Chart,
    new_figure,
    text_size,
)
from agent.output.text.wording import energy, folded, percent, span
from network_store.model.equations import Side, format_equation, format_side
from network_store.model.network import Floats
from simulators.analysis.results.mechanism import RouteReaction

# All lengths are in points.
_NAME, _SMALL = 9.0, 7.5  # the sizes of text
_ARC, _BRANCH, _INSIDE = 62.0, 46.0, 60.0  # the free lengths of arrows; the gap to the rival
_LEAST_SHARE, _MOST_BRANCHES = 0.01, 6
_RESTING = "#FBE7A6"


def draw(report: ReportData) -> Chart | None:
    if len(cycle := report.cycle()) < 2:
        return None
    drawing = _Drawing(report, cycle)
    rival = drawing.add_rival(report.cycle("rival"))
    branches = drawing.add_branches(report.cycle("branches"))
    drawing.finish()
    caption = (
        f"The cycle that makes most of {report.role('product')}. Percentages are the shares of the "
        "catalyst while the product forms, averaged over the ensemble. The determining "
        "intermediate is yellow, and the determining transition state is boxed. Branches are "
        f"grey, and are drawn if they hold {_LEAST_SHARE:.0%} of the catalyst or bring it in."
    )
    caption += " The rival's cycle is orange." * bool(rival) + report.energies_note
    parts = {"cycle": cycle, "rival": rival, "branch": branches}
    network = report.quoted.network
    rows = [
        [
            part,
            leg.reaction,
            format_equation(*leg.sides(network), "->"),
            leg.target,
            drawing.shares.get(leg.target, 0.0),
        ]
        for part, legs in parts.items()
        for leg in legs
    ]
    return Chart(drawing.figure, caption, ["part", "id", "reaction", "leads to", "its share"], rows)


class _Drawing:
    def __init__(self, report: ReportData, cycle: list[RouteReaction]):
        self._report, self._network, fields = report, report.quoted.network, report.quoted.fields
        roles, states, own = (
            fields.get("roles"),
            fields.get("determining_states"),
            fields.get("cycle"),
        )
        self.shares = {e["species"]: e["share"] for e in roles["catalyst_forms"]} if roles else {}
        self._resting = states and states["intermediate"]
        self._deciding = own and own["span"] and own["span"]["id"]
        self.figure = new_figure(1.0, 1.0, arranged=False)
        self._axes = self.figure.add_axes((0, 0, 1, 1))
        self._corners: list[Floats] = []
        self._boxes: dict[str, tuple[Floats, Floats]] = {}  # each form's centre and half size
        widest = max(text_size(self._text(leg.target), _NAME)[0] for leg in cycle)
        has_rival = bool(report.cycle("rival"))
        self._radius = max(
            len(cycle) * (_ARC + 0.7 * widest) / math.tau,
            85.0 + (0.5 * widest + _INSIDE - 20) * has_rival,
        )
        self._angles = {leg.source or "": math.tau * i / len(cycle) for i, leg in enumerate(cycle)}
        for name, angle in self._angles.items():
            self._add_form(name, self._radius * _direction(angle), BLUE)
        for index, leg in enumerate(cycle):
            angles = math.tau * np.linspace(index, index + 1, 200) / len(cycle)
            self._add_arrow(leg, self._radius * _direction(angles), BLUE, outward=1)

    def add_rival(self, rival: list[RouteReaction]) -> list[RouteReaction]:
        """Draw its first run of own reactions, if that leaves the main cycle and joins it again."""
        shared = {leg.reaction for leg in self._report.cycle()}
        own = [leg for leg in rival if leg.reaction not in shared]
        end = next((i for i, leg in enumerate(own) if leg.target in self._angles), None)
        if end is None or own[0].source not in self._angles:
            return []
        own, first = own[: end + 1], self._angles[own[0].source or ""]
        turn = (self._angles[own[-1].target] - first) % math.tau or math.tau
        # The path leaves the ring, runs inside it, and comes back.
        along = np.linspace(0, 1, 200 * len(own) + 1)
        depth = min(
            _INSIDE + 0.3 * max(2 * half[0] for _, half in self._boxes.values()), 0.5 * self._radius
        )
        radii = self._radius - depth * np.sin(np.pi * along).clip(min=0) ** 0.45
        points = radii[:, None] * _direction(first + turn * along)
        for leg, point in zip(own[:-1], points[200::200], strict=False):
            self._add_form(leg.target, point, VERMILION)
        for index, leg in enumerate(own):
            self._add_arrow(leg, points[200 * index : 200 * index + 201], VERMILION, outward=-1)
        return own

    def add_branches(self, branches: list[RouteReaction]) -> list[RouteReaction]:
        wanted = {name for name, share in self.shares.items() if share >= _LEAST_SHARE}
        wanted |= {self._report.role("catalyst") or "", self._resting or ""}
        for leg in reversed(branches):
            wanted |= (
                {leg.source or ""}
                if leg.target in wanted and leg.target not in self._boxes
                else set()
            )
        drawn, children = list[RouteReaction](), Counter[str | None]()
        for leg in branches:
            is_due = (
                leg.target in wanted and leg.target not in self._boxes and leg.source in self._boxes
            )
            if not is_due or len(drawn) == _MOST_BRANCHES:
                continue
            start, half = self._boxes[leg.source or ""]
            side = children[leg.source]
            children[leg.source] += 1
            way = _direction(math.atan2(*start) + 0.8 * ((side + 1) // 2) * (-1) ** side)
            reach = np.abs(way) @ (half + np.array(text_size(self._text(leg.target), _NAME)) / 2)
            # Partners need a longer arrow, which keeps them clear of those of the ring.
            has_partners = any(self._partners(side, leg) for side in leg.sides(self._network))
            self._add_form(leg.target, start + (reach + _BRANCH * (1 + has_partners)) * way, GREY)
            points = np.linspace(start, self._boxes[leg.target][0], 200)
            self._add_arrow(
                leg,
                points,
                GREY,
                outward=1,
                both_ways=self._network.reactions[leg.reaction].reversible,
            )
            drawn.append(leg)
        return drawn

    def finish(self) -> None:
        report, performance = self._report, self._report.quoted.fields["performance"]
        if performance and (value := performance.get("energy_span")):
            unit = report.energy_unit
            limits = f"\n({span(value, lambda each: energy(each, unit))})" * report.uncertain
            self._write(
                f"Energy span\n{energy(value['nominal'], unit)} {unit}{limits}",
                np.zeros(2),
                INK,
                _NAME,
            )
        low, high = np.min(self._corners, axis=0) - 10, np.max(self._corners, axis=0) + 10
        self.figure.set_size_inches((high - low) / 72)
        self._axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        self._axes.set_axis_off()

    def _text(self, name: str) -> str:
        share = self.shares.get(name, 0.0)
        return folded(name, 18) + f"\n{percent(min(share, 1.0))}" * (share >= _LEAST_SHARE)

    def _write(self, text: str, centre: Floats, colour: str, size: float, **box: object) -> Floats:
        """Return half of the text's width and height."""
        half: Floats = np.array(text_size(text, size)) / 2
        x, y = centre
        self._axes.text(
            x, y, text, ha="center", va="center", size=size, color=colour, bbox=box or None
        )
        self._corners += [centre - half, centre + half]
        return half

    def _beside(self, text: str, point: Floats, way: Floats, colour: str, **box: object) -> None:
        half = np.array(text_size(text, _SMALL)) / 2
        self._write(text, point + (np.abs(way) @ half + 5) * way, colour, _SMALL, **box)

    def _add_form(self, name: str, centre: Floats, colour: str) -> None:
        fill = _RESTING if name == self._resting else "white"
        half = self._write(
            self._text(name), centre, INK, _NAME, boxstyle="round,pad=0.35", fc=fill, ec=colour
        )
        self._boxes[name] = centre, half + 6

    def _add_arrow(
        self, leg: RouteReaction, points: Floats, colour: str, outward: int, both_ways: bool = False
    ) -> None:
        """The partners stand on the `outward` side of the arrow, and its name on the other."""
        for centre, half in (self._boxes[name] for name in (leg.source or "", leg.target)):
            points = points[(np.abs(points - centre) > half).any(axis=1)]
        if len(points) < 8:
            return
        self._axes.add_patch(_arrow(points, colour, 1.6, "<|-|>" if both_ways else "-|>"))
        self._corners += [points.min(axis=0), points.max(axis=0)]
        middle, along = (
            points[len(points) // 2],
            points[len(points) // 2 + 1] - points[len(points) // 2 - 1],
        )
        along /= np.linalg.norm(along)
        way = outward * np.array([-along[1], along[0]])
        is_deciding = leg.reaction == self._deciding
        if is_deciding or not self._network.reactions[leg.reaction].is_barrierless:
            box = (
                {"boxstyle": "square,pad=0.25", "fc": _RESTING, "ec": INK, "lw": 0.6}
                if is_deciding
                else {}
            )
            self._beside(
                folded(leg.reaction, 16),
                middle - 2 * is_deciding * way,
                -way,
                INK if is_deciding else colour,
                **box,
            )
        for sense, side in zip((-1, 1), leg.sides(self._network), strict=True):
            if partners := self._partners(side, leg):
                end = middle + 15 * sense * along + 17 * way
                share = np.linspace(0, 1, 20)[:, None]
                curve = (
                    middle + (end - middle - 17 * way) * share * (2 - share) + 17 * way * share**2
                )
                self._axes.add_patch(_arrow(curve, colour, 0.8, "-|>" if sense > 0 else "-"))
                self._beside(partners, end - 3 * way, way, INK)

    def _partners(self, side: Side, leg: RouteReaction) -> str:
        others = (term for term in side if term[0] not in (leg.source, leg.target))
        return "\n+ ".join(folded(format_side((term,)), 18, 2) for term in others)


def _direction(angle: Floats | float) -> Floats:
    """The angle runs clockwise from the top."""
    return np.stack([np.sin(angle), np.cos(angle)], axis=-1)


def _arrow(points: Floats, colour: str, width: float, style: str) -> FancyArrowPatch:
    """The ends are straight for the length of a head, which follows the last segment."""
    lengths = np.cumsum([0.0, *(np.linalg.norm(b - a) for a, b in pairwise(points))])
    kept = (lengths > 7) & (lengths < lengths[-1] - 7)
    path = Path([points[0], *points[kept], points[-1]])
    return FancyArrowPatch(
        path=path, arrowstyle=style, color=colour, lw=width, mutation_scale=5 + 4 * width
    )
