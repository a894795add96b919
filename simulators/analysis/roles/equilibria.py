"""Species that are only the starting mixture in another form: complexes and spectators."""

import math

import numpy as np

from network_store.model.rates import order
from simulators.analysis.roles.flux_graph import FluxGraph

_NOTABLE = 0.01  # the yield from which a product can push another aside
_AT_ONCE, _FAR_FASTER = 1e3, 100  # how often a complex falls apart, and beside the product
_PARTINGS = 10  # of a loose complex, in the time that half of the product takes


def held_in_equilibrium(flux_graph: FluxGraph, leaders: list[str]) -> set[str]:
    """Complexes that form at once and fall apart again, and equilibria that set the scene.

    `leaders` are the species that gain most. Either verdict needs a true product among them.
    """
    returning, limits = flux_graph.returning, {name: flux_graph.limit(name) for name in leaders}
    yields = {
        n: flux_graph.gain_of(n) / limit.most if limit else 1.0 for n, limit in limits.items()
    }
    notable = [name for name in leaders if yields[name] >= _NOTABLE]
    on_the_way = {n: flux_graph.upstream(n) for n in leaders if yields[n] >= _NOTABLE / 10}
    held = set()
    for name, peak in zip(flux_graph.names, flux_graph.peak.tolist(), strict=True):
        if peak and _AT_ONCE * peak <= returning[name] < math.inf:
            slower = (each for each, way in on_the_way.items() if each in notable or name in way)
            if any(returning[name] >= _FAR_FASTER * returning[each] for each in slower):
                held.add(name)
    one_way = [
        flux_graph.basis(name) for name in notable if returning[name] < flux_graph.gain_of(name)
    ]
    for name in leaders:
        apart = any(basis and not basis & flux_graph.upstream(name) for basis in one_way)
        if apart and returning[name] >= flux_graph.gain_of(name):
            held.add(name)
    return held


def loose_complexes(flux_graph: FluxGraph, product: str) -> set[str]:
    """Starting species that have joined, and would part many times while the product forms."""
    half_time = flux_graph.half_time(product)
    on_the_way = flux_graph.upstream(product)
    joined = {name for name, width in flux_graph.returning.items() if width == math.inf}
    found, size = set[str](), -1
    while len(found) > size:
        size = len(found)
        for name in on_the_way - joined - found:
            for run in flux_graph.makers[name]:
                joins = run.formed == ((name, 1),) and order(run.consumed) > 1
                loose = run.parting * half_time >= _PARTINGS
                if joins and loose and (joined | found).issuperset(dict(run.consumed)):
                    found.add(name)
    return found


def forms_of(flux_graph: FluxGraph, substrate: str, held: set[str]) -> dict[str, float]:
    """The substrate and its complexes among `held`, with how many times each holds it."""
    among = held | {name for name, width in flux_graph.returning.items() if width == math.inf}
    runs = [
        r for r in flux_graph.runs if r.exchanged and among.issuperset(dict(r.consumed + r.formed))
    ]
    cost = np.where([name in held for name in flux_graph.names], 1e-3, 1.0)
    weights = flux_graph.balances_of(runs).cheapest(cost, {substrate: 1.0}) if runs else None
    holders = {} if weights is None else flux_graph.holders(weights)
    return {substrate: 1.0} | {n: round(w, 6) for n, w in holders.items() if n in held}
