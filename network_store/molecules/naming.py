"""Finding the species and the reactions that a user has typed."""

from functools import lru_cache

from network_store.errors import InputError
from network_store.model.equations import Side, make_side, parse_equation
from network_store.model.network import Network, Reaction


@lru_cache(maxsize=4096)
def canonical_smiles(smiles: str) -> str:
    """Return the text as it is if it is no SMILES, or if RDKit is not installed."""
    try:
        from rdkit import Chem, rdBase
    except ImportError:
        return smiles
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles)
    return str(Chem.MolToSmiles(molecule)) if molecule else smiles


def find_species(network: Network, text: str) -> str | None:
    """A species whose name is its SMILES is also found by any other SMILES of it."""
    if text in network.species:
        return text
    if " " in text or not any(each.smiles for each in network.species.values()):
        return None
    species = network.species.get(canonical_smiles(text))
    return species.name if species and species.smiles else None


def find_sides(network: Network, text: str) -> tuple[Side, Side] | None:
    """Read a reaction's id, or an equation whose species are all in the network."""
    if reaction := network.reactions.get(text):
        return reaction.reactants, reaction.products
    try:
        written = parse_equation(text, network.species)
    except InputError:
        return None
    left, right = (
        make_side((find_species(network, name) or "", count) for name, count in side)
        for side in written
    )
    return None if "" in dict(left + right) else (left, right)


def find_reactions(network: Network, text: str) -> list[Reaction]:
    """An equation stands for all reactions between its two sides, in either direction."""
    if text in network.reactions:
        return [network.reactions[text]]
    if not (sides := find_sides(network, text)):
        return []
    wanted = sorted(map(sorted, sides))
    return [
        each
        for each in network.reactions.values()
        if sorted(map(sorted, (each.reactants, each.products))) == wanted
    ]
