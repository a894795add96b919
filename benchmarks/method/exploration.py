"""Activations against early stops, for each rule over its whole range of settings.

A rule scores the unexplored species; the best is activated until no score passes a threshold.
So one exploration gives the outcome at every threshold.
"""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import COLOURS, TEMPERATURE, given_networks, on_all_cores, print_table
from benchmarks.method.in_memory import explore, solutions_in
from network_store import Network, read_network
from network_store.model.network import Floats
from simulators import generate_network
from simulators.analysis.options import AnalysisOptions
from simulators.kinetics.formation_rates import formation_rates
from simulators.kinetics.model import build_model

SEEDS = range(5000, 5300)  # the rules were developed on seeds below 1000
THRESHOLDS = 10.0 ** np.arange(2, -14.1, -0.25)
FASTEST = 6.2e12  # kT/h


class View(NamedTuple):
    """A partly explored network. Arrays cover the full network's species."""

    y: Floats  # [member, time, species]
    amount: Floats  # [member, species]: integrated formation rate
    exposure: Floats  # [member, species]: integrated concentration
    rate_ratio: Floats  # [species]
    error: float  # against the full network, in the worst member


def _through_an_exit(view: View) -> Floats:
    """What would leak if the species had an unseen exit at 1e9 /s: the sensitivity to one."""
    drained = 1e9 * view.exposure
    return np.asarray((view.amount * drained / (view.amount + drained + 1e-300)).max(axis=0))


RULES: dict[str, Callable[[View], Floats]] = {
    "integrated flux (kinscout)": lambda view: view.amount.max(axis=0),
    "flux, or lingering as a trace catalyst could": lambda v: np.maximum(
        v.amount, 1e-3 * v.exposure
    ).max(axis=0),
    "sensitivity to an unseen exit": _through_an_exit,
    "rate ratio (as in RMG)": lambda view: view.rate_ratio,
    "concentration (as in Chemoton)": lambda view: view.y.max(axis=(0, 1)),
}


class Case:
    def __init__(self, full: Network, t_max: float):
        self.full, self.options = (
            full,
            AnalysisOptions.of(full, t_max, TEMPERATURE, time_points=120),
        )
        self.names = list(full.species)
        self.reactants = [index for index, s in enumerate(full.species.values()) if s.c0 > 0]
        self._sides = {
            r.id: [
                {self.names.index(name) for name, _ in side} for side in (r.reactants, r.products)
            ]
            for r in full.reactions.values()
        }
        self._truth = solutions_in(full, full, self.options)
        self._views: dict[tuple[str, ...], View] = {}

    def view(self, tried: Callable[[set[int]], bool]) -> View:
        ids = tuple(id for id, sides in self._sides.items() if any(map(tried, sides)))
        if ids not in self._views:
            self._views[ids] = self._solve(self.full.subnetwork(ids))
        return self._views[ids]

    def _solve(self, part: Network) -> View:
        options, model = self.options, build_model(part, TEMPERATURE)
        y, columns = (
            solutions_in(self.full, part, options),
            [self.names.index(n) for n in part.species],
        )
        own, members = y[:, :, columns], list(range(len(part.members)))
        amount = np.zeros((len(members), len(self.names)))
        amount[:, columns] = formation_rates(
            model, own, members, [*range(len(columns))], options.durations
        )[:, 1]
        # A species' net rate against the root of the summed squares of all, at its highest.
        rates = np.diff(y, axis=1) / np.diff(options.times)[:, None]
        ratio = rates / (np.linalg.norm(rates, axis=2, keepdims=True) + 1e-300)
        error = options.error_metric(()).between(y, self._truth).max()
        exposure = np.einsum("mts,t->ms", y, options.durations)
        return View(y, amount, exposure, ratio.max(axis=(0, 1)), float(error))

    def sweep(self, rule: Callable[[View], Floats]) -> Floats:
        """[threshold, activations and stopped early]"""
        active, course = set(self.reactants), []
        while not course or course[-1][0] > THRESHOLDS[-1]:
            view = self.view(active.issuperset)
            score = rule(view).copy()
            score[list(active)] = 0
            course.append((score.max(), view.error > self.options.tolerance))
            active.add(int(score.argmax()))
        stops = [next(n for n, (score, _) in enumerate(course) if score <= t) for t in THRESHOLDS]
        return np.array([[n, course[n][1]] for n in stops], dtype=float)

    def breadth_first(self) -> Floats:
        """The same, by the number of layers."""
        active, rows = set(self.reactants), []
        for _ in THRESHOLDS:
            view = self.view(active.issuperset)
            rows.append([len(active) - len(self.reactants), view.error > self.options.tolerance])
            active |= set(np.flatnonzero(view.amount.max(axis=0) > 0).tolist())
        return np.array(rows, dtype=float)

    def with_pair_threshold(self, threshold: float, for_pairs: float) -> list[float]:
        """Trials and stopped early, if a pair is tried only once it could pass `for_pairs`."""
        active, pairs = set(self.reactants), set[frozenset[int]]()

        def tried(side: set[int]) -> bool:
            return side <= active and (len(side) < 2 or side in pairs)

        while True:
            view = self.view(tried)
            order, y = sorted(active), view.y[:, :, sorted(active)]
            meeting = (
                np.einsum("mti,mtj,t->mij", y, y, self.options.durations).max(axis=0) * FASTEST
            )
            due = {
                frozenset((order[i], order[j]))
                for i, j in np.argwhere(meeting >= for_pairs)
                if i < j
            }
            score = view.amount.max(axis=0)
            score[order] = 0
            if due - pairs:
                pairs.update(due)
            elif score.max() > threshold:
                active.add(int(score.argmax()))
            else:
                return [2 * len(active) + len(pairs), view.error > self.options.tolerance]


PAIR_THRESHOLDS = (0.0, 1e-5, 1e-2)
OWN = {
    "kinscout's default": {},
    "knowing the full network, eta on the peak rate": {
        "stopping": "full-network",
        "ranking": "peak-rate",
    },
    "knowing the full network, eta on the integrated flux": {
        "stopping": "full-network",
        "ranking": "flux",
    },
}


def _measure(t_max: float, source: int | Path) -> tuple[Floats, Floats, Floats]:
    full = read_network(source) if isinstance(source, Path) else generate_network(source, members=6)
    case = Case(full, t_max)
    strict = AnalysisOptions.of(full, t_max, TEMPERATURE, time_points=120, confidence=1.0)
    own = []
    for settings in OWN.values():
        state = explore(full, strict, **settings)
        active = {case.names.index(name) for name in state.active}
        own.append([state.activated, case.view(active.issuperset).error > strict.tolerance])
    pairs = [case.with_pair_threshold(1e-3 * strict.tolerance, each) for each in PAIR_THRESHOLDS]
    return (
        np.array([*map(case.sweep, RULES.values()), case.breadth_first()]),
        np.array(own),
        np.array(pairs),
    )


def run(options: Namespace) -> None:
    results = on_all_cores(partial(_measure, options.t_max), given_networks(options) or SEEDS)
    curves, own, pairs = (
        np.mean([result[part] for result in results], axis=0) for part in range(3)
    )
    names = [*RULES, "breadth first"]

    def cheapest(curve: Floats, early: float) -> str:
        return (
            f"{curve[curve[:, 1] <= early, 0].min():.1f}" if curve[:, 1].min() <= early else "never"
        )

    print(f"{len(results)} networks\n")
    print_table(
        ["activations at the best setting with early stops of at most", "5 %", "2 %", "1 %"],
        [
            [name, *(cheapest(curve, early) for early in (0.05, 0.02, 0.01))]
            for name, curve in zip(names, curves, strict=True)
        ],
    )
    print_table(
        ["kinscout itself", "activations", "early stops"],
        [[n, c, f"{e:.1%}"] for n, (c, e) in zip(OWN, own, strict=True)],
    )
    print_table(
        ["threshold for pairs, mol/L", "trials", "early stops"],
        [[t, c, f"{e:.1%}"] for t, (c, e) in zip(PAIR_THRESHOLDS, pairs, strict=True)],
    )
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.add_subplot(
        xlabel="species activated, mean", ylabel="runs that stop too early (%)"
    )
    for name, curve, colour, marker in zip(names, curves, COLOURS, "osD^v*", strict=False):
        axes.plot(
            curve[:, 0], 100 * curve[:, 1], marker=marker, markersize=4, color=colour, label=name
        )
    axes.plot(own[0, 0], 100 * own[0, 1], "kP", markersize=10, label="kinscout's default")
    axes.set(
        ylim=(-0.4, 15), xlim=(8, None), title=f"{len(results)} networks; lower left is better"
    )
    axes.grid(alpha=0.3)
    axes.legend(fontsize=9)
    figure.savefig(options.out / "exploration.png", dpi=130)
