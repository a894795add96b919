"""Finding enantiomers and their transition states, which have one energy and so one error."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from network_store.energies.uncertainty import EnergyKey
from network_store.model.equations import Side
from network_store.model.network import Floats, Network, Species
from network_store.molecules.naming import canonical_smiles
from network_store.molecules.xyz import is_handed

_DESCRIPTOR = re.compile(r"(?<![A-Za-z])[RS](?![A-Za-z])|(?<=\()[-+](?=\))")
_OPPOSITE = {"R": "S", "S": "R", "+": "-", "-": "+", "@": "@@", "@@": "@"}


def mirror_images(network: Network, named_states: Mapping[str, Side]) -> dict[EnergyKey, EnergyKey]:
    """Map each structure to its mirror image, if that comes earlier and has the same energy.

    `named_states` gives the transition states that stand among the species, by reaction id.
    """
    alike, image = defaultdict(list), dict[str, str]()
    for each in network.species.values():
        alike[_bits(each.energy)].append(each)
    for group in alike.values():
        if len(group) == 2 and all(is_handed(each.geometry) for each in group):
            image |= {group[0].name: group[1].name, group[1].name: group[0].name}
            continue
        chiral = [s for s in group if "@" in (s.smiles or "") or _DESCRIPTOR.search(s.name)]
        by_key = {_key_of(each): each.name for each in chiral}
        for each in chiral:
            if (other := by_key.get(_key_of(each, mirrored=True), each.name)) != each.name:
                image[each.name] = other
    order = {name: index for index, name in enumerate(network.species)}
    found = {
        EnergyKey("species", name): EnergyKey("species", other)
        for name, other in image.items()
        if order[other] < order[name]
    }
    first: dict[object, str] = {}
    for id, step in network.reactions.items() if image else ():
        state = [network.species[name] for name, _ in named_states.get(id, ())]
        numbers = _bits(step.ts_energy, step.kf, *(each.energy for each in state))
        sides = step.reactants, step.products
        own = frozenset(frozenset(side) for side in sides)
        mirrored = frozenset(frozenset((image.get(k, k), n) for k, n in side) for side in sides)
        first.setdefault((own, numbers), id)
        if mirrored != own and (twin := first.get((mirrored, numbers))):
            found[EnergyKey("reaction", id)] = EnergyKey("reaction", twin)
            for one, (other, _) in zip(state, named_states.get(twin, ()), strict=False):
                if one.name != other and EnergyKey("species", other) not in found:
                    found[EnergyKey("species", one.name)] = EnergyKey("species", other)
    return found


def _bits(*values: Floats | None) -> bytes:
    return b"".join(b"-" if each is None else np.round(each, 9).tobytes() for each in values)


def _key_of(species: Species, mirrored: bool = False) -> str:
    """Use the SMILES, or else a name such as (R)-X. A bare R or S may stand for anything."""
    has_smiles = "@" in (species.smiles or "")
    text, pattern = (species.smiles or "", "@@?") if has_smiles else (species.name, _DESCRIPTOR)
    if mirrored and len(text) > 1:
        text = re.sub(pattern, lambda found: _OPPOSITE[found[0]], text)
    return canonical_smiles(text) if has_smiles else text
