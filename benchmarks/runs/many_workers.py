"""Up to 4096 workers by replay, and how well the cap on waste holds."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import T_MAX, TEMPERATURE, on_all_cores, print_table
from benchmarks.runs.replay import SimulatedRun
from benchmarks.runs.sleeping_driver import duration
from simulators import generate_network
from simulators.analysis.options import AnalysisOptions
from tests.agent.every_pair import EveryPair

CAP = 0.15
CASES = {1: (range(30), (4, 16, 64, 4096)), 20: (range(2), (256, 4096))}
"""By the trials for each species or pair: the networks' seeds, and the numbers of workers."""


def run(_: Namespace) -> None:
    header = ["trials a pair", "trials", "workers", "busy in lockstep", "busy", "time", "sooner"]
    header += ["in vain", "at most", "over the cap"]
    print_table(header, _rows())


def _rows() -> Iterator[list[object]]:
    for attempts, (seeds, counts) in CASES.items():
        results = np.array(on_all_cores(_replay, [(seed, attempts) for seed in seeds]))
        for workers, own in zip(counts, results.transpose(1, 2, 0), strict=True):
            trials, lockstep, busy, time, sooner, waste = own
            yield [
                *(attempts, round(trials.mean()), workers),
                *(f"{lockstep.mean():.1%}", f"{busy.mean():.1%}", time.mean(), sooner.mean()),
                *(f"{waste.mean():.1%}", f"{waste.max():.0%}"),
                f"{(waste > CAP).sum()} of {len(waste)}",
            ]


def _replay(case: tuple[int, int]) -> list[list[float]]:
    seed, attempts = case
    network = generate_network(seed)
    replay = SimulatedRun(
        EveryPair(network, attempts), AnalysisOptions.of(network, T_MAX, TEMPERATURE)
    )
    rows = []
    for workers in CASES[attempts][1]:
        lockstep, ahead = (
            replay.run(workers, cap, lambda key: duration(f"{seed} {key}")) for cap in (0.0, CAP)
        )
        figures = [lockstep.busy, ahead.busy, ahead.time, lockstep.time / ahead.time, ahead.waste]
        rows.append([ahead.state.finished_trials, *figures])
    return rows
