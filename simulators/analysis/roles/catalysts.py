"""Catalysts: building blocks that are conserved, and go round while something else changes."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from network_store.model.network import SOLVENT_FROM, Floats
from simulators.analysis.roles.flux_graph import IDLE, FluxGraph, NetReaction

_SLOWER = (1.0, 1e-4, 1e-8)  # turnovers; a sluggish cycle is looked for only if there is no other
_SCARCE = 0.2  # of the largest supply
_OFTEN = 100  # times that a dormant form is left again
_MOST_TRIED, _BUSIEST = 20, 4  # starting species, and others


class Catalyst(NamedTuple):
    name: str
    weights: Floats  # [species]: how many times each holds it
    turnover: float  # mol/L that have gone round


def choose_catalysts(graph: FluxGraph, named: str | None, spared: set[str]) -> list[Catalyst]:
    """The one to report comes first."""
    found = _find_catalysts(graph, spared)
    if named is None:
        # Where all that forms is one catalyst or another, those are the products.
        catalytic = sum((each.weights for each in found), 0 * graph.gain) > 0
        is_open = graph.has_fixed_species
        return found if is_open or (graph.gain[~catalytic] > 0).any() else []
    column = graph.column[named]
    own = next(
        (each.weights / each.weights[column] for each in found if each.weights[column]), None
    )
    if own is None:
        own = _pool_of(graph, named, graph.supply[column], spared)
    # A pool that takes in all that forms is a reagent's, whatever it is called.
    if own is None or not own[column] or not (np.maximum(graph.gain, 0) * (own == 0)).any():
        own = np.where(np.arange(len(graph.names)) == column, 1.0, 0.0)
    return [Catalyst(named, own, np.inf), *found]


def all_forms(graph: FluxGraph, catalyst: Catalyst, product: str | None) -> set[str]:
    """Add to its pool the traces that idle reactions make of it, which would pass for products."""
    forms = set(graph.holders(catalyst.weights))
    least = IDLE * float(catalyst.weights @ graph.supply) * (len(forms) > 1)
    sources: dict[str, set[str]] = defaultdict(set)  # of each trace
    for reaction in graph.reactions:
        if reaction.net < least and len(reaction.formed) == 1:
            ((name, _),) = reaction.formed
            if name != product and graph.made(name) < least and not graph.supply_of(name):
                sources[name].update(dict(reaction.consumed))
    while found := {name for name, own in sources.items() if own & forms} - forms:
        forms |= found
    return forms


def _find_catalysts(graph: FluxGraph, spared: set[str]) -> list[Catalyst]:
    """First the one that is in most of the steps, as a metal is beside its ligand.

    None holds a species of `spared`.
    """
    species, supply = (
        graph.network.species,
        dict(zip(graph.names, graph.supply, strict=True)),
    )
    starting = sorted(
        (n for n, s in species.items() if supply[n] and not s.fixed), key=supply.__getitem__
    )
    # A precatalyst's own pool may be that of the ligand it sheds, so busy species are tried too.
    used: dict[str, float] = defaultdict(float)
    for reaction in graph.reactions:
        for name, _ in reaction.consumed:
            used[name] += reaction.net
    busy = sorted(
        (n for n in used if not supply[n] and not species[n].fixed), key=lambda n: -used[n]
    )
    found: list[Catalyst] = []
    for name in [*starting[:_MOST_TRIED], *busy[:_BUSIEST]]:
        if name not in spared and not any(each.weights[graph.column[name]] for each in found):
            found += filter(None, [_as_catalyst(graph, name, spared)])
    return sorted(found, key=lambda each: -float(f"{_involvement(graph, each):.3g}"))


def _involvement(graph: FluxGraph, catalyst: Catalyst) -> float:
    holds = dict(zip(graph.names, catalyst.weights > 0, strict=True))
    return sum(
        reaction.net
        for reaction in graph.reactions
        if any(holds[name] for name, _ in reaction.consumed)
    )


def _pool_of(graph: FluxGraph, name: str, amount: float, spared: set[str]) -> Floats | None:
    """The fewest species that between them keep all of it, as far as steps of this size go."""
    cost, balances = (
        graph.supply / (graph.supply.max() or 1.0) + 1e-3,
        graph.balances(amount),
    )
    cost[graph.column[name]] = 0.0
    return balances.cheapest(cost, dict.fromkeys(spared, 0.0) | {name: 1.0}, lasting=True)


def _as_catalyst(graph: FluxGraph, form: str, spared: set[str]) -> Catalyst | None:
    """The one that has this form. It goes by the starting species that brings most of it."""
    size = max(graph.supply_of(form), graph.peak[graph.column[form]])
    for share in _SLOWER:
        weights = _pool_of(graph, form, share * size, spared)
        if weights is None or not weights @ graph.supply:
            return None
        source = int((weights * graph.supply).argmax())
        name, weights = graph.names[source], weights / weights[source]
        if graph.supply[source] >= max(SOLVENT_FROM, graph.supply.max()):
            return None
        reactions = [
            reaction for reaction in graph.reactions if reaction.net >= IDLE * share * size
        ]
        turnover, on_cycle = _cycle(graph, reactions, weights)
        if turnover:
            found = Catalyst(name, weights, turnover)
            lasts = _lasts(graph, name, weights, turnover, on_cycle)
            return found if lasts and not _is_bulk(graph, found, on_cycle) else None
    return None


def _is_bulk(graph: FluxGraph, found: Catalyst, on_cycle: set[str]) -> bool:
    """A fuel that leaves chain carriers behind, or a bath gas with a side cycle."""
    supply, outside = graph.supply_of(found.name), found.weights == 0
    if found.turnover >= supply or graph.has_fixed_species:
        return False
    if found.name in on_cycle:
        made = (graph.gain * outside).max()
        return bool(supply == graph.supply.max() and found.turnover < made / 2)
    return bool(supply > _SCARCE * graph.supply[(graph.gain * outside).argmin()])


def _lasts(
    graph: FluxGraph, name: str, weights: Floats, turnover: float, on_cycle: set[str]
) -> bool:
    """A reagent may catalyse a side reaction too, but far more of it is used up."""
    off_cycle = [n for n, w in zip(graph.names, weights, strict=True) if w and n not in on_cycle]
    gone = {n: max(graph.gain_of(n), 0.0) * weights[graph.column[n]] for n in off_cycle}
    fixed = graph.has_fixed_species
    scarce = fixed or graph.supply_of(name) <= _SCARCE * graph.supply.max()
    resting = {
        name
        for reaction in (graph.reactions if scarce else ())
        for name, _ in reaction.formed
        if name in gone and reaction.exchanged >= _OFTEN * graph.gain_of(name)
    }
    used_up = sum(amount for n, amount in gone.items() if n not in resting)
    return bool(turnover >= used_up and turnover >= 1e-3 * sum(gone.values()))


def _cycle(
    graph: FluxGraph, reactions: list[NetReaction], weights: Floats
) -> tuple[float, set[str]]:
    """What passes through steps that together leave the pool as it was and make something."""
    pool = {name for name, weight in zip(graph.names, weights, strict=True) if weight}
    reactions = [
        reaction for reaction in reactions if any(name in pool for name, _ in reaction.consumed)
    ]
    names = list(
        dict.fromkeys(
            name for reaction in reactions for name, _ in reaction.consumed + reaction.formed
        )
    )
    row, changes = {name: i for i, name in enumerate(names)}, np.zeros((len(names), len(reactions)))
    for index, reaction in enumerate(reactions):
        for sign, side in ((-1, reaction.consumed), (1, reaction.formed)):
            for name, count in side:
                changes[row[name], index] += sign * count
    inside = np.array([name in pool for name in names], dtype=bool)
    made = np.maximum(changes[~inside], 0.0).sum(axis=0)
    if not made.any():
        return 0.0, set()
    # In units of the largest step that could be part of a cycle, so that a slow one still shows.
    nets = np.array([reaction.net for reaction in reactions])
    for unit in np.unique(10.0 ** (4 * np.ceil(np.log10(nets) / 4)))[::-1]:
        bounds = [(0.0, min(net / unit, 1e4)) for net in nets]
        result = linprog(-made, A_eq=changes[inside], b_eq=np.zeros(inside.sum()), bounds=bounds)
        amounts = result.x if result.success else 0 * nets
        if (formed := (changes[~inside] @ amounts).max()) > 1e-5:
            going = (
                reaction
                for reaction, x in zip(reactions, amounts, strict=True)
                if x > 1e-3 * formed
            )
            return float(formed * unit), {
                name for reaction in going for name, _ in reaction.consumed
            } & pool
    return 0.0, set()
