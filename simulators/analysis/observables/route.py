"""The one chain of steps that brings most of a product, and the free energy along it."""

from network_store import Network
from simulators.analysis.propagation.flux import Flux
from simulators.analysis.results.mechanism import RouteReaction


def main_route(network: Network, flux: Flux, product: str) -> list[RouteReaction]:
    """Back from the product by each species' largest supply, to the reactants or round a cycle."""
    mean = flux.amount.mean(axis=0)
    offers: dict[str, list[tuple[float, RouteReaction]]] = {name: [] for name in network.species}
    for id, net in zip(network.reactions, (mean[:, 0] - mean[:, 1]).tolist(), strict=True):
        consumed, formed = RouteReaction(id, net > 0, None, "").sides(network)
        for name, count in formed:
            if (gained := (count - dict(consumed).get(name, 0)) * abs(net)) > 0:
                offers[name].append((gained, RouteReaction(id, net > 0, None, name)))

    present = network.starting_materials()

    def trace(name: str, passed: frozenset[str]) -> list[RouteReaction]:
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

    traced: dict[str, list[RouteReaction]] = {product: []}
    return trace(product, frozenset())
