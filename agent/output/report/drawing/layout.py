"""Placing boxes and the arrows between them, with Graphviz's dot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pygraphviz

from network_store.model.network import Floats


class Link(NamedTuple):
    tail: int
    head: int
    weight: int  # how much it matters that it is short and straight
    arrow: float  # the length of its arrowhead in points; 0 for none


class Curve(NamedTuple):
    points: Floats  # of a cubic Bézier spline
    tip: Floats | None  # where the arrowhead ends


class Layout(NamedTuple):
    """In points, from the lower left corner."""

    width: float
    height: float
    centres: list[Floats]
    curves: list[Curve]


def arrange(sizes: Sequence[tuple[float, float]], links: Sequence[Link], direction: str) -> Layout:
    """`direction` is TB or LR. Graphviz sees only numbers, so no name can upset it."""
    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir=direction)
    graph.graph_attr.update(nodesep=0.24, ranksep=0.28, mclimit=4)
    graph.node_attr.update(shape="box", fixedsize="true", label="")
    for index, (width, height) in enumerate(sizes):
        graph.add_node(index, width=width / 72, height=height / 72)
    for index, link in enumerate(links):
        head = {"arrowsize": link.arrow / 10} if link.arrow else {"arrowhead": "none"}
        graph.add_edge(link.tail, link.head, key=str(index), weight=link.weight, **head)
    graph.layout("dot")
    *_, width, height = _numbers(graph.graph_attr["bb"]).tolist()
    centres = [_numbers(graph.get_node(index).attr["pos"]) for index in range(len(sizes))]
    curves = []
    for index, link in enumerate(links):
        words = graph.get_edge(link.tail, link.head, str(index)).attr["pos"].split()
        tip = _numbers(words.pop(0)[2:]) if words[0].startswith("e,") else None
        curves.append(Curve(np.array([_numbers(word) for word in words]), tip))
    return Layout(width, height, centres, curves)


def _numbers(text: str) -> Floats:
    return np.array(text.split(","), dtype=float)
