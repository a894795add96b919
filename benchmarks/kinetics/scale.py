"""A member's cost against size, beside CVODE with GMRES."""

import multiprocessing
import os
import time
from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import COLOURS, TEMPERATURE, cpu_seconds, given_networks, print_table
from benchmarks.kinetics import peers
from network_store import Network, read_network
from network_store.energies.uncertainty import with_members
from network_store.model.network import Floats
from simulators import generate_network, simulate
from simulators.kinetics.model import build_model

PEER_SECONDS = 20.0
# The times of Loman et al., PLoS Comput. Biol. 2023, for their networks
ENDS = {"multisite2": 2.0, "egfr_net": 10.0, "BCR": 1000.0, "fceri_gamma2": 150.0}


def run(options: Namespace) -> None:
    cases = [(path.name, read_network(path)) for path in given_networks(options)]
    cases += [("random", generate_network(0, reactions=n, members=1)) for n in (100, 30_000)]
    cases = sorted(
        (c for c in cases if len(c[1].reactions) >= 100), key=lambda c: len(c[1].reactions)
    )
    simulate(cases[0][1], [1.0])
    rows = [_row(name, network, options.t_max) for name, network in cases]
    print_table(["network", "species", "reactions", "CPU s", "error", "the peer, CPU s"], rows)
    _plot(rows, options.out / "scale.png")


def _row(name: str, network: Network, t_max: float) -> list[object]:
    network = with_members(network, [0])
    times = np.linspace(0.1, 1, 10) * ENDS[name] if name in ENDS else np.geomspace(1e-9, t_max, 15)
    exact = simulate(network, times, rtol=1e-6).concentrations[0]
    seconds = cpu_seconds(partial(simulate, network, times), 2)
    error = _error(simulate(network, times).concentrations[0], exact)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            theirs = pool.apply_async(_peer, (network, times, exact)).get(PEER_SECONDS)
        except multiprocessing.TimeoutError:
            theirs = None
    name = name if name in ENDS else "random"
    return [name, len(network.species), len(network.reactions), seconds, error, theirs or "fails"]


def _error(y: Floats, exact: Floats) -> float:
    return float(np.abs(y - exact).sum(axis=1).max() / 2 / exact[-1].sum())


def _peer(network: Network, times: Floats, exact: Floats) -> float | None:
    """At its loosest tolerance that comes within 1e-4 of the total concentration."""
    for stream in (1, 2):  # this process is the peer's alone, and CVODE prints as it fails
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    model = build_model(network, TEMPERATURE)
    solve = peers.krylov(model)
    for rtol in (1e-3, 1e-4, 1e-5, 1e-6):
        start = time.process_time()
        try:
            y = solve(0, times, rtol, 1e-4 * rtol * model.c0[model.c0 > 0].min())
        except RuntimeError:
            continue
        if _error(y, exact) <= 1e-4:
            return time.process_time() - start
    return None


def _plot(rows: list[list], path: Path) -> None:
    figure = Figure((6.4, 4), layout="constrained")
    axes = figure.subplots()
    for is_random, marker, kind in ((True, "o", "random, stiff"), (False, "s", "signalling")):
        own = [row for row in rows if (row[0] == "random") == is_random]
        for column, colour, solver in (
            (3, COLOURS[0], "kinscout"),
            (5, COLOURS[1], "CVODE and GMRES"),
        ):
            if points := [(row[2], row[column]) for row in own if row[column] != "fails"]:
                style = {"ls": "--" if is_random else "-", "label": f"{solver}: {kind}"}
                axes.loglog(*zip(*points, strict=True), marker=marker, color=colour, **style)
    if failed := [row[2] for row in rows if row[5] == "fails"]:
        label = f"CVODE and GMRES: no answer within {PEER_SECONDS:g} s"
        axes.plot(failed, [PEER_SECONDS] * len(failed), "x", color=COLOURS[1], label=label)
    axes.set(xlabel="Reactions", ylabel="CPU time for a lone member, s")
    axes.legend(frameon=False, fontsize="small", loc="lower right")
    figure.savefig(path, dpi=130)
