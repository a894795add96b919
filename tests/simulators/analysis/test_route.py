import numpy as np
import pytest

from simulators.analysis.jobs import run_here
from simulators.analysis.observables.route import main_route
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.flux import measure_flux
from simulators.analysis.results.mechanism import RouteReaction, free_energy_profile
from tests.builders import from_constants, from_energies


def route_to(network, product):
    flux = measure_flux(network, [0], AnalysisOptions.of(network, 1e3, 298.15), run_here)
    return main_route(network, flux, product)


def test_the_route_takes_the_faster_branch_even_where_it_is_written_backwards():
    species = {"A": (1, 0), "B": (1, [5, 6]), "I": (0, -10), "J": (0, -10), "P": (0, [-60, -62])}
    steps = {"A = J": 85, "J + B = P": 40, "I = A": [60, 61], "I + B = P": 45}
    network = from_energies(species, steps, members=("nominal", "other"))
    route = route_to(network, "P")
    assert route == [RouteReaction("R3", False, "A", "I"), RouteReaction("R4", True, "I", "P")]
    expected = [[0, 0], [60, 61], [-10, -10], [40, 39], [-65, -68]]  # all relative to A + B
    assert free_energy_profile(network, route) == pytest.approx(np.array(expected))


def test_the_route_goes_once_round_a_cycle():
    steps = ("pre -> C", 1.0), ("C + S -> CS", 10.0), ("CS -> CP", 10.0), ("CP -> C + P", 10.0)
    network = from_constants({"pre": 0.01, "S": 1.0}, *steps)
    route = route_to(network, "P")
    assert [leg.reaction for leg in route] == ["R2", "R3", "R4"]
    assert free_energy_profile(network, route) is None
