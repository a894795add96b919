"""Names for people, where the stored ones are made for machines."""

import re
from collections import Counter

from network_store import Network
from network_store.model.stationary_points import ts_names
from network_store.molecules.formulas import formula_of

_DIGEST = re.compile(r"R[0-9a-f]{12}")  # the id of a step that a driver has found
_NUMBERED = re.compile(r"R?\d+")


def labels_of(network: Network) -> dict[str, dict[str, str]]:
    """A reaction goes by the name of its transition state, or else a driver's by a number.

    A species that is named by its SMILES gets its formula, since few would take `CO` for methanol.
    """
    steps = {
        id: f"R{number}"
        for number, id in enumerate(network.reactions, 1)
        if _DIGEST.fullmatch(id) and f"R{number}" not in network.reactions
    }
    names = ts_names(network)
    uses = Counter([*names.values(), *network.reactions])
    for id, name in names.items():
        is_enough = uses[name] == 1 and _NUMBERED.fullmatch(id)
        steps |= {} if name == id else {id: name if is_enough else f"{name} ({id})"}
    species = {
        name: f"{formula} ({name})"
        for name, each in network.species.items()
        if name.partition("~")[0] == each.smiles and (formula := formula_of(each))
    }
    return {"steps": steps, "species": species, "transition_states": names}
