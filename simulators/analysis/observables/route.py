"""The one chain of steps that brings most of a product, and the free energy along it."""

from typing import NamedTuple

import numpy as np

from network_store import Network
from network_store.model.equations import Side
from network_store.model.network import Floats
from network_store.model.rates import side_energy
from simulators.analysis.propagation.flux import Flux


class Leg(NamedTuple):
    """A step of a route. It takes `source` to `target`; its other species join or leave."""

    reaction: str
    forward: bool
    source: str | None  # None for an inflow
    target: str

    def sides(self, network: Network) -> tuple[Side, Side]:
        """What it consumes, and what it forms."""
        reaction = network.reactions[self.reaction]
        left, right = reaction.reactants, reaction.products
        return (left, right) if self.forward else (right, left)


def main_route(network: Network, flux: Flux, product: str) -> list[Leg]:
    """Back from the product by each species' largest supply, to the reactants or round a cycle."""
    mean = flux.amount.mean(axis=0)
    offers: dict[str, list[tuple[float, Leg]]] = {name: [] for name in network.species}
    for id, net in zip(network.reactions, (mean[:, 0] - mean[:, 1]).tolist(), strict=True):
        consumed, formed = Leg(id, net > 0, None, "").sides(network)
        for name, count in formed:
            if (gained := (count - dict(consumed).get(name, 0)) * abs(net)) > 0:
                offers[name].append((gained, Leg(id, net > 0, None, name)))

    present = network.starting_materials()

    def trace(name: str, passed: frozenset[str]) -> list[Leg]:
        leg = max(offers[name], key=lambda offer: offer[0])[1] if offers[name] else None
        if leg is None or leg.reaction in passed:
            return []
        consumed = [each for each, _ in leg.sides(network)[0]]
        made = [each for each in consumed if each not in present]
        if not made:
            # A catalyst carries the route on where it is among the reactants, being the scarcest.
            source = min(consumed, key=present.__getitem__, default=None)
            return [leg._replace(source=source)]
        # Of two intermediates, the one with the longer history carries the route.
        for each in made:
            if each not in traced:
                traced[each] = []  # a loop ends here
                traced[each] = trace(each, passed | {leg.reaction})
        source = max(made, key=lambda each: len(traced[each]))
        return [*traced[source], leg._replace(source=source)]

    traced: dict[str, list[Leg]] = {product: []}
    return trace(product, frozenset())


def free_energy_profile(network: Network, route: list[Leg]) -> Floats | None:
    """[point, member] in kJ/mol from the start: minima and transition states in turn.

    Species that join or leave count at 1 mol/L. None if a step is given by rate constants.
    One that runs one way has no energy to end at, so the profile ends at its top.
    """
    points = [np.zeros(len(network.members))]
    for leg in route:
        top = network.reactions[leg.reaction].ts_energy
        if top is None:
            return None
        if not network.reactions[leg.reaction].reversible:
            return np.array(
                [*points, points[-1] + top - side_energy(network, leg.sides(network)[0])]
            )
        before, after = (side_energy(network, side) for side in leg.sides(network))
        points += [points[-1] + top - before, points[-1] + after - before]
    return np.array(points)
