"""Kinetics-guided exploration of chemical reaction networks, with error bars.

This package is the public Python interface. Each name is imported when it is first used.
"""

from typing import TYPE_CHECKING

from agent import __version__ as __version__
from network_store.exports import lazy_exports

if TYPE_CHECKING:
    from agent import (
        Event,
        Run,
        analyze,
        build_report,
        fit,
        read_status,
        resume_run,
        scan,
        start_run,
        steer_run,
        stop_run,
    )
    from network_store import (
        InputError,
        KinscoutWarning,
        Network,
        Reaction,
        Species,
        build_network,
        read_network,
        write_network,
    )
    from simulators import (
        Simulation,
        degree_of_rate_control,
        generate_network,
        measure_performance,
        simulate,
    )
else:
    __getattr__, __dir__ = lazy_exports(globals())
    del TYPE_CHECKING, lazy_exports

__all__ = [
    "Event",
    "InputError",
    "KinscoutWarning",
    "Network",
    "Reaction",
    "Run",
    "Simulation",
    "Species",
    "analyze",
    "build_network",
    "build_report",
    "degree_of_rate_control",
    "fit",
    "generate_network",
    "measure_performance",
    "read_network",
    "read_status",
    "resume_run",
    "scan",
    "simulate",
    "start_run",
    "steer_run",
    "stop_run",
    "write_network",
]
