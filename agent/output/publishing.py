"""Results first, and then the report, which may fail without harming them."""

import contextlib
from pathlib import Path
from typing import NamedTuple

from agent.output.files import remove_results, write_results, write_summary
from agent.output.report.data import ReportData
from agent.output.report.files import remove_report
from network_store import Network
from network_store.journal.serialisation import JsonDict
from simulators.analysis.results.analysis import ConcentrationBands

_QUICK_REPORT_REACTIONS = 500


class RunResults(NamedTuple):
    summary: JsonDict
    networks: dict[str, Network] = {}  # noqa: RUF012  # by the names of their folders
    bands: ConcentrationBands | None = None


def publish(
    folder: Path,
    summary: JsonDict,
    networks: dict[str, Network],
    bands: ConcentrationBands | None = None,
) -> None:
    """Whatever goes wrong with the report is added to the summary's warnings."""
    write_results(folder, summary, networks)
    add_report(folder, RunResults(summary, networks, bands))


def add_report(folder: Path, results: RunResults) -> list[str]:
    """Return the warnings that it has added to the summary."""
    summary, networks, bands = results
    # A stop may be a batch system's last warning, and a large report takes minutes.
    hurried = summary["status"] == "stopped" and summary["reactions"] > _QUICK_REPORT_REACTIONS
    if hurried or not summary["settings"]["analysis"].get("report", True):
        return []
    faults = _try_report(folder, ReportData(summary, networks, bands))
    if warnings := [f"{fault}; `kinscout report` tries again" for fault in faults]:
        summary["warnings"] += warnings
        with contextlib.suppress(OSError):  # The first summary stands.
            write_summary(folder, summary)
    return warnings


def withdraw(folder: Path) -> None:
    """For a run that goes on: they would describe an earlier state of it."""
    remove_results(folder)
    remove_report(folder)


def _try_report(folder: Path, report: ReportData) -> list[str]:
    try:
        from agent.output.report.writing import write_report

        return write_report(folder, report)
    except Exception as error:
        with contextlib.suppress(OSError):
            remove_report(folder)  # a provisional one would pass for the final one
        return [f"the report could not be written: {error!r}"]
