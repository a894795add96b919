"""Catalysts: building blocks that are conserved, and go round while something else changes."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from network_store.model.network import Floats
from simulators.analysis.options import SOLVENT_FROM
from simulators.analysis.roles.flux_graph import IDLE, FluxGraph, NetReaction

_SLOWER = (1.0, 1e-4, 1e-8)  # turnovers; a sluggish cycle is looked for only if there is no other
_SCARCE = 0.2  # of the largest supply
_OFTEN = 100  # times that a dormant form is left again
_MOST_TRIED, _BUSIEST = 20, 4  # starting species, and others


class Catalyst(NamedTuple):
    name: str
    weights: Floats  # [species]: how many times each holds it
    turnover: float  # mol/L that have gone round


def choose_catalysts(flux_graph: FluxGraph, named: str | None, spared: set[str]) -> list[Catalyst]:
    """The one to report comes first."""
    found = _find_catalysts(flux_graph, spared)
    if named is None:
        # Where all that forms is one catalyst or another, those are the products.
        catalytic = sum((each.weights for each in found), 0 * flux_graph.gain) > 0
        is_open = any(each.fixed for each in flux_graph.network.species.values())
        return found if is_open or (flux_graph.gain[~catalytic] > 0).any() else []
    column = flux_graph.column[named]
    own = next(
        (each.weights / each.weights[column] for each in found if each.weights[column]), None
    )
    if own is None:
        own = _pool_of(flux_graph, named, flux_graph.supply[column], spared)
    # A pool that takes in all that forms is a reagent's, whatever it is called.
    if own is None or not own[column] or not (np.maximum(flux_graph.gain, 0) * (own == 0)).any():
        own = np.where(np.arange(len(flux_graph.names)) == column, 1.0, 0.0)
    return [Catalyst(named, own, np.inf), *found]


def _find_catalysts(flux_graph: FluxGraph, spared: set[str]) -> list[Catalyst]:
    """First the one that is in most of the steps, as a metal is beside its ligand.

    None holds a species of `spared`.
    """
    species, supply = (
        flux_graph.network.species,
        dict(zip(flux_graph.names, flux_graph.supply, strict=True)),
    )
    starting = sorted(
        (n for n, s in species.items() if supply[n] and not s.fixed), key=supply.__getitem__
    )
    # A precatalyst's own pool may be that of the ligand it sheds, so busy species are tried too.
    used: dict[str, float] = defaultdict(float)
    for run in flux_graph.runs:
        for name, _ in run.consumed:
            used[name] += run.net
    busy = sorted(
        (n for n in used if not supply[n] and not species[n].fixed), key=lambda n: -used[n]
    )
    found: list[Catalyst] = []
    for name in [*starting[:_MOST_TRIED], *busy[:_BUSIEST]]:
        if name not in spared and not any(each.weights[flux_graph.column[name]] for each in found):
            found += filter(None, [_as_catalyst(flux_graph, name, spared)])
    return sorted(found, key=lambda each: -float(f"{_involvement(flux_graph, each):.3g}"))


def _involvement(flux_graph: FluxGraph, catalyst: Catalyst) -> float:
    holds = dict(zip(flux_graph.names, catalyst.weights > 0, strict=True))
    return sum(run.net for run in flux_graph.runs if any(holds[name] for name, _ in run.consumed))


def _pool_of(flux_graph: FluxGraph, name: str, amount: float, spared: set[str]) -> Floats | None:
    """The fewest species that between them keep all of it, as far as steps of this size go."""
    cost, balances = (
        flux_graph.supply / (flux_graph.supply.max() or 1.0) + 1e-3,
        flux_graph.balances(amount),
    )
    cost[flux_graph.column[name]] = 0.0
    return balances.cheapest(cost, dict.fromkeys(spared, 0.0) | {name: 1.0}, lasting=True)


def _as_catalyst(flux_graph: FluxGraph, form: str, spared: set[str]) -> Catalyst | None:
    """The one that has this form. It goes by the starting species that brings most of it."""
    size = max(flux_graph.supply[flux_graph.column[form]], flux_graph.peak[flux_graph.column[form]])
    for share in _SLOWER:
        weights = _pool_of(flux_graph, form, share * size, spared)
        if weights is None or not weights @ flux_graph.supply:
            return None
        source = int((weights * flux_graph.supply).argmax())
        name, weights = flux_graph.names[source], weights / weights[source]
        if flux_graph.supply[source] >= max(SOLVENT_FROM, flux_graph.supply.max()):
            return None
        runs = [run for run in flux_graph.runs if run.net >= IDLE * share * size]
        turnover, on_cycle = _cycle(flux_graph, runs, weights)
        if turnover:
            found = Catalyst(name, weights, turnover)
            lasts = _lasts(flux_graph, name, weights, turnover, on_cycle)
            return found if lasts and not _is_bulk(flux_graph, found, on_cycle) else None
    return None


def _is_bulk(flux_graph: FluxGraph, found: Catalyst, on_cycle: set[str]) -> bool:
    """A fuel that leaves chain carriers behind, or a bath gas with a side cycle."""
    supply, outside = flux_graph.supply[flux_graph.column[found.name]], found.weights == 0
    if found.turnover >= supply or any(each.fixed for each in flux_graph.network.species.values()):
        return False
    if found.name in on_cycle:
        made = (flux_graph.gain * outside).max()
        return bool(supply == flux_graph.supply.max() and found.turnover < made / 2)
    return bool(supply > _SCARCE * flux_graph.supply[(flux_graph.gain * outside).argmin()])


def _lasts(
    flux_graph: FluxGraph, name: str, weights: Floats, turnover: float, on_cycle: set[str]
) -> bool:
    """A reagent may catalyse a side reaction too, but far more of it is used up."""
    off_cycle = [
        n for n, w in zip(flux_graph.names, weights, strict=True) if w and n not in on_cycle
    ]
    gone = {n: max(flux_graph.gain_of(n), 0.0) * weights[flux_graph.column[n]] for n in off_cycle}
    fixed = any(each.fixed for each in flux_graph.network.species.values())
    scarce = (
        fixed or flux_graph.supply[flux_graph.column[name]] <= _SCARCE * flux_graph.supply.max()
    )
    resting = {
        name
        for run in (flux_graph.runs if scarce else ())
        for name, _ in run.formed
        if name in gone and run.exchanged >= _OFTEN * flux_graph.gain_of(name)
    }
    used_up = sum(amount for n, amount in gone.items() if n not in resting)
    return bool(turnover >= used_up and turnover >= 1e-3 * sum(gone.values()))


def _cycle(
    flux_graph: FluxGraph, runs: list[NetReaction], weights: Floats
) -> tuple[float, set[str]]:
    """What passes through steps that together leave the pool as it was and make something."""
    pool = {name for name, weight in zip(flux_graph.names, weights, strict=True) if weight}
    runs = [run for run in runs if any(name in pool for name, _ in run.consumed)]
    names = list(dict.fromkeys(name for run in runs for name, _ in run.consumed + run.formed))
    row, changes = {name: i for i, name in enumerate(names)}, np.zeros((len(names), len(runs)))
    for index, run in enumerate(runs):
        for sign, side in ((-1, run.consumed), (1, run.formed)):
            for name, count in side:
                changes[row[name], index] += sign * count
    inside = np.array([name in pool for name in names], dtype=bool)
    made = np.maximum(changes[~inside], 0.0).sum(axis=0)
    if not made.any():
        return 0.0, set()
    # In units of the largest step that could be part of a cycle, so that a slow one still shows.
    nets = np.array([run.net for run in runs])
    for unit in np.unique(10.0 ** (4 * np.ceil(np.log10(nets) / 4)))[::-1]:
        bounds = [(0.0, min(net / unit, 1e4)) for net in nets]
        result = linprog(-made, A_eq=changes[inside], b_eq=np.zeros(inside.sum()), bounds=bounds)
        amounts = result.x if result.success else 0 * nets
        if (formed := (changes[~inside] @ amounts).max()) > 1e-5:
            going = (run for run, x in zip(runs, amounts, strict=True) if x > 1e-3 * formed)
            return float(formed * unit), {name for run in going for name, _ in run.consumed} & pool
    return 0.0, set()
