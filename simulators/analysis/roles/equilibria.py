"""Species that are only the starting mixture in another form: complexes and spectators."""

import math

import numpy as np

from network_store.model.rates import order
from simulators.analysis.roles.flux_graph import FluxGraph

_NOTABLE = 0.01  # the yield from which a product can push another aside
_AT_ONCE, _FAR_FASTER = 1e3, 100  # how often a complex falls apart, and beside the product
_PARTINGS = 10  # of a loose complex, in the time that half of the product takes


def held_in_equilibrium(graph: FluxGraph, leaders: list[str]) -> set[str]:
    """Complexes that form at once and fall apart again, and equilibria that set the scene.

    `leaders` are the species that gain most. Either verdict needs a true product among them.
    """
    returning, limits = graph.returning, {name: graph.limit(name) for name in leaders}
    yields = {n: graph.gain_of(n) / limit.most if limit else 1.0 for n, limit in limits.items()}
    notable = [name for name in leaders if yields[name] >= _NOTABLE]
    on_the_way = {n: graph.upstream(n) for n in leaders if yields[n] >= _NOTABLE / 10}
    held = set()
    for name, peak in zip(graph.names, graph.peak.tolist(), strict=True):
        if peak and _AT_ONCE * peak <= returning[name] < math.inf:
            slower = (each for each, way in on_the_way.items() if each in notable or name in way)
            if any(returning[name] >= _FAR_FASTER * returning[each] for each in slower):
                held.add(name)
    one_way = [graph.basis(name) for name in notable if returning[name] < graph.gain_of(name)]
    for name in leaders:
        apart = any(basis and not basis & graph.upstream(name) for basis in one_way)
        if apart and returning[name] >= graph.gain_of(name):
            held.add(name)
    return held


def loose_complexes(graph: FluxGraph, product: str) -> set[str]:
    """Starting species that have joined, and would part many times while the product forms."""
    half_time = graph.half_time(product)
    on_the_way = graph.upstream(product)
    joined = {name for name, width in graph.returning.items() if width == math.inf}
    found, size = set[str](), -1
    while len(found) > size:
        size = len(found)
        for name in on_the_way - joined - found:
            for reaction in graph.makers[name]:
                joins = reaction.formed == ((name, 1),) and order(reaction.consumed) > 1
                loose = reaction.parting * half_time >= _PARTINGS
                if joins and loose and (joined | found).issuperset(dict(reaction.consumed)):
                    found.add(name)
    return found


def forms_of(graph: FluxGraph, substrate: str, held: set[str]) -> dict[str, float]:
    """The substrate and its complexes among `held`, with how many times each holds it."""
    among = held | {name for name, width in graph.returning.items() if width == math.inf}
    reactions = [
        r for r in graph.reactions if r.exchanged and among.issuperset(dict(r.consumed + r.formed))
    ]
    cost = np.where([name in held for name in graph.names], 1e-3, 1.0)
    weights = graph.balances_of(reactions).cheapest(cost, {substrate: 1.0}) if reactions else None
    holders = {} if weights is None else graph.holders(weights)
    return {substrate: 1.0} | {n: round(w, 6) for n, w in holders.items() if n in held}
