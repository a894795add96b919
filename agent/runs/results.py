"""The files that an analysis leaves in a folder."""

import contextlib
import json
from pathlib import Path

from agent.report.files import remove_report
from agent.runs.geometries import GEOMETRY_FILES, write_geometries
from network_store import Network, write_network
from network_store.files import replacing
from network_store.records import Record

NETWORKS = ("explored", "reduced", "refined")
_QUICK_REPORT_REACTIONS = 500


def write_results(folder: Path, summary: Record, networks: dict[str, Network]) -> None:
    """The networks, the summary that vouches for them, and only then the report.

    Whatever goes wrong with the report is added to the summary's warnings.
    """
    for name, network in networks.items():
        write_network(network, folder / name)
        write_geometries(network, folder / name)
    _write_summary(folder, summary)
    # A stop may be a batch system's last warning, and a large report takes minutes.
    hurried = summary["status"] == "stopped" and summary["reactions"] > _QUICK_REPORT_REACTIONS
    if hurried or not summary["settings"]["analysis"].get("report", True):
        return
    if faults := _try_report(folder, summary, networks):
        summary["warnings"] += [f"{fault}; `kinscout report` tries again" for fault in faults]
        with contextlib.suppress(OSError):  # the first one stands
            _write_summary(folder, summary)


def _try_report(folder: Path, summary: Record, networks: dict[str, Network]) -> list[str]:
    try:
        from agent.report.subject import Subject
        from agent.report.writing import write_report

        return write_report(folder, Subject(summary, networks))
    except Exception as error:
        with contextlib.suppress(OSError):
            remove_report(folder)  # a provisional one would pass for the final one
        return [f"the report could not be written: {error!r}"]


def _write_summary(folder: Path, summary: Record) -> None:
    with replacing(folder / "summary.json") as file:
        json.dump(summary, file, indent=1, ensure_ascii=False, allow_nan=False)
        file.write("\n")


def remove_results(folder: Path) -> None:
    """They would describe an earlier state of the run. Files that a user added stay."""
    (folder / "summary.json").unlink(missing_ok=True)
    remove_report(folder)
    for name in NETWORKS:
        for table in ("species.csv", "reactions.csv", "network.json", *GEOMETRY_FILES):
            (folder / name / table).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            (folder / name).rmdir()
