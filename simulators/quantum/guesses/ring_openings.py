"""Guesses for the transition state of an electrocyclic ring opening.

A scan along the bond alone leads to a diradical, since its ends must also turn. They are therefore
twisted, in the senses that the Woodward-Hoffmann rules allow.
"""

import networkx as nx
import numpy as np
from scipy.spatial.transform import Rotation

from simulators.quantum.structure import Bond, Structure

_STRETCH = 1.41  # times the covalent distance
_TWIST = np.radians(37.0)


def twisted_openings(ring: Structure, bond: Bond) -> list[tuple[Structure, list[Bond]]]:
    """Return both conrotatory or both disrotatory guesses, or none if it opens no conjugated ring.

    Each comes with the pairs of atoms whose distances hold its twist.
    """
    graph = nx.Graph(ring.bonds() - {bond})
    if not (graph.has_node(bond[0]) and bond[1] in nx.node_connected_component(graph, bond[0])):
        return []
    path = nx.shortest_path(graph, *bond)
    if any(graph.degree[atom] > 3 for atom in path[1:-1]):
        return []
    electrons = len(path) + len(path) % 2 * (-1 if ring.charge > 0 else 1)
    x, ends = ring.positions, ((path[0], path[1]), (path[-1], path[-2]))
    gap = x[path[0]] - x[path[-1]]
    shift = gap * (_STRETCH * ring.covalent_distances()[bond] / np.linalg.norm(gap) - 1) / 2
    held = [
        bond,
        *((atom, sum(bond) - end) for end, inner in ends for atom in graph[end] if atom != inner),
    ]
    guesses = []
    for sense in (1, -1):
        moved, senses = x.copy(), (sense, -sense if electrons % 4 else sense)
        for (end, inner), side, turn in zip(ends, (1, -1), senses, strict=True):
            rest = nx.restricted_view(graph, [end], [])
            branches = (nx.node_connected_component(rest, each) for each in graph[end])
            atoms = [end, *{atom for own in branches if inner not in own for atom in own}]
            axis = (x[end] - x[inner]) / np.linalg.norm(x[end] - x[inner])
            turned = Rotation.from_rotvec(turn * _TWIST * axis).apply(x[atoms] - x[end])
            moved[atoms] = x[end] + turned + side * shift
        guesses.append((ring.moved(moved), held))
    return [each for each in guesses if each[0].bonds() == ring.bonds() - {bond}]
