"""Compiling ahead of need. Cheap to import, and cheap to call once it has been done."""

from simulators.kinetics.cache import cache_folder


def warm_up() -> None:
    """Compile every kernel that a run may use, in the order in which it will want them."""
    done = cache_folder() / "complete"
    if done.exists():
        return
    import numpy as np

    from network_store import Network, Reaction, Species
    from simulators.kinetics.extents import ExtentSolver
    from simulators.kinetics.formation_rates import formation_rates
    from simulators.kinetics.integrator import Accuracy, Integrator
    from simulators.kinetics.model import build_model

    network = Network()
    network.add_species(Species("A", 1.0, np.zeros(1)))
    network.add_species(Species("B", 0.0, np.zeros(1)))
    network.add_reaction(Reaction((("A", 1),), (("B", 1),), np.zeros(1)))
    model = build_model(network, 300.0)
    integrator = Integrator(model, Accuracy())
    short = np.array([1e-12])
    formation_rates(model, integrator.solve(model.constants, short).concentrations, [0], [1], short)
    list(ExtentSolver(network, 300.0, Accuracy()).solve([0], short[0]))
    integrator.solve(model.constants, np.array([1e9]))  # long enough to need double-doubles
    done.touch()
