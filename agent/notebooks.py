"""What `analyze`, a run, `scan` and `fit` return."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, cast

from agent.output.schema import Summary
from agent.output.tables.answers import answer_rows
from agent.output.tables.tidy import main_table
from network_store import Network
from network_store.html_tables import EstimateRow, EstimateTable, data_frame
from network_store.journal.serialisation import JsonDict


class Results(dict[str, Any], EstimateTable):
    """The fields of summary.json. In a notebook it shows the answers as a table."""

    def _rows(self) -> Iterable[EstimateRow]:
        return answer_rows(cast(Summary, self))

    def _repr_html_(self) -> str:
        status = (
            f"<p>{escape(self['status'])}: {escape(self['reason'])}</p>" if "reason" in self else ""
        )
        warnings = "".join(f"<p><b>Warning:</b> {escape(each)}.</p>" for each in self["warnings"])
        return status + super()._repr_html_() + warnings


@dataclass(frozen=True)
class NotebookResult:
    """`summary` has the fields of summary.json. `network` is the fitted one, after a fit."""

    summary: JsonDict = field(repr=False)
    network: Network | None = None

    def to_frame(self) -> Any:
        """scan.csv or energies.csv as a pandas DataFrame."""
        _, header, rows = main_table(self.summary)
        return data_frame(rows, columns=header)

    def plot(self) -> Any:
        """The report's first figure, for Matplotlib."""
        from matplotlib import pyplot

        from agent.output.report.data import ReportData
        from agent.output.report.drawing.chart import house_style
        from agent.output.report.writing import draw

        report = ReportData(self.summary, {})
        with house_style():
            chart = draw(report.figure_names[0], report)
        assert chart is not None
        manager = pyplot.figure().canvas.manager  # so that pyplot shows it
        assert manager is not None
        manager.canvas.figure = chart.figure
        chart.figure.set_canvas(manager.canvas)
        return chart.figure

    def _repr_html_(self) -> str:
        from agent.output.report.data import ReportData
        from agent.output.report.files import PAGE
        from agent.output.report.writing import write_report

        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "notebook")
            folder.mkdir()
            write_report(folder, ReportData(self.summary, {}))
            page = escape((folder / PAGE).read_text(encoding="utf-8"))
        return f'<iframe srcdoc="{page}" width="100%" height="700" style="border: 0"></iframe>'
