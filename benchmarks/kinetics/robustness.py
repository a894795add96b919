"""Failures, drift and errors at default tolerances over many generated members."""

from argparse import Namespace

import numpy as np
from scipy import linalg

from benchmarks.harness import T_MAX, TEMPERATURE, on_all_cores, print_table
from network_store.energies.uncertainty import with_members
from network_store.model.graph import count_matrices
from network_store.model.network import Floats
from simulators import generate_network, simulate

NETWORKS = 400  # of 25 members
COMPARED = [0, 1, 2, 3]


def run(_: Namespace) -> None:
    rows = []
    for hard, label in (
        (False, "the paper's settings"),
        (True, "to 150 kJ/mol, 200-1000 K, to 1e9 s"),
    ):
        results = on_all_cores(_measure, [(seed, hard) for seed in range(NETWORKS)])
        errors = np.concatenate([result[2] for result in results])
        failures, drift = sum(result[0] for result in results), max(result[1] for result in results)
        quantiles = np.quantile(errors, [0.5, 0.99, 1]).tolist()
        rows.append([label, 25 * NETWORKS, failures, drift, *quantiles])
    print_table(
        ["networks", "members", "failed", "worst drift", "median delta", "99 %", "worst"], rows
    )


def _measure(case: tuple[int, bool]) -> tuple[int, float, Floats]:
    seed, hard = case
    generator = np.random.default_rng(seed)
    network = generate_network(10_000 + seed, max_barrier=150 if hard else 100)
    temperature = generator.uniform(200, 1000) if hard else TEMPERATURE
    times = np.r_[0, np.geomspace(1e-12, 10 ** generator.choice([5, 7, 9]) if hard else T_MAX, 40)]
    result = simulate(network, times, temperature)
    y, (left, right) = result.concentrations, count_matrices(network)
    totals = y @ linalg.null_space((right - left).toarray())
    drift = np.nanmax(np.abs(totals - totals[:, :1])) / np.linalg.norm(totals[0, 0])
    strict = simulate(
        with_members(network, COMPARED), times, temperature, rtol=1e-6, atol=1e-20, max_steps=10**7
    )
    errors = np.abs(y[COMPARED] - strict.concentrations).sum(axis=2).max(axis=1) / 2
    return len(result.failures), float(drift), errors
