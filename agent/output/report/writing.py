"""Drawing the figures and writing the page."""

from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from agent.output.report.data import ReportData
from agent.output.report.drawing.chart import Chart, house_style
from agent.output.report.files import FIGURES, PAGE, VIEWER, remove_figure
from agent.output.report.page import EmbeddedFigure, render_page, render_viewer
from agent.output.report.relabelling import Labels
from agent.output.summary.labels import labels_of
from agent.runs.lock import Lock
from network_store import Network
from network_store.files import replacing
from network_store.formats.spreadsheets.sheets import write_csv

_PATIENCE = 3600.0  # s


def write_report(
    folder: Path,
    report: ReportData,
    outdated: Callable[[], bool] = lambda: False,
    pdf: bool = False,
) -> list[str]:
    """Returns a warning for each figure that could not be drawn; the page goes without it.

    Writers take turns, and one that finds itself `outdated` when its turn comes writes nothing.
    """
    with ExitStack() as turn:
        lock = Lock(folder / ".report.lock")
        lock.acquire(_PATIENCE)
        turn.callback(lock.release)
        if outdated():
            return []
        figures, faults = {}, []
        summary, networks = report.document, report.networks
        labels = Labels(summary.get("labels") or labels_of(networks.get("explored") or Network()))
        shown = {name: labels.network(network) for name, network in networks.items()}
        report = ReportData(labels.summary(summary), shown, report.bands)
        for name in report.figure_names:
            remove_figure(folder, name)
            try:
                with house_style():
                    if chart := draw(name, report):
                        figures[name] = _save(chart, folder / FIGURES, name, labels, pdf)
            except Exception as error:
                faults.append(f"the report lacks the figure '{name}': {error!r}")
        title = folder.resolve().name
        with replacing(folder / PAGE) as file:
            file.write(render_page(report, figures, faults, title))
        (folder / VIEWER).unlink(missing_ok=True)
        if viewer := render_viewer(report, title):
            with replacing(folder / VIEWER) as file:
                file.write(viewer)
        return faults


def draw(name: str, report: ReportData) -> Chart | None:
    """Each figure's module loads here, so that a missing library costs that figure alone."""
    if name != "exploration" and not (report.analysed or report.is_comparison):
        return None
    chart: Chart | None = import_module(f"agent.output.report.figures.{name}").draw(report)
    return chart


def _save(chart: Chart, folder: Path, name: str, labels: Labels, pdf: bool) -> EmbeddedFigure:
    folder.mkdir(exist_ok=True)
    files = chart.render(pdf)
    for ending, content in files.items():
        with replacing(folder / f"{name}.{ending}", binary=True) as file:
            file.write(content)
    write_csv(folder / f"{name}.csv", *labels.table(chart.header, chart.rows))
    files["csv"] = (folder / f"{name}.csv").read_bytes()
    return EmbeddedFigure(name, chart.caption, chart.figure.get_figwidth(), files)
