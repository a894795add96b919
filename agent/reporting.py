"""Writing the report of a folder again, or of a run that has not ended."""

import json
import os
import warnings
from dataclasses import replace
from pathlib import Path

from agent.output.report.data import ReportData
from agent.output.report.files import PAGE
from agent.output.tables.tidy import FITTED, SCANNED
from agent.runs.folder import RunFolder
from agent.runs.journal import Replay
from agent.runs.status import current_status
from agent.version import SUMMARY_VERSION
from network_store import InputError, KinscoutWarning, read_network
from network_store.formats.geometries import read_geometries
from network_store.journal.serialisation import JsonDict

_ALWAYS = ("format_version", "kinscout_version", "status", "settings", "warnings", "members")


def build_report(folder: str | os.PathLike[str], *, pdf: bool = False) -> Path:
    """Write report.html and its figures again.

    Args:
        folder: The folder of a run or an analysis. A run without results gets a provisional
            analysis of what it has found, and is not disturbed.
        pdf: Also write each figure as a PDF that fits one or two columns of a journal.

    Returns:
        The path of report.html.
    """
    from agent.output.report.writing import write_report
    from agent.provisional import provisional_results

    run = RunFolder(folder)
    replay = Replay(run) if run.journal.is_file() else None
    summary = current_status(replay) if replay else _read_summary(run.summary, folder)
    if summary["status"] in (SCANNED, FITTED):
        faults = write_report(run.path, ReportData(summary, {}), pdf=pdf)
    elif "products" in summary or not replay:
        faults = write_report(run.path, read_results(run.path, summary), pdf=pdf)
    else:
        report = ReportData(*provisional_results(summary, replay.state))
        faults = write_report(run.path, report, lambda: _has_results(run), pdf)
    for fault in faults:
        warnings.warn(fault, KinscoutWarning, stacklevel=2)
    return Path(folder) / PAGE


def read_results(folder: Path, document: JsonDict) -> ReportData:
    """Read the networks of a stored analysis, and solve its bands, which no folder stores."""
    from simulators.analysis.observables.bands import solve_bands
    from simulators.analysis.options import AnalysisOptions
    from simulators.analysis.warnings import fault_as_warning

    is_drawn = document.get("sampling", {}).get("drawn", False)
    names = ["explored", "refined"] if document.get("refinement") else ["explored"]
    networks = {name: read_network(folder / name) for name in names + ["ensemble"] * is_drawn}
    report, faults = ReportData(document, networks), list[str]()
    for name, network in networks.items():
        read_geometries(network, folder / name)
    with fault_as_warning("the concentration bands", faults):
        summary, stages = report.summary, [view.network for view in report.views]
        conditions = summary["t_max"], summary["temperature"], summary["tolerance"]
        options = AnalysisOptions.of(stages[0], *conditions, interval=summary["interval"])
        highs = {entry["species"]: entry["high"] for entry in summary["products"]}
        roles = report.role("substrate"), report.role("product")
        return replace(report, bands=solve_bands(stages, options, is_drawn, *roles, highs))
    warnings.warn(faults[0], KinscoutWarning, stacklevel=3)
    return replace(report, document=document | {"warnings": document["warnings"] + faults})


def _read_summary(path: Path, shown: object) -> JsonDict:
    if not path.is_file():
        raise InputError(f"{shown}: no results here (it has neither a journal nor summary.json)")
    try:
        summary = dict(json.loads(path.read_text(encoding="utf-8")))
        version = int(summary["format_version"])
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path}: not a summary that kinscout wrote") from None
    if version > SUMMARY_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer kinscout")
    if missing := [key for key in _ALWAYS if key not in summary]:
        raise InputError(f"{path}: the field '{missing[0]}' is missing")
    return summary


def _has_results(run: RunFolder) -> bool:
    """The run may have finished meanwhile, and its own report is the better one."""
    try:
        return "products" in _read_summary(run.summary, run.path)
    except InputError:
        return False
