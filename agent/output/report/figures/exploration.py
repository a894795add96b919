"""How the exploration converged, step by step."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import (
    BLUE,
    GREEN,
    INK,
    PURPLE,
    VERMILION,
    WIDTH,
    Chart,
    decade_ticks,
    new_figure,
)
from network_store.journal.serialisation import JsonDict

_SERIES = {
    "eta": (PURPLE, "D"),
    "delta": (BLUE, "o"),
    "Delta": (VERMILION, "s"),
    "unexplored_flux": (GREEN, "o"),
}
_DECADES_BELOW = 5  # that a panel shows under its limit


def draw(report: ReportData) -> Chart | None:
    summary = report.summary
    history = summary.get("history")
    if not history:
        return None
    settings = summary["settings"]["exploration"]
    tolerance = summary.get("tolerance") or summary["settings"]["tolerance"]
    by_flux = settings["stopping"] == "flux"
    against = "the step before" if by_flux else "the full network"
    figure = new_figure(WIDTH, 5.2)
    rank, change, leak = figure.subplots(3, sharex=True)
    _panel(rank, history, {"eta": "η"}, None, "")
    unit = "mol/(L s)" if settings.get("ranking") == "peak-rate" else "mol/L"
    rank.set(title="Urgency of the species to explore next", ylabel=unit)
    distances = {"delta": "δ, at the end", "Delta": "Δ, over time"}
    _panel(change, history, distances, tolerance, "tolerance")
    change.set(title=f"Difference from {against}", ylabel="mol/L")
    threshold = tolerance and by_flux and settings["flux_share"] * tolerance
    _panel(leak, history, {"unexplored_flux": "largest flux"}, threshold, "threshold")
    leak.set(title="Flux into an unexplored species", ylabel="mol/L", xlabel="Exploration step")
    leak.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    rule = "both lower panels are under their dashed lines" if by_flux else "δ and Δ are tolerable"
    caption = (
        f"The exploration converges once {rule}, or when every species that forms is explored. "
        "The threshold is lower than drawn while less than the tolerance has reacted. "
        "Open triangles lie below the axis, or at zero. The flux counts what enters a species, "
        "even if it returns, so a fast equilibrium can exceed the starting amounts."
    )
    keys = ["step", "species", "reactions", "unexplored_species", *_SERIES]
    rows = [[*(step[key] for key in keys), " ; ".join(step["next"])] for step in history]
    units = {"eta": f" ({unit})"} | dict.fromkeys(list(_SERIES)[1:], " (mol/L)")
    return Chart(figure, caption, [*(key + units.get(key, "") for key in keys), "next"], rows)


def _panel(
    axes: Axes, history: list[JsonDict], names: dict[str, str], limit: float | None, limit_name: str
) -> None:
    steps = np.array([step["step"] for step in history])
    series = {key: np.array([step[key] for step in history], dtype=float) for key in names}
    positive = [v for values in series.values() for v in values if v > 0] + [limit] * bool(limit)
    top = 10 * max(positive, default=1.0)
    floor = max(
        min(positive, default=1.0) / 10, limit / 10**_DECADES_BELOW if limit else top * 1e-30
    )
    size = 3.5 if len(steps) < 60 else 2
    for key, values in series.items():
        colour, marker = _SERIES[key]
        under = values <= floor
        shown = np.maximum(values, floor)
        scale = 1.6 if key == "delta" else 1.0  # or Delta would hide it
        style: JsonDict = {"color": colour, "marker": marker, "ms": scale * size, "lw": scale}
        axes.plot(steps, shown, label=names[key], markevery=(~under).tolist(), **style)
        axes.plot(steps[under], shown[under], "v", color=colour, mfc="white", ms=size + 1)
    if limit:
        axes.axhline(limit, color=INK, linestyle="--", linewidth=1, label=limit_name)
    handles, labels = axes.get_legend_handles_labels()
    if any((values <= floor).any() for values in series.values()):
        handles.append(Line2D([], [], linestyle="", marker="v", color=INK, mfc="white", ms=4.5))
        labels.append("lower, or zero")
    axes.set(yscale="log", ylim=(floor / (top / floor) ** 0.05, top))
    decade_ticks(axes.yaxis, floor, top, 5)
    axes.grid(axis="y")
    axes.legend(handles, labels, loc="center left", bbox_to_anchor=(1, 0.5))
