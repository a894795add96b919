"""What kinscout notes beside a network that it writes, in every format that it reads back."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from network_store.errors import InputError
from network_store.formats.common.options import check_temperature
from network_store.formats.drafts.draft import Draft
from network_store.model.network import Bath, Network
from network_store.model.recipes import Recipe
from network_store.model.stationary_points import ts_names
from network_store.model.temperature_curves import NODES, Curve
from network_store.units import COLDEST, HOTTEST

FORMAT_VERSION = 1
SBML_NAMESPACE = "urn:kinscout:network"


@dataclass(frozen=True)
class NetworkMetadata:
    temperature: float | None
    corrections: frozenset[str]
    notes: tuple[str, ...]
    known_between: tuple[float, float]
    curves: dict[tuple[str, str], Curve]  # by kind, and name or id
    baths: dict[str, Bath]
    recipe: Recipe
    ts_names: dict[str, str]  # by reaction id
    barrierless: frozenset[str]

    @classmethod
    def parse(cls, text: str, source: object) -> "NetworkMetadata":
        try:
            values = dict(json.loads(text))
            version = int(values["format_version"])
            if version <= FORMAT_VERSION:
                check_temperature(values.get("temperature"))
                corrections = frozenset(map(str, values.get("corrections", ())))
                notes = tuple(map(str, values.get("notes", ())))
                low, high = map(float, values.get("known_between", (COLDEST, HOTTEST)))
                curves = {
                    (kind, name): _curve(columns)
                    for kind, own in values.get("curves", {}).items()
                    for name, columns in own.items()
                }
                baths = {id: _bath(**bath) for id, bath in values.get("baths", {}).items()}
                temperature = values.get("temperature")
                recipe = Recipe.of(values.get("recipe", []))
                names = {id: str(name) for id, name in values.get("ts_names", {}).items()}
                steps = baths, recipe, names, frozenset(map(str, values.get("barrierless", ())))
                return cls(temperature, corrections, notes, (low, high), curves, *steps)
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise InputError(
                f"{source}: needs a format_version, and a temperature that is positive or null; "
                "or it is damaged"
            ) from None
        raise InputError(f"{source}: format version {version} needs a newer kinscout")

    def apply_to(self, draft: Draft) -> None:
        draft.network.temperature = self.temperature
        draft.network.corrections = self.corrections
        draft.network.notes = self.notes
        draft.machine_written = True
        draft.network.known_between = self.known_between
        draft.network.recipe = self.recipe

    def restore(self, draft: Draft) -> None:
        """What belongs to species and steps. A row that was added since knows no temperature."""
        network = draft.network

        def curve(kind: str, name: str) -> Curve | None:
            found = self.curves.get((kind, name))
            return (
                found if found is None or found.shape[1] == len(network.members) else found[:, :1]
            )

        for name in network.species:
            if ("species", name) in self.curves:
                network.update_species(name, curve=curve("species", name))
        for id, step in network.reactions.items():
            if id not in draft.derived_steps and (("steps", id) in self.curves or id in self.baths):
                curves = {"curve": curve("steps", id), "reverse_curve": curve("reverse", id)}
                network.replace_reaction(replace(step, bath=self.baths.get(id), **curves))  # type: ignore[arg-type]
            if id not in draft.derived_steps and (id in self.ts_names or id in self.barrierless):
                name = step.ts_name or self.ts_names.get(id, "")
                network.update_reaction(id, ts_name=name, is_barrierless=id in self.barrierless)


def describe(network: Network) -> str:
    steps = network.reactions.items()
    curves = {
        "species": {name: each.curve for name, each in network.species.items()},
        "steps": {id: each.curve for id, each in steps},
        "reverse": {id: each.reverse_curve for id, each in steps},
    }
    listed = {
        kind: {name: (c - c[0]).round(7).T.tolist() for name, c in own.items() if c is not None}
        for kind, own in curves.items()
    }
    described: dict[str, object] = {
        "format_version": FORMAT_VERSION,
        "temperature": network.temperature and float(network.temperature),
        "corrections": sorted(network.corrections),
        "notes": list(network.notes),
    }
    if any(listed.values()):
        described |= {"known_between": network.known_between, "curves": listed}
    if baths := {id: each.bath._asdict() for id, each in steps if each.bath}:
        described["baths"] = baths
    if names := ts_names(network):
        described["ts_names"] = names
    if barrierless := [id for id, each in steps if each.is_barrierless]:
        described["barrierless"] = barrierless
    if network.recipe:
        described["recipe"] = network.recipe.entries()
    return json.dumps(described)


def _curve(columns: Any) -> Curve:
    curve = np.array(columns, dtype=float).T
    if curve.ndim != 2 or len(curve) != len(NODES) or not np.abs(curve).max() < 1e12:
        raise ValueError
    return curve


def _bath(default: Any, efficiencies: Any, start: Any, order: Any) -> Bath:
    own = {str(name): float(value) for name, value in efficiencies.items()}
    return Bath(float(default), own, float(start), float(order))
