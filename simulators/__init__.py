"""Kinetics of network ensembles, their analysis, and generated networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulators.autonetgen.layers import generate_network
    from simulators.kinetics.simulation import Simulation, simulate

__all__ = ["Simulation", "generate_network", "simulate"]

# Imported on first use: Numba takes a second, and not every caller integrates.
_HOMES = {
    "Simulation": "kinetics.simulation",
    "simulate": "kinetics.simulation",
    "generate_network": "autonetgen.layers",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simulators' has no attribute '{name}'")
    return getattr(import_module(f"simulators.{_HOMES[name]}"), name)
