"""Kinetics of network ensembles, their analysis, and generated networks."""

from typing import TYPE_CHECKING

from network_store.exports import lazy_exports

if TYPE_CHECKING:
    from simulators.analysis.observables.performance import measure_performance
    from simulators.analysis.observables.rate_control import degree_of_rate_control
    from simulators.autonetgen.layers import generate_network
    from simulators.kinetics.result import Simulation
    from simulators.kinetics.simulation import simulate
else:
    __getattr__, __dir__ = lazy_exports(globals())

__all__ = [
    "Simulation",
    "degree_of_rate_control",
    "generate_network",
    "measure_performance",
    "simulate",
]
