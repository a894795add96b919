"""Kinetics of network ensembles, their analysis, and generated networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulators.analysis.observables.performance import measure_performance
    from simulators.analysis.observables.rate_control import degree_of_rate_control
    from simulators.autonetgen.layers import generate_network
    from simulators.kinetics.result import Simulation
    from simulators.kinetics.simulation import simulate

__all__ = [
    "Simulation",
    "degree_of_rate_control",
    "generate_network",
    "measure_performance",
    "simulate",
]

# Imported on first use: Numba takes a second, and not every caller integrates.
_HOMES = {
    "Simulation": "kinetics.result",
    "simulate": "kinetics.simulation",
    "degree_of_rate_control": "analysis.observables.rate_control",
    "measure_performance": "analysis.observables.performance",
    "generate_network": "autonetgen.layers",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simulators' has no attribute '{name}'")
    return getattr(import_module(f"simulators.{_HOMES[name]}"), name)
