"""Names for people, where the stored ones are made for machines."""

import re

from network_store import Network
from network_store.molecules.formulas import formula_of

_DIGEST = re.compile(r"R[0-9a-f]{12}")  # the id of a step that a driver has found


def labels_of(network: Network) -> dict[str, dict[str, str]]:
    """Steps are numbered in the order in which they were found. A species that is named by its
    SMILES gets its formula, since few would take `CO` for methanol."""
    steps = {
        id: f"R{number}"
        for number, id in enumerate(network.reactions, 1)
        if _DIGEST.fullmatch(id) and f"R{number}" not in network.reactions
    }
    species = {
        name: f"{formula} ({name})"
        for name, each in network.species.items()
        if name.partition("~")[0] == each.smiles and (formula := formula_of(each))
    }
    return {"steps": steps, "species": species}
