"""The mechanism as a graph of species and reactions."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Patch, PathPatch, Polygon
from matplotlib.path import Path

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    WIDTH,
    Chart,
    new_figure,
    text_size,
)
from agent.output.report.drawing.layout import Curve, Layout, Link, arrange
from agent.output.report.drawing.molecules import Formula, can_draw_molecules, formula
from agent.output.report.selection import Arrow, arrows, important
from agent.output.text.wording import folded, number
from network_store.model.equations import Side, format_equation
from network_store.model.network import Floats

_MOST_REACTIONS, _MOST_WITH_FORMULAS = 24, 16
_MOST_SHRINKING = 1.25
_CROWDED = 3  # reactions, beyond which a starting material is written beside each
_COLOURS = {"main route": VERMILION, "dominant pathway": BLUE, "other": GREY}
_FILLS = {"starting material": "#DDE2E7", "product": "#FBE7A6", "intermediate": "white"}
_THINNEST, _THICKEST = 0.6, 4.5  # points
_DASHES = (0, (2.0, 0.8))
_MARGIN, _KEY_HEIGHT = 8.0, 68.0  # points


@dataclass(frozen=True)
class _Node:
    text: str
    fill: str
    edge: str
    font: float = 8.5
    ink: str = INK
    picture: Formula | None = None
    corner: float = 5.0

    @property
    def size(self) -> tuple[float, float]:
        width, height = text_size(self.text, self.font)
        if self.picture:
            width, height = max(width, self.picture.width), height + self.picture.height + 5
        return width + self.font + 2, height + 0.75 * self.font


class _MechanismGraph:
    def __init__(self, report: ReportData, shown: list[Arrow]):
        self._species = report.quoted.network.species
        self._products = {entry["species"] for entry in report.summary["products"]}
        self.largest = max(arrow.flux for arrow in shown) or 1.0
        self.nodes: list[_Node] = []
        self.links: list[Link] = []
        self.owners: list[Arrow] = []
        self._places: dict[str, int] = {}
        self._present = report.quoted.network.starting_materials()
        uses = Counter(name for arrow in shown for name in arrow.species)
        self._crowded = {
            name: count
            for name, count in uses.items()
            if count > _CROWDED and name in self._present and name != report.role("catalyst")
        }
        self.repeated: set[str] = set()
        for arrow in shown:
            self._add(arrow)

    def width(self, flux: float) -> float:
        return max(_THINNEST, _THICKEST * (flux / self.largest) ** 0.5)

    def _add(self, arrow: Arrow) -> None:
        colour = _COLOURS[arrow.rank]
        weight = {"main route": 8, "dominant pathway": 3, "other": 1}[arrow.rank]
        sources = self._place_side(arrow.consumed)
        fill, ink = ("white", INK) if arrow.rank == "other" else (colour, "white")
        self.nodes.append(_Node(folded(arrow.id, 14), fill, colour, 7.0, ink, corner=0.0))
        own, head = len(self.nodes) - 1, 4 + 1.1 * self.width(arrow.flux)
        links = [Link(node, own, weight, 0.0) for node in sources]
        targets = self._place_side(arrow.formed)
        links += [Link(own, node, weight, head) for node in targets]
        self.links += links
        self.owners += [arrow] * len(links)

    def _place_side(self, side: Side) -> list[int]:
        """The species' nodes, once for each line. The least common one always gets its own."""
        anchor = min((name for name, _ in side), key=lambda n: self._crowded.get(n, 0), default="")
        return [
            node
            for name, count in side
            for node in [self._place(name, name in self._crowded and name != anchor)]
            * min(count, 3)
        ]

    def _place(self, name: str, aside: bool) -> int:
        species = self._species[name]
        role = "product" if name in self._products else "intermediate"
        fill = _FILLS["starting material" if name in self._present and role != "product" else role]
        if aside and (name in self._places or not species.smiles):  # a formula is drawn once
            self.repeated.add(name)
            self.nodes.append(_Node(folded(name, 24), fill, fill, 7.5))
            return len(self.nodes) - 1
        if name not in self._places:
            self._places[name] = len(self.nodes)
            self.nodes.append(_Node(folded(name, 24), fill, INK, picture=formula(species.smiles)))
        return self._places[name]


def draw(report: ReportData) -> Chart | None:
    candidates = arrows(report)
    if not candidates:
        return None
    species = report.quoted.network.species
    known = any(species[name].smiles for arrow in candidates for name in arrow.species)
    limit = _MOST_WITH_FORMULAS if known and can_draw_molecules() else _MOST_REACTIONS
    shown, graph, layout = _fit(report, important(candidates, limit))
    scope = _scope(report, len(shown), len(candidates))
    width = max(layout.width + 2 * _MARGIN, 72 * WIDTH)
    height = layout.height + 2 * _MARGIN + _KEY_HEIGHT + 16
    figure = new_figure(width / 72, height / 72, arranged=False)
    axes = figure.add_axes((0, 0, 1, 1))
    left, bottom = (layout.width - width) / 2, -_MARGIN - _KEY_HEIGHT
    axes.set(xlim=(left, left + width), ylim=(bottom, bottom + height))
    axes.set_axis_off()
    for curve, arrow in reversed(list(zip(layout.curves, graph.owners, strict=True))):
        _draw_curve(axes, curve, arrow, graph.width(arrow.flux))
    for node, centre in zip(graph.nodes, layout.centres, strict=True):
        _draw_node(axes, node, centre)
    figure.text(0.5, 1 - 5 / height, scope, ha="center", va="top")
    figure.legend(*_key(graph, report), loc="lower center", ncols=3, columnspacing=2.5)
    stage = f" {report.views[-1].label}" if report.views[1:] else ""
    caption = (
        f"{scope} The flux is what passes along an arrow up to the end, averaged over the "
        f"ensemble{stage}; lines widen with its square root. Two lines stand for two molecules, "
        "three for three or more."
    )
    if repeated := ", ".join(sorted(graph.repeated)):
        caption += f" Boxes without an outline repeat a common species: {repeated}."
    if known and not can_draw_molecules():
        caption += " To see the molecules, install RDKit and run kinscout report."
    rows = [
        [a.id, format_equation(a.consumed, a.formed, "->"), a.flux, a.returned, a.rank, a in shown]
        for a in candidates
    ]
    header = ["id", "reaction", "flux (mol/L)", "flux back (mol/L)", "part of", "drawn"]
    return Chart(figure, caption, header, rows)


def _fit(report: ReportData, shown: list[Arrow]) -> tuple[list[Arrow], _MechanismGraph, Layout]:
    """Gives up minor reactions, the least first, until the text stays legible on a page."""
    while True:
        graph = _MechanismGraph(report, shown)
        sizes = [node.size for node in graph.nodes]
        layout = min((arrange(sizes, graph.links, way) for way in ("TB", "LR")), key=_awkwardness)
        if _awkwardness(layout) <= _MOST_SHRINKING or shown[-1].rank != "other" or not shown[1:]:
            return shown, graph, layout
        shown = shown[:-1]


def _awkwardness(layout: Layout) -> float:
    """How much it must shrink to fit a page."""
    return max(layout.width / (72 * WIDTH), layout.height / (72 * 8.5))


def _scope(report: ReportData, shown: int, candidates: int) -> str:
    total, kept = report.summary["reactions"], report.summary["reduction"]["reactions"]
    if shown == total:
        return "The whole network."
    if kept == total:
        return f"The {shown} most important of the network's {total} reactions."
    if shown == candidates == kept:
        return f"The reduced mechanism: {shown} of the network's {total} reactions."
    return f"The {shown} most important of {total} reactions; the reduced mechanism has {kept}."


def _key(graph: _MechanismGraph, report: ReportData) -> tuple[list[Artist], list[str]]:
    """Three columns of four: species, kinds of reaction, widths."""

    def line(colour: str, width: float, dashed: bool = False) -> Line2D:
        dashes = _DASHES if dashed else "-"
        return Line2D([], [], color=colour, lw=width, ls=dashes, solid_capstyle="butt")

    target = f" to {folded(report.route[-1].target, 16, 1)}" if report.route else ""
    kinds = [f"main route{target}", "other dominant pathways", "other reactions"]
    fluxes = graph.largest * np.array([1, 0.3, 0.1, (_THINNEST / _THICKEST) ** 2])
    entries: list[tuple[Artist, str]] = [
        *((Patch(facecolor=fill, edgecolor=INK), name) for name, fill in _FILLS.items()),
        (Line2D([], [], ls="", marker="s", ms=8, mfc="white", mec=GREY), "reaction"),
        *((line(c, 2.5), kind) for c, kind in zip(_COLOURS.values(), kinds, strict=True)),
        (line(INK, 2.0, dashed=True), "most of it flows back"),
        *((line(INK, graph.width(flux)), f"flux {number(flux, 2)} mol/L") for flux in fluxes),
    ]
    labels = [label for _, label in entries]
    return [handle for handle, _ in entries], [*labels[:-1], f"{labels[-1]} or less"]


def _draw_curve(axes: Axes, curve: Curve, arrow: Arrow, width: float) -> None:
    colour, dashes = _COLOURS[arrow.rank], _DASHES if arrow.returns else "-"
    codes = [Path.MOVETO, *[Path.CURVE4] * (len(curve.points) - 1)]
    axes.add_artist(
        PathPatch(Path(curve.points, codes), fill=False, ec=colour, lw=width, ls=dashes)
    )
    if curve.tip is not None:
        base = curve.points[-1]
        along = (curve.tip - base) / (np.linalg.norm(curve.tip - base) or 1.0)
        across, base = np.array([-along[1], along[0]]) * (1.8 + 0.7 * width), base - 0.5 * along
        axes.add_artist(Polygon([curve.tip, base + across, base - across], color=colour, lw=0))


def _draw_node(axes: Axes, node: _Node, centre: Floats) -> None:
    (width, height), (x, y) = node.size, centre.tolist()
    axes.add_artist(
        FancyBboxPatch(
            (x - width / 2, y - height / 2),
            width,
            height,
            f"round,pad=0,rounding_size={node.corner}" if node.corner else "square,pad=0",
            facecolor=node.fill,
            edgecolor=node.edge,
            linewidth=0.8,
        )
    )
    if node.picture:
        middle = np.array([x, y + (height - node.picture.height) / 2 - 5])
        for filled in (False, True):
            if paths := [s.path for s in node.picture.strokes if s.filled == filled]:
                whole = Path.make_compound_path(*paths)
                moved = Path(whole.vertices + middle, whole.codes)
                line = 0 if filled else 0.8
                axes.add_artist(PathPatch(moved, fill=filled, color=INK, lw=line, capstyle="round"))
        y -= (node.picture.height + 5) / 2
    axes.text(x, y - 0.5, node.text, ha="center", va="center", fontsize=node.font, color=node.ink)
