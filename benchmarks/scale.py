"""Time and peak memory against size. Each solver gets a process of its own and a time limit."""

import multiprocessing
import resource
import tempfile
import time
from argparse import Namespace
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.harness import TEMPERATURE, given_networks, print_table
from network_store import read_network, write_network
from network_store.network import Floats
from simulators import generate_network, simulate
from simulators.kinetics.model import build_model

PEERS = {"LSODA": peers.lsoda, "sparse BDF": peers.sparse_bdf, "libRoadRunner": peers.libroadrunner}
PEER_SECONDS = 60.0  # at least; or three times ours for a member
ROADRUNNER_UP_TO = 4000  # reactions; building a larger model takes longer than the limit


def run(options: Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        paths = given_networks(options)
        for size in () if paths else (500, 2000, 10_000):
            paths.append(Path(scratch, str(size)))
            write_network(generate_network(0, reactions=size, members=8), paths[-1])
        header = [
            "network",
            "species",
            "reactions",
            "members",
            "CPU s for a member",
            "peak MB",
            "fastest peer",
        ]
        print_table(header, (_row(path, options.t_max) for path in paths))


def _row(path: Path, t_max: float) -> list[object]:
    network, times = read_network(path), np.geomspace(1e-9, t_max, 15)
    context = multiprocessing.get_context("spawn")
    with context.Pool(1) as pool:
        seconds, megabytes, nominal = pool.apply(_ours, (path, times))
    finished, limit = {}, max(PEER_SECONDS, 3 * seconds)
    for name in PEERS:
        if name == "libRoadRunner" and len(network.reactions) > ROADRUNNER_UP_TO:
            continue
        with context.Pool(1) as pool:
            try:
                theirs, y = pool.apply_async(_peer, (name, path, times)).get(limit)
            except (multiprocessing.TimeoutError, RuntimeError):
                continue
        if np.abs(y - nominal).sum(axis=1).max() < 1e-3 * nominal[0].sum():
            finished[name] = theirs
    best = min(finished, key=finished.__getitem__, default=None)
    peer = f"{finished[best]:.3g} s ({best})" if best else f"none agrees within {limit:.0f} s"
    sizes = len(network.species), len(network.reactions), len(network.members)
    return [path.name, *sizes, seconds, megabytes, peer]


def _ours(path: Path, times: Floats) -> tuple[float, int, Floats]:
    simulate(generate_network(0, reactions=5), times)
    network, start = read_network(path), time.process_time()
    result = simulate(network, times)
    if result.failures:
        raise RuntimeError(f"{path}: {result.failures}")
    seconds = (time.process_time() - start) / len(network.members)
    return (
        seconds,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10,
        result.concentrations[0],
    )


def _peer(name: str, path: Path, times: Floats) -> tuple[float, Floats]:
    model = build_model(read_network(path), TEMPERATURE)
    solve, start = PEERS[name](model), time.process_time()
    y = solve(0, times, 1e-4, 1e-12 * model.c0.max())
    return time.process_time() - start, y
