"""Concentrations over time, with the ensemble's interval."""

from typing import NamedTuple

import numpy as np

from network_store import Network
from network_store.intervals import interval
from network_store.journal.serialisation import JsonDict
from network_store.model.network import Floats
from network_store.model.recipes import Recipe
from simulators.analysis.options import AnalysisOptions
from simulators.kinetics.integrator import Integrator

DRAWN_MEMBERS = 513  # the start of a Sobol sequence is even enough for a picture
_EVEN_POINTS = 121


class Bands(NamedTuple):
    """Each is [time, species] in mol/L."""

    nominal: Floats
    low: Floats
    high: Floats
    unsolved: int


def linear_times(t_max: float, recipe: Recipe) -> Floats:
    """For a picture: even, with both sides of each break and what follows closely on it."""
    starts = np.array([0.0, *recipe.breaks(t_max)])
    close = (starts[:, None] + t_max * np.geomspace(1e-5, 1e-2, 8)).ravel()
    times = [np.linspace(0, t_max, _EVEN_POINTS), starts, np.nextafter(starts, 0), close]
    return np.unique(np.minimum(np.concatenate(times), t_max))


def solve_bands(summary: JsonDict, network: Network, times: Floats) -> Bands:
    options = AnalysisOptions.of(
        network, summary["t_max"], summary["temperature"], summary["tolerance"]
    )
    model = options.model(network)
    if summary.get("sampling", {}).get("drawn"):
        model = model.select(list(range(min(len(model.members), DRAWN_MEMBERS))))
    solved = Integrator(model, options.accuracy).solve(model.constants, times)
    if 0 in solved.failures:
        raise RuntimeError(f"the nominal member was not solved: {solved.failures[0]}")
    values = np.delete(solved.concentrations, list(solved.failures), axis=0)
    return Bands(values[0], *interval(values, summary["interval"]), len(solved.failures))
