"""Run as a program, this compiles the kernels that every run uses, in the order of their need."""

import sys

import numpy as np

from network_store import Network, Reaction, Species
from simulators.kinetics.compiled.cache import cache_folder
from simulators.kinetics.formation_rates import formation_rates
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.members import make_members
from simulators.kinetics.model import build_model
from simulators.kinetics.solvers.dense_rodas import solve_plainly


def compile_kernels(hurried: bool) -> None:
    """For a `hurried` command, its own kernel first, and the rest once it has ended."""
    network = Network()
    network.add_species(Species("A", 1.0, np.zeros(1)))
    network.add_species(Species("B", 0.0, np.zeros(1)))
    network.add_reaction(Reaction((("A", 1),), (("B", 1),), np.zeros(1)))
    model, short = build_model(network, 300.0), np.array([1e-12])
    if hurried:
        members = make_members(model.c0, model.constants[:, 0], short[None], np.ones(3), 0)
        solve_plainly(model, members, np.arange(1), 100)
        sys.stdin.read()
    solved = Integrator(model, Accuracy()).solve(model.constants, short)
    formation_rates(model, solved.concentrations, [0], [1], short)
    from simulators.kinetics.extents import ExtentSolver  # SciPy is slow to import

    list(ExtentSolver(network, 300.0, short[0], Accuracy()).solve([0]))
    (cache_folder() / "complete").touch()


if __name__ == "__main__":
    compile_kernels(hurried="hurried" in sys.argv)
