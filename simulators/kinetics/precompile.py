"""A program that compiles the kernels that every run uses, in the order in which it needs them."""

import sys

import numpy as np

from network_store import Network, Reaction, Species
from simulators.kinetics.compiled.cache import mark_complete
from simulators.kinetics.formation_rates import formation_rates
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.members import Members
from simulators.kinetics.model import build_model
from simulators.kinetics.solvers.dense_rodas import solve_densely
from simulators.kinetics.solvers.krylov import load_bdf


def compile_kernels(fallback: bool) -> None:
    """With `fallback`, compile the dense solver first, and the rest once standard input closes."""
    network = Network()
    network.add_species(Species("A", 1.0, np.zeros(1)))
    network.add_species(Species("B", 0.0, np.zeros(1)))
    network.add_reaction(Reaction((("A", 1),), (("B", 1),), np.zeros(1)))
    model, short = build_model(network, 300.0), np.array([1e-12])
    if fallback:
        members = Members.at_start(model.c0, model.constants[:, 0], short[None], np.ones(3))
        solve_densely(model, members, np.arange(1), 100)
        sys.stdin.read()
    solved = Integrator(model, Accuracy()).solve(model.constants, short)
    formation_rates(model, solved.concentrations, [0], [1], short)
    from simulators.kinetics.extents import ExtentSolver  # SciPy is slow to import

    list(ExtentSolver(network, 300.0, short[0], Accuracy()).solve([0]))
    load_bdf()
    mark_complete()


if __name__ == "__main__":
    compile_kernels(fallback="fallback" in sys.argv)
