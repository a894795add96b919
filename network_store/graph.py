"""The network as a graph, and as that graph's matrices."""

import networkx as nx
from scipy import sparse

from network_store.network import Network


def count_matrices(network: Network) -> tuple[sparse.csr_array, sparse.csr_array]:
    """[reaction, species]: how many are on the left, and how many on the right."""
    column = {name: index for index, name in enumerate(network.species)}
    reactions = network.reactions.values()
    matrices = []
    for sides in ([r.reactants for r in reactions], [r.products for r in reactions]):
        rows = [row for row, side in enumerate(sides) for _ in side]
        columns = [column[name] for side in sides for name, _ in side]
        counts = [count for side in sides for _, count in side]
        shape = len(reactions), len(column)
        matrices.append(sparse.csr_array((counts, (rows, columns)), shape=shape, dtype=float))
    return matrices[0], matrices[1]


def reachable_species(network: Network) -> set[str]:
    """The species that are there at the start or can form from them, however slowly."""
    # A step is a node that fires once all of its reactants have been reached.
    graph = nx.DiGraph()
    graph.add_nodes_from(network.species)
    for reaction in network.reactions.values():
        directions = [(reaction.reactants, reaction.products)]
        if reaction.reversible:
            directions.append((reaction.products, reaction.reactants))
        for direction, (consumed, formed) in enumerate(directions):
            step = (reaction.id, direction)
            graph.add_node(step)
            graph.add_edges_from((name, step) for name, _ in consumed)
            graph.add_edges_from((step, name) for name, _ in formed)
    missing = {node: graph.in_degree(node) for node in graph if isinstance(node, tuple)}
    frontier = [name for name, species in network.species.items() if species.c0 > 0]
    frontier += [name for step, count in missing.items() if count == 0 for name in graph[step]]
    reached: set[str] = set()
    while frontier:
        name = frontier.pop()
        if name in reached:
            continue
        reached.add(name)
        for step in graph[name]:
            missing[step] -= 1
            if missing[step] == 0:
                frontier.extend(graph[step])
    return reached
