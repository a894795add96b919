"""A figure with its caption and its numbers, and the look that all figures share."""

import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from agent.output.report.drawing.png import encode_png
from agent.output.text.wording import number, power_of_ten
from network_store.model.network import Floats

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#1B1F24", "#8A939D"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, INK)
WIDTH = 7.2  # inches: two columns of a journal
FONT_SIZE = 8.5
_ONE_COLUMN, _TWO_COLUMNS = 240 / 72, 504 / 72  # inches, in the journals of the ACS
_SMALLEST_FONT = 6.0  # points
_WIDE = 50  # the ratio from which a logarithmic axis shows two powers of ten, or nearly
_DPI, _MOST_PIXELS = 300, 4000
_STYLE: dict[str, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "font.size": FONT_SIZE,
    "text.parse_math": False,  # a $ in a name is a $
    "text.hinting": "none",  # so that text is as wide in the PNG as in the SVG
    "text.color": INK,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # spares a costly search for a free place
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#E4E8EC",
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, for editing
    "pdf.fonttype": 42,  # Publishers ask for TrueType fonts.
    "svg.hashsalt": "kinscout",
}
_drawing = threading.RLock()  # Matplotlib's settings and Graphviz's state are global


@dataclass(frozen=True)
class Chart:
    figure: Figure
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def render(self, pdf: bool = False) -> dict[str, bytes]:
        """Return the picture by file ending. A PDF takes as long as the others together."""
        figure, svg, canvas = self.figure, io.BytesIO(), FigureCanvasAgg(self.figure)
        # The layout and the PNG share one renderer, which then measures each text once.
        figure.set_dpi(dpi := min(_DPI, _MOST_PIXELS / max(figure.get_size_inches())))
        canvas.draw()
        png = encode_png(np.asarray(canvas.buffer_rgba()), dpi)
        figure.set_layout_engine(None)  # Saving would lay it out again.
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": "kinscout"})
        files = {"svg": svg.getvalue(), "png": png}
        return files | ({"pdf": _column_pdf(figure)} if pdf else {})


def _column_pdf(figure: Figure) -> bytes:
    """Scale the figure to one column if its text stays legible, and else to two."""
    from pypdf import PdfWriter

    drawn, scaled, width = io.BytesIO(), io.BytesIO(), figure.get_figwidth()
    figure.savefig(drawn, format="pdf", metadata={"CreationDate": None, "Creator": "kinscout"})
    fits_one = FONT_SIZE * _ONE_COLUMN / width >= _SMALLEST_FONT
    document = PdfWriter(clone_from=drawn)
    document.pages[0].scale_by((_ONE_COLUMN if fits_one else min(width, _TWO_COLUMNS)) / width)
    document.write(scaled)
    return scaled.getvalue()


@contextmanager
def house_style() -> Iterator[None]:
    with _drawing, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the SVG has them all the same
        yield


def new_figure(width: float, height: float, arranged: bool = True) -> Figure:
    figure = Figure((width, height), layout="constrained" if arranged else None)
    if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
        engine.set(w_pad=0.08, h_pad=0.06)
    FigureCanvasAgg(figure)
    return figure


def text_size(text: str, size: float = FONT_SIZE, bold: bool = False) -> tuple[float, float]:
    """Width and height in points."""
    font, lines = FontProperties(size=size, weight="bold" if bold else "normal"), text.split("\n")
    widths = [text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines]
    return max(widths), 1.25 * size * len(lines)


def plain_ticks(axis: Axis, count: int) -> None:
    axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 4)))


def decade_ticks(axis: Axis, low: float, high: float, count: int) -> None:
    """For a logarithmic axis, whose own labels would need the maths parser."""
    first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
    stride = max(1, math.ceil((last - first + 1) / count))
    powers = [10.0**power for power in range(first, last + 1) if power % stride == 0]
    axis.set_major_locator(FixedLocator(powers))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: power_of_ten(round(math.log10(value)))))


def scale_ticks(
    axes: Axes, which: str, values: Floats, may_be_logarithmic: bool, count: int = 5
) -> None:
    """Logarithmic where the values span decades."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    if not (may_be_logarithmic and len(values) and 0 < _WIDE * values.min() <= values.max()):
        plain_ticks(axis, count)
        return
    axes.set(**{f"{which}scale": "log"})
    decade_ticks(axis, values.min() / 1.2, values.max() * 1.2, 4)
