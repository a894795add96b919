"""Rows of dots with their intervals."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from agent.output.schema import IntervalFields, ProductFields


def row_height(labels: Sequence[str], least: float) -> float:
    """In inches."""
    return max(least, 0.08 + 0.15 * max((label.count("\n") + 1 for label in labels), default=1))


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.grid(axis="x")


def annotate_rows(axes: Axes, texts: Sequence[str]) -> None:
    """A column of text to the right of the rows."""
    for row, text in enumerate(texts):
        place = ("axes fraction", "data")
        axes.annotate(text, (1, row), (34, 0), place, "offset points", ha="right", va="center")


def draw_intervals(
    axes: Axes,
    estimates: Sequence[IntervalFields | ProductFields | None],
    colour: str,
    marker: str = "o",
    offset: float = 0.0,
    scale: float = 1.0,
) -> Line2D:
    """The nominal value may lie outside its interval, so the two are drawn apart."""
    known = [(row + offset, each) for row, each in enumerate(estimates) if each]
    lows, highs = ([scale * (each[end] or 0.0) for _, each in known] for end in ("low", "high"))
    axes.hlines([row for row, _ in known], lows, highs, colour, linewidth=3.5, alpha=0.45)
    dots = [(scale * each["nominal"], row) for row, each in known if each["nominal"] is not None]
    (line,) = axes.plot(
        [x for x, _ in dots], [y for _, y in dots], marker, color=colour, ms=4, clip_on=False
    )
    line.set_in_layout(False)
    return line


def ends(estimate: IntervalFields | ProductFields | None) -> list[float | None]:
    return [estimate[key] if estimate else None for key in ("nominal", "low", "high")]
