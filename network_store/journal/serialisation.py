"""Species, reactions and networks as the plain data that the journal stores."""

from dataclasses import fields
from typing import Any

import numpy as np

from network_store.model.network import Bath, Floats, Network, Reaction, Species
from network_store.model.recipes import Recipe
from network_store.model.temperature_curves import NODES

JsonDict = dict[str, Any]

_CURVES = ("curve", "reverse_curve")
_ARRAYS = ("energy", "ts_energy", "kf", "kr", *_CURVES)
_DEFAULTS = {kind: {f.name: f.default for f in fields(kind)} for kind in (Species, Reaction)}


def pack_floats(values: Floats) -> bytes:
    return values.astype("<f8", copy=False).tobytes()


def unpack_floats(data: bytes) -> Floats:
    return np.frombuffer(data, "<f8")


def entry_to_dict(entry: Species | Reaction) -> JsonDict:
    """Fields at their default are left out, so that a later release can add some."""
    record: JsonDict = {}
    for name, default in _DEFAULTS[type(entry)].items():
        value = getattr(entry, name)
        if name in _ARRAYS and value is not None:
            record[name] = pack_floats(value)
        elif isinstance(value, Bath):
            record[name] = list(value)
        elif value != default:
            record[name] = value.item() if isinstance(value, np.generic) else value
    return record


def _fields(record: JsonDict) -> JsonDict:
    values = {k: unpack_floats(v) if k in _ARRAYS else v for k, v in record.items()}
    values |= {key: values[key].reshape(len(NODES), -1) for key in _CURVES if key in values}
    return values | ({"bath": Bath(*values["bath"])} if "bath" in values else {})


def species_from(record: JsonDict) -> Species:
    return Species(**_fields(record))


def reaction_from(record: JsonDict) -> Reaction:
    values = _fields(record)
    for side in ("reactants", "products"):
        values[side] = tuple(map(tuple, values[side]))
    return Reaction(**values)


def network_to_dict(network: Network) -> JsonDict:
    return {
        "members": list(network.members),
        "temperature": network.temperature,
        "known_between": list(network.known_between),
        "corrections": sorted(network.corrections),
        "caveats": list(network.caveats),
        "notes": list(network.notes),
        "energy_unit": network.energy_unit,
        "recipe": network.recipe.entries(),
        "species": [entry_to_dict(species) for species in network.species.values()],
        "reactions": [entry_to_dict(reaction) for reaction in network.reactions.values()],
    }


def network_from(record: JsonDict) -> Network:
    network = Network(record["members"], record["temperature"])
    network.known_between = tuple(record.get("known_between", network.known_between))
    network.corrections = frozenset(record.get("corrections", ()))
    network.caveats = tuple(record.get("caveats", ()))
    network.notes = tuple(record.get("notes", ()))
    network.energy_unit = record.get("energy_unit")
    network.recipe = Recipe.of(record.get("recipe", []))
    network.extend_unchecked(
        map(species_from, record["species"]), map(reaction_from, record["reactions"])
    )
    return network
