"""The share of the catalyst that each of its forms holds, over time."""

import numpy as np

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    GREY,
    PALETTE,
    SKY,
    WIDTH,
    Chart,
    decade_ticks,
    new_figure,
)
from agent.output.text.wording import folded, interval_name

_COLOURS = (*PALETTE, SKY, GREY, "#E69F00")
_DASHES = ("-", "--", "-.", ":")


def draw(report: ReportData) -> Chart | None:
    cycle = report.quoted.fields.get("cycle")
    if not cycle or len(cycle["speciation"]) < 2:
        return None
    figure, times = new_figure(0.8 * WIDTH, 2.7), np.array(cycle["times"])
    axes, lines, rows = figure.subplots(), [], list[list[object]]()
    for index, (form, colour) in enumerate(zip(cycle["speciation"], _COLOURS, strict=False)):
        shares = np.array([form["nominal"], form["low"], form["high"]])
        axes.fill_between(times, *100 * shares[1:], fc=(colour, 0.12), linewidth=0)
        lines += axes.plot(times, 100 * shares[0], color=colour, ls=_DASHES[index % 4], lw=1.6)
        rows += [[form["species"], *row] for row in np.column_stack([times, *shares]).tolist()]
    axes.set(xscale="log", xlim=times[[0, -1]], ylim=(0, 102), xlabel="Time, s")
    axes.set_ylabel("Share of the catalyst, %")
    decade_ticks(axes.xaxis, times[0], times[-1], 7)
    names = [folded(form["species"], 20, 2) for form in cycle["speciation"]]
    figure.legend(lines, names, loc="outside right center")
    bands = f" Bands: {interval_name(report.summary)}." * report.uncertain
    caption = (
        f"The forms of {report.role('catalyst')} over time, each counted by the catalyst that it "
        f"holds. Lines: nominal energies.{bands}{report.energies_note}"
    )
    return Chart(figure, caption, ["species", "time (s)", "nominal", "low", "high"], rows)
