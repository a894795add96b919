"""How far a fit moved each energy, and how well it is known afterwards."""

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import BLUE, GREY, WIDTH, Chart, new_figure, plain_ticks
from agent.output.report.drawing.intervals import draw_intervals, label_rows, row_height
from agent.output.tables.tidy import main_table
from agent.output.text.wording import folded

_SHOWN = 25


def draw(report: ReportData) -> Chart | None:
    energies = [each for each in report.fit["energies"] if each["sigma"]][:_SHOWN]
    labels = [folded(f"{each['kind']} {each['name']}", 36, 2) for each in energies]
    figure = new_figure(0.8 * WIDTH, 0.7 + len(labels) * row_height(labels, 0.24))
    axes = figure.subplots()
    axes.axvspan(-1, 1, color=GREY, alpha=0.15, linewidth=0)
    moved = [(each["shift_in_sigmas"], each["fitted_sigma"] / each["sigma"]) for each in energies]
    draw_intervals(axes, [{"nominal": z, "low": z - s, "high": z + s} for z, s in moved], BLUE)
    label_rows(axes, labels)
    widest = max(2.2, *(abs(z) + s + 0.2 for z, s in moved))
    axes.set(xlim=(-widest, widest), xlabel="Shift from the computed energy, in its sigmas")
    plain_ticks(axes.xaxis, 8)
    caption = (
        "Grey: one standard deviation before the fit. Blue: the best fit, with one standard "
        "deviation after it. A bar as wide as the grey is an energy that the data cannot fix."
    )
    return Chart(figure, caption, *main_table(report.document)[1:])
