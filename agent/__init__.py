"""Runs that grow a reaction network, and the analysis, scan and fit of a fixed one."""

from typing import TYPE_CHECKING

from agent.version import VERSION
from network_store.exports import lazy_exports

if TYPE_CHECKING:
    from agent.analysis import analyze
    from agent.fitting import fit
    from agent.reporting import build_report
    from agent.running import Run, read_status, resume_run, start_run
    from agent.runs.events import Event
    from agent.runs.status import stop_run
    from agent.scanning import scan
    from agent.steering import steer_run
else:
    __getattr__, __dir__ = lazy_exports(globals())

__version__ = VERSION
__all__ = [
    "Event",
    "Run",
    "analyze",
    "build_report",
    "fit",
    "read_status",
    "resume_run",
    "scan",
    "start_run",
    "steer_run",
    "stop_run",
]
