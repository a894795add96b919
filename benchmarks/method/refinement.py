"""How many energies get refined, and how near the result ends to refining all of them."""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from benchmarks.harness import T_MAX, TEMPERATURE, on_all_cores, print_table
from benchmarks.method.in_memory import averaged, explore, final_error
from network_store import Network
from simulators import generate_network
from simulators.analysis.jobs import run_here
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.refinement import RefineBy, RefinementPlanner
from simulators.analysis.workflow import Analyst

SEEDS = range(2000, 2100)
WAYS: dict[str, tuple[RefineBy, int, float]] = {  # and the most rounds, and the spread to reach
    "critical reactions, once (the paper)": ("reaction", 1, 0.01),
    "by structure, to a spread of epsilon": ("structure", 1000, 0.01),
    "by structure, to a third of epsilon": ("structure", 1000, 0.01 / 3),
}


def run(_: Namespace) -> None:
    results = np.array(on_all_cores(_measure, SEEDS)).transpose(1, 2, 0)
    header = [
        "refinement",
        "structures",
        "mean final error, mmol/L",
        "median",
        "spread left over epsilon",
    ]
    print_table(
        header,
        [
            [
                way,
                count.mean(),
                1e3 * error.mean(),
                1e3 * np.median(error),
                f"{(spread >= 0.01).mean():.0%}",
            ]
            for way, (count, error, spread) in zip(WAYS, results, strict=True)
        ],
    )


def _measure(seed: int) -> list[list[float]]:
    full = generate_network(seed, members=6)
    options = AnalysisOptions.of(full, T_MAX, TEMPERATURE, time_points=200)
    explored = explore(full, options).network
    return [_refine(full, explored, options, *way) for way in WAYS.values()]


def _refine(
    full: Network,
    explored: Network,
    options: AnalysisOptions,
    by: RefineBy,
    most: int,
    spread: float,
) -> list[float]:
    analyst = Analyst(replace(options, tolerance=spread), run_here, lambda _: None)
    planner = RefinementPlanner(analyst, analyst.analyse(explored), by)
    network, count = explored, 0
    while selection := planner.select():
        points = list(dict.fromkeys(s for g in selection.groups for s in g)) if most else []
        network, count, most = (
            averaged(network, points, full),
            count + len(points),
            max(most - 1, 0),
        )
        planner.adopt(network, points)
    last = planner.analysis.last
    return [count, final_error(full, last.network, options), last.spread.largest]
