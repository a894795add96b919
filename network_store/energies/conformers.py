"""Conformers in fast equilibrium, as one species."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from network_store.errors import InputError
from network_store.model.equations import Side, make_side
from network_store.model.network import Floats, Network, Reaction, Species
from network_store.model.rates import log_constants, side_curve
from network_store.model.temperature_curves import Curve, compact, pool
from network_store.units import GAS_CONSTANT


def merge_conformers(network: Network, groups: Mapping[str, str], temperature: float) -> Network:
    """`groups` gives the group of each conformer. Steps within a group go.

    A group's free energy is that of its partition function. With the transition states left where
    they are, each step then runs at its conformer's share of the group: Curtin and Hammett.
    """
    rt, merged = GAS_CONSTANT * temperature, network.blank()
    conformers: dict[str, list[Species]] = defaultdict(list)
    for name, species in network.species.items():
        conformers[groups.get(name, name)].append(species)
    shares: dict[str, Floats] = {}
    penalties: dict[str, Curve | None] = {}  # -RT ln of the share, at any temperature
    for group, own in conformers.items():
        if len(own) == 1:
            merged.add_species(replace(own[0], name=group))
            continue
        logs = -_energies(group, own, groups) / rt
        total = np.logaddexp.reduce(logs, axis=0)
        shares |= zip((each.name for each in own), np.exp(logs - total), strict=True)
        lowest, c0 = own[int(logs[:, 0].argmax())], sum(each.c0 for each in own)
        fixed = any(each.fixed for each in own)
        curves = {each.name: side_curve(network, ((each.name, 1),)) for each in own}
        known = [curve for curve in curves.values() if curve is not None]
        pooled = pool(known) if len(known) == len(own) else None
        penalties |= {
            n: None if pooled is None or c is None else c - pooled for n, c in curves.items()
        }
        lowest = replace(lowest, curve=None if pooled is None else compact(pooled))
        merged.add_species(replace(lowest, name=group, c0=c0, energy=-rt * total, fixed=fixed))

    def penalised(curve: Curve | None, side: Side) -> Curve | None:
        for name, count in (term for term in side if term[0] in penalties):
            penalty = penalties[name]
            curve = None if curve is None or penalty is None else compact(curve + count * penalty)
        return curve

    def share(side: Side) -> Floats:
        return np.asarray(np.prod([shares[n] ** k for n, k in side if n in shares], axis=0))

    for step in network.reactions.values():
        left, right = _sides(step, groups)
        if sorted(left) == sorted(right):
            continue
        if step.kf is not None and step.kr is not None:
            kf, kr = step.kf * share(step.reactants), step.kr * share(step.products)
            forward = penalised(step.curve, step.reactants)
            backward = penalised(step.reverse_curve, step.products)
            step = replace(step, kf=kf, kr=kr, curve=forward, reverse_curve=backward)
        merged.add_reaction(replace(step, reactants=left, products=right))
    return merged


def slow_interconversions(
    network: Network, groups: Mapping[str, str], temperature: float
) -> Iterator[tuple[Reaction, Reaction]]:
    """Steps within a group that are no faster than a first-order step out of the same conformer."""
    inside, fastest = [], dict[Side, tuple[float, Reaction]]()
    for step in network.reactions.values():
        left, right = _sides(step, groups)
        logs = log_constants(network, step, temperature)[:, 0].tolist()
        for side, log in zip((step.reactants, step.products), logs, strict=True):
            if sorted(left) == sorted(right):
                inside.append((side, log, step))
            elif log > fastest.get(side, (-np.inf,))[0]:
                fastest[side] = log, step
    for side, log, step in inside:
        if side in fastest and log < fastest[side][0] + np.log(10):
            yield step, fastest[side][1]


def _sides(step: Reaction, groups: Mapping[str, str]) -> tuple[Side, Side]:
    left, right = (
        make_side((groups.get(name, name), count) for name, count in side)
        for side in (step.reactants, step.products)
    )
    return left, right


def _energies(group: str, own: list[Species], groups: Mapping[str, str]) -> Floats:
    for each in own:
        if each.name not in groups:
            raise InputError(f"'{group}' is a group, and a species that is not in that group")
        if each.energy is None:
            raise InputError(f"'{each.name}' needs an energy, which gives its share of '{group}'")
    masses = [each.mass for each in own if each.mass]
    if masses and max(masses) - min(masses) > 1e-3 * max(masses):
        raise InputError(f"the species of the group '{group}' differ in mass")
    return np.array([each.energy for each in own])
