"""CPU time and memory of whole analyses and explorations, as the network grows."""

import multiprocessing
import resource
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from agent import analyze, start_run
from agent.exploration.ranking import Ranker
from agent.explorers.stored import StoredExplorer
from agent.scenario.settings import ExplorationSettings
from benchmarks.harness import T_MAX, TEMPERATURE, print_table
from benchmarks.runs.long_runs import SPARSE
from simulators import generate_network
from simulators.analysis.jobs import in_threads
from simulators.analysis.options import AnalysisOptions

SEED, THREADS = 2, 2
Case = Callable[[int, Path], Callable[[], object]]
"""Prepares the work of one size, in a scratch folder."""


def run(_: Namespace) -> None:
    cases: list[tuple[str, Case, tuple[int, ...]]] = [
        ("`analyze` with its report, by reactions", partial(_analysis, SEED), (1000, 3000, 10_000)),
        *(("the same, another network", partial(_analysis, seed), (10_000,)) for seed in (0, 1)),
        ("an iteration, by reactions", partial(_ranking, False), (3000, 30_000)),
        ("the confirmation of convergence, by reactions", partial(_ranking, True), (30_000,)),
        ("an exploration without its analysis, by iterations", _exploration, (25, 250)),
    ]
    rows = (
        [label, size, *_in_a_process(case, size)] for label, case, sizes in cases for size in sizes
    )
    print_table(["work", "size", "CPU s", "wall s", "peak MB"], rows)


def _in_a_process(case: Case, size: int) -> list[int]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (case, size))


def _measure(case: Case, size: int) -> list[int]:
    with tempfile.TemporaryDirectory() as scratch:
        work = case(size, Path(scratch))
        cpu, wall = time.process_time(), time.monotonic()
        work()
        seconds = time.process_time() - cpu, time.monotonic() - wall
    return [*map(round, seconds), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10]


def _analysis(seed: int, reactions: int, folder: Path) -> Callable[[], object]:
    network = generate_network(seed, reactions=reactions)
    return partial(analyze, network, T_MAX, out=folder, workers=THREADS, progress=lambda _: None)


def _ranking(whole: bool, reactions: int, _: Path) -> Callable[[], object]:
    """The last iteration has found 50 reactions."""
    network = generate_network(SEED, reactions=reactions)
    options = AnalysisOptions.of(network, T_MAX, TEMPERATURE)
    rank = Ranker(ExplorationSettings(), options, StoredExplorer(network), in_threads(THREADS))
    earlier = network.subnetwork(list(network.reactions)[:-50])
    return partial(rank.whole if whole else rank, network, earlier)


def _exploration(iterations: int, folder: Path) -> Callable[[], object]:
    scenario = {"t_max": T_MAX, "explorer": SPARSE, "exploration": {"flux_share": 0}}

    def explore() -> None:
        run = start_run(scenario | {"analysis": {"report": False}}, folder, workers=0)
        for event in run.events():
            if event.kind == "step_assessed" and event.data["step"] == iterations:
                run.stop(now=True)

    return explore
