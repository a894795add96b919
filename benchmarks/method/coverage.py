"""How often an interval from an ensemble holds a member that was kept back as the truth."""

from argparse import Namespace

import numpy as np

from benchmarks.harness import T_MAX, on_all_cores, print_table
from network_store.intervals import interval
from simulators import generate_network, simulate

SIZES = (6, 20, 25, 200)
NETWORKS, TRUTHS = 200, 50
PRODUCT_FROM = 0.01  # mol/L in the nominal member


def run(_: Namespace) -> None:
    results = [r for r in on_all_cores(_measure, range(NETWORKS)) if r]
    covered = np.array(results)  # [network, size, ours and plain quantiles]
    error = covered[:, :, 0].std(axis=0) / np.sqrt(len(covered))
    mean = covered.mean(axis=0)
    print_table(
        [
            "members",
            "kinscout's 90 % interval",
            "plain 5 % and 95 % quantiles",
            "worst tenth of the networks",
        ],
        [
            [
                size,
                f"{mean[i, 0]:.1%} ± {error[i]:.1%}",
                f"{mean[i, 1]:.1%}",
                f"{np.quantile(covered[:, i, 0], 0.1):.0%}",
            ]
            for i, size in enumerate(SIZES)
        ],
    )


def _measure(seed: int) -> list[list[float]]:
    network = generate_network(20_000 + seed, members=max(SIZES) + TRUTHS)
    start, end = simulate(network, [0, T_MAX]).concentrations.transpose(1, 0, 2)
    y = end[:, end[0] - start[0] > PRODUCT_FROM]
    # A product that every member forms completely differs by the integrator's error alone.
    y = y[:, y.std(axis=0) > 1e-4]
    truths = y[-TRUTHS:]
    return [
        [
            float(((low <= truths) & (truths <= high)).mean())
            for low, high in (interval(y[:size], 0.9), np.quantile(y[:size], [0.05, 0.95], axis=0))
        ]
        for size in (SIZES if y.size else ())
    ]
