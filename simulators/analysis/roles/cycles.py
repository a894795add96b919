"""The cycle by which a catalyst makes most of a product."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Mapping

from simulators.analysis.results.mechanism import RouteReaction
from simulators.analysis.roles.flux_graph import FluxGraph

Edges = Mapping[str, list[tuple[float, RouteReaction]]]
"""For each form of the catalyst, the reactions that leave it, each with its net flux."""


def main_cycle(graph: FluxGraph, forms: Collection[str], product: str) -> list[RouteReaction]:
    """Return the cycle whose weakest reaction carries most. It is empty if there is none.

    Each of its reactions turns one molecule of a form into one of another. Its last reaction
    releases the product, or failing that a species on the way to the product.
    """
    edges: Edges = defaultdict(list)
    releasing, upstream = [], graph.upstream(product)
    for each in graph.reactions:
        sides = each.consumed, each.formed
        before, after = (
            [n for n, count in side if n in forms for _ in range(count)] for side in sides
        )
        if len(before) == len(after) == 1 and each.net > 0:
            is_forward = each.consumed == graph.network.reactions[each.id].reactants
            edge = each.net, RouteReaction(each.id, is_forward, before[0], after[0])
            edges[before[0]].append(edge)
            released = {name for name, _ in each.formed} - {*after, *dict(each.consumed)}
            if product in released or released & upstream:
                releasing.append((product in released, edge))
    best: tuple[tuple[bool, float], list[RouteReaction]] = (False, 0.0), []
    for is_direct, (net, last) in releasing:
        width, path = _widest_path(edges, last.target, last.source or "")
        if width and (merit := (is_direct, min(width, net))) > best[0]:
            best = merit, [*path, last]
    return best[1]


def starting_at(cycle: list[RouteReaction], form: str | None) -> list[RouteReaction]:
    """Turn the cycle so that it starts at this form, if it passes through that."""
    first = next((index for index, each in enumerate(cycle) if each.source == form), 0)
    return cycle[first:] + cycle[:first]


def _widest_path(edges: Edges, start: str, end: str) -> tuple[float, list[RouteReaction]]:
    queue: list[tuple[float, int, str, list[RouteReaction]]] = [(-float("inf"), 0, start, [])]
    reached = set()
    while queue:
        width, length, form, path = heapq.heappop(queue)
        if form == end:
            return -width, path
        if form not in reached:
            reached.add(form)
            for net, each in edges[form]:
                heapq.heappush(queue, (max(width, -net), length + 1, each.target, [*path, each]))
    return 0.0, []
