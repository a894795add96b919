"""The products' amounts, yields and selectivities, and the chance of each to be the main one."""

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import BLUE, VERMILION, WIDTH, Chart, new_figure, plain_ticks
from agent.output.report.drawing.intervals import draw_intervals, ends, label_rows, row_height
from agent.output.text.wording import duration, folded, interval_name

_TITLES = {
    "yield": "Yield, %",
    "selectivity": "Selectivity, %",
    "main_probability": "Chance to be\nmain, %",
}


def draw(report: ReportData) -> Chart | None:
    summary, views = report.summary, report.views
    if not summary["products"]:
        return None
    labels = [folded(entry["species"], 20) for entry in summary["products"]]
    everything = [entry for view in views for entry in view.fields["products"]]
    shares = [key for key in _TITLES if any(entry.get(key) is not None for entry in everything)]
    height = 0.75 + 0.25 * len(views) + len(labels) * row_height(labels, 0.16 + 0.08 * len(views))
    figure = new_figure(WIDTH, height)
    ratios = [1.6, *(0.8 if key == "main_probability" else 1 for key in shares)]
    panels = figure.subplots(1, len(ratios), sharey=True, squeeze=False, width_ratios=ratios)[0]
    handles = []
    for index, view in enumerate(views):
        products, offset = view.fields["products"], 0.34 * (index - (len(views) - 1) / 2)
        colour, marker = (BLUE, "o") if view is report.quoted else (VERMILION, "s")
        handles.append(draw_intervals(panels[0], products, colour, marker, offset))
        for key, axes in zip(shares, panels[1:], strict=True):
            if key == "main_probability":
                chances = [100 * (entry.get("main_probability") or 0) for entry in products]
                axes.barh(
                    [row + offset for row in range(len(products))], chances, 0.3, color=colour
                )
            else:
                values = [
                    e.get("yield") if key == "yield" else e.get("selectivity") for e in products
                ]
                draw_intervals(axes, values, colour, marker, offset, 100)
    for axes in panels:
        label_rows(axes, labels)
    panels[0].set_xlim(left=0)
    panels[0].set_xlabel(f"Concentration after\n{duration(summary['t_max'])}, mol/L")
    plain_ticks(panels[0].xaxis, 4 if panels[0].get_xlim()[1] > 0.01 else 2)
    for key, axes in zip(shares, panels[1:], strict=True):
        axes.set(xlabel=_TITLES[key], xticks=[0, 50, 100], xlim=(min(0, axes.dataLim.x0), 104))
    key = f"Dots: nominal energies. Bars: {interval_name(summary)}." if report.uncertain else ""
    if len(views) > 1:
        names = [view.label for view in views]
        figure.legend(handles, names, loc="outside lower center", ncols=2)
    if key:
        figure.suptitle(key, fontsize="medium")
    header = ["energies", "species"]
    for name in ("concentration (mol/L)", "yield", "selectivity"):
        header += [name, f"{name} low", f"{name} high"]
    rows = [
        [
            view.label,
            entry["species"],
            *ends(entry),
            *ends(entry.get("yield")),
            *ends(entry.get("selectivity")),
            entry.get("main_probability"),
        ]
        for view in views
        for entry in view.fields["products"]
    ]
    caption = f"Products after {duration(summary['t_max'])} at {summary['temperature']:g} K. {key}"
    return Chart(figure, caption.strip(), [*header, "main probability"], rows)
