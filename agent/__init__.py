"""Runs that grow a reaction network, and the analysis of a fixed one."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agent.analysis import analyze
    from agent.report.rebuilding import build_report
    from agent.runs.events import Event
    from agent.runs.handle import Run, resume_run, start_run
    from agent.runs.status import read_status, stop_run

__version__ = "0.1.0"
__all__ = [
    "Event",
    "Run",
    "analyze",
    "build_report",
    "read_status",
    "resume_run",
    "start_run",
    "stop_run",
]

# Imported on first use, so that `kinscout --help` and `kinscout status` answer at once.
_HOMES = {
    "Event": "runs.events",
    "Run": "runs.handle",
    "analyze": "analysis",
    "build_report": "report.rebuilding",
    "read_status": "runs.status",
    "resume_run": "runs.handle",
    "start_run": "runs.handle",
    "stop_run": "runs.status",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'agent' has no attribute '{name}'")
    return getattr(import_module(f"agent.{_HOMES[name]}"), name)
