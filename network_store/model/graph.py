"""The matrices of the network's graph."""

from scipy import sparse

from network_store.model.network import Network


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
