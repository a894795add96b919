"""Cantera YAML for a reactor at constant volume and temperature. Cantera's kmol/m3 is mol/L."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from scipy import sparse
from scipy.optimize import linprog

from network_store.errors import InputError, KinscoutWarning
from network_store.files import replacing
from network_store.formats.drafts.metadata import FORMAT_VERSION
from network_store.formats.exporters.snapshot import Snapshot, legal_names
from network_store.model.equations import Side, format_side
from network_store.model.rates import order

_ELEMENT = "X"
_FILLER = "filler"
_FILLER_EXCESS = 1e6  # times all else


class _Direction(NamedTuple):
    id: str
    consumed: Side
    formed: Side
    constant: float


class _Name(str):
    """Always in quotes, since YAML's versions disagree on what NO or 1e5 is."""


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(
    _Name, lambda dumper, name: dumper.represent_scalar("tag:yaml.org,2002:str", name, style='"')
)


def write_cantera(snapshot: Snapshot, path: Path) -> None:
    network, taken = snapshot.network, {"M"}  # M is Cantera's third body
    names = legal_names(network.species, _legalise, taken)
    c0 = {names[name]: float(species.c0) for name, species in network.species.items()}
    directions = list(_directions(snapshot, names))
    weights = _conserved_weights(directions, list(c0)) if any(c0.values()) else None
    filler = None
    if weights is None:
        filler = legal_names([_FILLER], str, taken)[_FILLER]
        inflow = sum(d.constant for d in directions if not d.consumed)
        c0[filler] = _FILLER_EXCESS * (sum(c0.values()) or inflow or 1.0)
        weights = dict.fromkeys(c0, 1.0)
        directions = [_balanced(direction, filler) for direction in directions]
        warnings.warn(
            f"{path}: Cantera conserves mass and these steps do not, so the inert '{filler}' makes "
            f"up the difference; results hold while its {c0[filler]:g} mol/L last",
            KinscoutWarning,
            stacklevel=4,
        )
    original = {legal: name for name, legal in names.items() if legal != name}
    density = sum(c0[name] * weights[name] for name in c0)
    fractions = {_Name(name): c * weights[name] / density for name, c in c0.items() if c}
    document = {
        "description": (
            f"Rate constants at {snapshot.temperature:g} K. Use a reactor of constant volume with "
            "its energy equation off. The element and the thermodynamic data are placeholders."
        ),
        "generator": "kinscout",
        "kinscout-format-version": FORMAT_VERSION,
        "elements": [{"symbol": _ELEMENT, "atomic-weight": 1.0}],
        "phases": [
            {
                "name": "network",
                "thermo": "ideal-gas",
                "elements": [_ELEMENT],
                "species": "all",
                "kinetics": "gas",
                "reactions": "all" if directions else "none",
                "state": {"T": snapshot.temperature, "density": density, "Y": fractions},
            }
        ],
        "species": [
            {
                "name": _Name(name),
                "composition": {_ELEMENT: weight},
                "thermo": {"model": "constant-cp", "cp0": 3e4},
                **({"note": _Name(original[name])} if name in original else {}),
            }
            for name, weight in weights.items()
        ],
        "reactions": list(_reactions(directions, filler)),
    }
    with replacing(path) as file:
        style: dict[str, Any] = {"default_flow_style": None, "width": 10**6, "allow_unicode": True}
        yaml.dump(document, file, _Dumper, sort_keys=False, **style)


def _legalise(name: str) -> str:
    """Cantera splits equations at spaces, and takes `(+` for the start of a third body."""
    return re.sub(r"\s|(?<=^\()(?=\+)|(?<=<)(?==)|(?<==)(?=>)", "_", name)


def _directions(snapshot: Snapshot, names: dict[str, str]) -> Iterator[_Direction]:
    """Each direction is a reaction of its own, with the fixed species folded into its constant."""
    species = snapshot.network.species
    for id, reaction in snapshot.network.reactions.items():
        sides = reaction.reactants, reaction.products
        free = [tuple((names[n], c) for n, c in side if not species[n].fixed) for side in sides]
        for way, constant in enumerate(snapshot.constants[id]):
            for name, count in sides[way]:
                constant *= math.prod([float(species[name].c0)] * count * species[name].fixed)
            if not math.isfinite(constant):
                raise InputError(f"the rate constant of {reaction.equation} overflows")
            if constant and dict(free[0]) != dict(free[1]):
                yield _Direction(f"{id} reverse" if way else id, free[way], free[1 - way], constant)


def _conserved_weights(directions: list[_Direction], names: list[str]) -> dict[str, float] | None:
    """Positive weights that every step conserves, if there are any."""
    column = {name: index for index, name in enumerate(names)}
    changes = sparse.dok_array((len(directions) + 1, len(names)))
    for row, direction in enumerate(directions):
        for sign, side in ((-1, direction.consumed), (1, direction.formed)):
            for name, count in side:
                changes[row, column[name]] += sign * count
    zeros = np.zeros(changes.shape[0])
    result = linprog(np.ones(len(names)), A_eq=changes.tocsr(), b_eq=zeros, bounds=(1, 1e6))
    return dict(zip(names, result.x.round(12).tolist(), strict=True)) if result.success else None


def _balanced(direction: _Direction, filler: str) -> _Direction:
    gain = order(direction.formed) - order(direction.consumed)
    if gain > 0:
        return direction._replace(consumed=(*direction.consumed, (filler, gain)))
    return direction._replace(formed=(*direction.formed, (filler, -gain))) if gain else direction


def _reactions(directions: list[_Direction], filler: str | None) -> Iterator[dict[str, Any]]:
    repeats = Counter(map(_proportions, directions))
    for direction in directions:
        entry: dict[str, Any] = {
            "equation": _Name(
                f"{format_side(direction.consumed)} => {format_side(direction.formed)}"
            ),
            "id": _Name(direction.id),
            "type": "elementary",  # or a catalyst on both sides is taken for a third body
            "rate-constant": {"A": direction.constant, "b": 0.0, "Ea": 0.0},
        }
        if filler and filler in dict(direction.consumed):
            entry["orders"] = {_Name(filler): 0.0}
        if repeats[_proportions(direction)] > 1:
            entry["duplicate"] = True
        yield entry


def _proportions(direction: _Direction) -> tuple[frozenset[tuple[str, int]], ...]:
    """To Cantera, `2 A => 2 B` is a duplicate of `A => B`."""
    sides = direction.consumed, direction.formed
    divisor = math.gcd(*(count for side in sides for _, count in side))
    return tuple(frozenset((name, count // divisor) for name, count in side) for side in sides)
