"""Small networks written in a line or two."""

from network_store import Network, Reaction, Species
from network_store.model.equations import parse_equation


def from_constants(c0, *steps, fixed=(), members=("nominal",)):
    """Each step is (equation, kf) or (equation, kf, kr)."""
    network = Network(members)
    for name, value in c0.items():
        network.add_species(Species(name, value, fixed=name in fixed))
    for equation, kf, *kr in steps:
        left, right = parse_equation(equation)
        for name, _ in left + right:
            if name not in network.species:
                network.add_species(Species(name))
        network.add_reaction(Reaction(left, right, kf=kf, kr=kr[0] if kr else 0.0))
    return network


def from_energies(species, steps, members=("nominal",)):
    """`species` maps a name to (c0, energy), and `steps` an equation to its ts_energy."""
    network = Network(members)
    for name, (c0, energy) in species.items():
        network.add_species(Species(name, c0, energy))
    for equation, ts_energy in steps.items():
        network.add_reaction(Reaction(*parse_equation(equation), ts_energy=ts_energy))
    return network
