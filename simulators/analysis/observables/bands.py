"""Concentrations over time, with the ensemble's interval."""

import numpy as np

from network_store import Network
from network_store.intervals import interval
from network_store.model.network import SOLVENT_FROM, Floats
from network_store.model.recipes import Recipe
from simulators.analysis.observables.timing import log_times
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.results.analysis import ConcentrationBands
from simulators.kinetics.integrator import Integrator

DRAWN_MEMBERS = 513  # the start of a Sobol sequence is even enough for a picture
_EVEN_POINTS, _LOG_POINTS = 121, 160
_PER_GROUP = 5  # species
_VISIBLE = 0.01  # of the largest change
_ONSET = 0.15  # of the largest change; the times start two decades before it is reached
_EXCESS = 10  # times the largest change
_LASTING = 0.1  # A product keeps this share of its largest change until the end.


def linear_times(t_max: float, recipe: Recipe) -> Floats:
    """For a picture: even, with both sides of each break and what follows closely on it."""
    starts = np.array([0.0, *recipe.breaks(t_max)])
    close = (starts[:, None] + t_max * np.geomspace(1e-5, 1e-2, 8)).ravel()
    times = [np.linspace(0, t_max, _EVEN_POINTS), starts, np.nextafter(starts, 0), close]
    return np.unique(np.minimum(np.concatenate(times), t_max))


def solve_bands(
    networks: list[Network],
    options: AnalysisOptions,
    is_drawn: bool,
    substrate: str | None,
    product: str | None,
    highs: dict[str, float],
) -> ConcentrationBands | None:
    """A coarse integration chooses the species and the times, and a second one gives the bands.

    `networks` has one network for each stage. `highs` holds the upper limit of each product's
    final concentration. Returns None if no species changes.
    """
    first, t_max = networks[0], options.t_max
    plain = AnalysisOptions.of(first, t_max, options.temperature, options.tolerance)

    def solve(network: Network, times: Floats) -> tuple[Floats, int]:
        """Return [nominal, low and high; time; species] and the number of unsolved members."""
        model = plain.model(network)
        constants = model.constants[: DRAWN_MEMBERS if is_drawn else None]
        solved = Integrator(model, plain.accuracy).solve(constants, times)
        if 0 in solved.failures:
            raise RuntimeError(f"the nominal member was not solved: {solved.failures[0]}")
        values = np.delete(solved.concentrations, list(solved.failures), axis=0)
        return np.array([values[0], *interval(values, options.interval)]), len(solved.failures)

    coarse_times = log_times(t_max, plain.breaks)
    coarse = np.concatenate([solve(network, coarse_times)[0] for network in networks])
    change = np.abs(coarse - coarse[0, 0]).max(axis=0)
    reactants, products = _by_change(first, change.max(axis=0), substrate, product, highs)
    groups = reactants[:_PER_GROUP], products[:_PER_GROUP]
    if not (columns := groups[0] + groups[1]):
        return None
    moved = change[:, columns].max(axis=1)
    onset = coarse_times[max(1, int(np.argmax(moved > _ONSET * moved.max())))]
    times = np.geomspace(min(onset / 100, t_max / 1e3), t_max, _LOG_POINTS)
    if first.recipe:
        times = linear_times(t_max, first.recipe)
    tables, unsolved = zip(*(solve(network, times) for network in networks), strict=True)
    curves = [table.transpose(2, 0, 1)[columns] for table in tables]
    omitted = len(reactants) + len(products) - len(columns)
    return ConcentrationBands(times, *groups, curves, omitted, max(unsolved))


def _by_change(
    network: Network,
    change: Floats,
    substrate: str | None,
    product: str | None,
    highs: dict[str, float],
) -> tuple[list[int], list[int]]:
    """Rank the reactants and the products. Solvents and excess reagents would flatten the rest."""
    names = list(network.species)
    c0 = np.array([0.0 if name == substrate else s.c0 for name, s in network.species.items()])
    change = np.where(c0 >= SOLVENT_FROM, 0.0, change)
    change = np.where(c0 > _EXCESS * change.max(), 0.0, change)
    largest = np.argsort(-change, kind="stable").tolist()
    leading = [names.index(name) for name in (product, substrate, *highs) if name]
    visible = [i for i in largest if change[i] > _VISIBLE * change.max()]
    order = dict.fromkeys([i for i in leading if change[i] > 0] + visible)
    # A product that is mostly gone by the end is better seen among the intermediates.
    products = [i for i in order if highs.get(names[i], 0.0) > _LASTING * change[i]]
    return [i for i in order if i not in products], products
