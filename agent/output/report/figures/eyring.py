"""Eyring plots of the observed rate constant and of a selectivity."""

import numpy as np
from matplotlib.axes import Axes

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import PALETTE, WIDTH, Chart, new_figure, plain_ticks
from agent.output.report.drawing.intervals import ends
from agent.output.schema import EyringFields, ScanFields
from agent.output.text.comparisons import eyring_rows, on_axis
from agent.output.text.wording import folded, interval_name
from network_store.model.network import Floats
from network_store.model.rates import log_prefactor
from network_store.units import GAS_CONSTANT, KJ_PER_MOL

_MARKERS = "os^Dv"


def draw(report: ReportData) -> Chart | None:
    summary = report.scan
    if not (fits := summary.get("eyring")):
        return None
    header, *cells = eyring_rows(summary)
    plots = list(dict.fromkeys((fit["kind"], *fit["species"]) for fit in fits))[:2]
    figure, rows = new_figure(WIDTH if plots[1:] else WIDTH / 2, 3.0), list[list[object]]()
    most = 0
    for plot, panel in zip(plots, figure.subplots(1, len(plots), squeeze=False)[0], strict=True):
        own = [
            (f, c) for f, c in zip(fits, cells, strict=True) if (f["kind"], *f["species"]) == plot
        ]
        most = max(most, len(own))
        for line, (fit, _) in enumerate(own[: len(PALETTE)]):
            table = _draw_line(panel, summary, fit, line)
            rows += [
                [" / ".join(fit["species"]), _place(summary, fit), *row] for row in table.tolist()
            ]
        ratio = "ln({} / {})".format(*(folded(name, 14, 1) for name in plot[1:] * 2))
        panel.set(
            xlabel="1000 K / T", ylabel=ratio if plot[0] == "ratio" else "ln(k / T), k in 1/s"
        )
        twice = "Δ" * (plot[0] == "ratio")
        titles = (
            f"{twice}{name.replace(', ', f' = {value} ')}"
            for name, value in zip(header[-2:], own[0][1][-2:], strict=True)
        )
        subject = "Selectivity" if plot[0] == "ratio" else f"Formation of {folded(plot[1], 24, 1)}"
        panel.set_title("\n".join(titles) if len(own) == 1 else subject)
        if own[1:] and not figure.legends:
            figure.legend(loc="outside lower center", ncols=2)
        for axis in (panel.xaxis, panel.yaxis):
            plain_ticks(axis, 5)
    caption = (
        "Dots: nominal energies. Lines: the fits. k is the initial rate over the concentration of "
        "the catalyst, or else of the substrate, so its ΔS‡ includes the other concentrations. "
        "For a ratio, ΔΔH‡ and ΔΔS‡ are those of the "
        "second product less those of the first."
    )
    caption += f" Bars and brackets: {interval_name(summary)}." * report.uncertain
    caption += f" {len(PALETTE)} of the {most} lines are drawn." * (most > len(PALETTE))
    return Chart(
        figure, caption, ["species", "at", "1000 K / T", "nominal", "low", "high", "fit"], rows
    )


def _draw_line(panel: Axes, summary: ScanFields, fit: EyringFields, line: int) -> Floats:
    """Return what it has drawn, as [temperature; x, nominal, low, high and fit]."""
    along, is_ratio = fit["at"].index(None), fit["kind"] == "ratio"
    quantity = next(
        q
        for q in summary["quantities"]
        if (q["kind"], q["species"]) == (fit["kind"], fit["species"])
    )
    points = [
        p
        for p in quantity["points"]
        if [*p["at"][:along], None, *p["at"][along + 1 :]] == fit["at"]
    ]
    temperatures = np.array([point["at"][along] for point in points], dtype=float)
    with np.errstate(divide="ignore"):
        logs = np.log(
            np.array([*map(ends, points)], dtype=float).T / (1 if is_ratio else temperatures)
        )
    scale = KJ_PER_MOL[summary["energy_unit"]] / GAS_CONSTANT
    enthalpy, entropy = (
        (each and each["nominal"]) or 0.0 for each in (fit["enthalpy"], fit["entropy"])
    )
    fitted = scale * (entropy - enthalpy / temperatures)
    fitted = -fitted if is_ratio else fitted + log_prefactor(1.0)
    x, colour = 1000 / temperatures, PALETTE[line]
    panel.vlines(x, logs[1], logs[2], colour, linewidth=1.0, alpha=0.5)
    panel.plot(x, fitted, color=colour, linewidth=1.0)
    panel.plot(
        x, logs[0], _MARKERS[line], color=colour, ms=4, label=folded(_place(summary, fit), 30, 1)
    )
    return np.column_stack([x, *logs, fitted])


def _place(summary: ScanFields, fit: EyringFields) -> str:
    pairs = zip(summary["axes"], fit["at"], strict=True)
    return ", ".join(f"{axis['name']} {on_axis(axis, at)}" for axis, at in pairs if at is not None)
