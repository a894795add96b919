"""CPU time for each member against general solvers, at equal accuracy."""

from argparse import Namespace
from collections import defaultdict
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import (
    COLOURS,
    TEMPERATURE,
    cpu_seconds,
    given_networks,
    print_table,
)
from benchmarks.kinetics import peers
from network_store import Network, read_network
from network_store.energies.uncertainty import with_members
from network_store.model.network import Floats
from simulators import generate_network, simulate
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.comparison import Change, one_at_a_time
from simulators.analysis.sensitivity.morris import screen
from simulators.kinetics.model import build_model

PEERS = {"LSODA": peers.lsoda, "libRoadRunner": peers.libroadrunner}
TOLERANCES = ((1e-3, 1e-12), (1e-4, 1e-12), (1e-5, 1e-14), (1e-6, 1e-18))
ENOUGH = 1e-4  # mol/L
COMPARED = 3  # members

Point = tuple[float, float]
"""Seconds for a member, and the largest delta; infinite if the solver failed."""


def run(options: Namespace) -> None:
    networks = [read_network(path) for path in given_networks(options)]
    networks = networks or [generate_network(seed) for seed in range(20)]
    times = np.geomspace(1e-9, options.t_max, 15)
    points: dict[str, list[list[Point]]] = defaultdict(list)
    own = []
    for network in networks:
        reference = simulate(network, times, rtol=1e-8, atol=1e-22).concentrations[:COMPARED]
        for name, prepare in PEERS.items():
            solve = prepare(build_model(network, TEMPERATURE))
            points[name].append([_peer(solve, times, reference, *pair) for pair in TOLERANCES])
        points["kinscout"].append([_ours(network, times, reference, *pair) for pair in TOLERANCES])
        points["default"].append([_ours(network, times, reference, None, None)])
        own.append(_other_uses(network, times, options.t_max))
    results = {name: np.array(values) for name, values in points.items()}
    default = results["default"][:, 0]
    rows = [
        ["kinscout", 1e3 * np.median(default[:, 0]), "1", int((default[:, 1] > ENOUGH).sum()), 0]
    ]
    lone = []
    for name in PEERS:
        seconds, error = results[name].transpose(2, 0, 1)
        best = np.where(error <= ENOUGH, seconds, np.inf).min(axis=1)
        solved = np.isfinite(best)
        ratio = np.median((best / default[:, 0])[solved])
        rows.append(
            [
                name,
                1e3 * np.median(best[solved]),
                ratio,
                int((~solved).sum()),
                int(np.isinf(error).sum()),
            ]
        )
        lone.append(best)
    header = [
        "solver",
        "ms for a member",
        "against kinscout",
        "networks not within 1e-4",
        "runs that failed",
    ]
    print_table(header, rows)
    alone, many_times, morris, knock_outs = np.array(own).T
    print_table(
        ["ratio", "median", "worst"],
        [
            [label, float(np.median(values)), float(values.max())]
            for label, values in {
                "a lone member, against the faster peer": alone / np.min(lone, axis=0),
                "1000 output times, against 15": many_times / default[:, 0],
                "a Morris point, against a member (both 1000 times)": morris / many_times,
                "a knock-out, against a member (both 1000 times)": knock_outs / many_times,
            }.items()
        ],
    )
    _plot(results).savefig(options.out / "work-precision.png", dpi=130)


def _error(y: Floats, reference: Floats) -> float:
    return float(np.nan_to_num(np.abs(y[:COMPARED] - reference).sum(axis=2).max() / 2, nan=np.inf))


def _ours(
    network: Network, times: Floats, reference: Floats, rtol: float | None, atol: float | None
) -> Point:
    work = partial(simulate, network, times, rtol=rtol, atol=atol)
    error = _error(work().concentrations, reference)
    return cpu_seconds(work) / len(network.members), error


def _peer(solve: peers.Solve, times: Floats, reference: Floats, rtol: float, atol: float) -> Point:
    def work() -> Floats:
        return np.array([solve(member, times, rtol, atol) for member in range(len(reference))])

    try:
        error = _error(work(), reference)
    except RuntimeError:
        return np.inf, np.inf
    return cpu_seconds(work, repeats=2) / len(reference), error


def _other_uses(network: Network, times: Floats, t_max: float) -> list[float]:
    """Seconds for each solution: alone, with 1000 times, in Morris screening, as a knock-out."""
    options, model = (
        AnalysisOptions.of(network, t_max, TEMPERATURE),
        build_model(network, TEMPERATURE),
    )
    knock_outs = [Change(2 * r + np.arange(2), np.zeros((1, 2))) for r in range(model.reactions)]
    return [
        cpu_seconds(partial(simulate, with_members(network, [0]), times)),
        cpu_seconds(partial(simulate, network, options.times)) / len(network.members),
        cpu_seconds(partial(screen, network, [0, 1], options, run_here)) / model.reactions,
        cpu_seconds(partial(one_at_a_time, model.select([0]), knock_outs, options, run_here))
        / model.reactions,
    ]


def _plot(results: dict[str, Floats]) -> Figure:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    styles = {"kinscout": "o-", "default": "*", "LSODA": "s-", "libRoadRunner": "^-"}
    for (name, style), colour in zip(styles.items(), (COLOURS[0], *COLOURS), strict=False):
        seconds, error = np.nanmedian(
            np.where(np.isinf(results[name]), np.nan, results[name]), axis=0
        ).T
        label = "kinscout's defaults" if name == "default" else name
        axes.plot(
            error,
            1e3 * seconds,
            style,
            color=colour,
            label=label,
            markersize=12 if style == "*" else 6,
        )
    axes.set(
        xlabel="largest error, delta (mol/L)",
        ylabel="CPU time for a member (ms)",
        title="rtol 1e-6 to 1e-3; medians over the runs that finished",
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, fontsize=9)
    return figure
