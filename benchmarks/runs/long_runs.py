"""What weeks of running ask for: quick resuming, bounded memory, and workers that are kept fed."""

import multiprocessing
import tempfile
import time
from argparse import Namespace
from pathlib import Path

import numpy as np

from agent import resume_run, start_run
from agent.exploration.events import IterationOpened, TrialFinished
from agent.explorers.interface import Trial
from agent.runs.journal import Journal, Replay
from benchmarks.harness import T_MAX, print_table
from network_store import Reaction, Species
from tests.agent.support import begun

ENDLESS = {"kind": "autonetgen", "reactions": "unlimited"}
SPARSE = ENDLESS | {
    "unimolecular_channels": 3,
    "bimolecular_channels": 0.15,
    "new_species_probability": 0.9,
}


def run(_: Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for measure in (resuming, memory, two_workers):
            measure(Path(scratch, measure.__name__))


def resuming(path: Path) -> None:
    """One trial for each reaction, the worst case for the journal; 25 members."""
    journal = Journal(Replay(begun({"t_max": T_MAX, "explorer": ENDLESS}, path)))
    energy = np.random.default_rng(0).normal(size=25)
    for step in range(100):
        names = [f"X{step}.{index}" for index in range(1000)]
        trials = [Trial(name, ["S1"], id=name) for name in names]
        journal.record(IterationOpened(species=["S1", "S2"][: 2 * (not step)], trials=trials))
        for name in names:
            species = [Species(name, energy=energy)]
            reactions = [Reaction((("S1", 1),), ((name, 1),), energy + 90, id=name)]
            journal.record(TrialFinished(id=name, key=name, species=species, reactions=reactions))
        journal.snapshot_if_due()
    journal.close()
    rows = []
    for label in ("with its snapshot", "from the journal alone"):
        start = time.monotonic()
        count = len(Replay(journal.folder).state.network.reactions)
        rows.append(
            [label, count, journal.folder.journal.stat().st_size >> 20, time.monotonic() - start]
        )
        if len(rows) == 1:
            start = time.monotonic()
            run = resume_run(path, workers=0)
            rows.append(
                ["`resume_run`, up to the hand-over", count, rows[0][2], time.monotonic() - start]
            )
            run.stop(now=True)
            run.wait()
        journal.folder.snapshot.unlink(missing_ok=True)
    print_table(["opening a run", "reactions", "journal, MB", "s"], rows)


def memory(path: Path) -> None:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        rows = pool.apply(_grow, (path,))
    print_table(["step", "species", "reactions", "resident MB", "s"], rows)


def _grow(path: Path) -> list[list[object]]:
    scenario = {
        "t_max": T_MAX,
        "explorer": SPARSE | {"members": 4},
        "exploration": {"flux_share": 0},
        "analysis": {"time_points": 100, "report": False},
        "budget": {"steps": 1000},
    }
    run, start, rows = start_run(scenario, path, workers=0), time.monotonic(), []
    for event in run.events():
        if event.kind == "step_assessed" and event.data["step"] in (10, 250, 500, 750, 1000):
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            sizes = [event.data[key] for key in ("step", "species", "reactions")]
            rows.append([*sizes, pages >> 8, time.monotonic() - start])
            if event.data["step"] == 1000:
                run.stop(now=True)
    return rows


def two_workers(path: Path) -> None:
    """Whole steps 11 to 14, with 512 members and from 650 reactions on; Ray's start is left out."""
    scenario = {
        "t_max": T_MAX,
        "explorer": ENDLESS | {"members": 512},
        "exploration": {"species_per_step": 3},
        "analysis": {"time_points": 200, "report": False},
    }
    seconds = []
    for workers in (1, 2):
        run, moments = start_run(scenario, path / str(workers), workers=workers), []
        for event in run.events():
            if event.kind == "step_assessed" and event.data["step"] in (10, 14):
                moments.append(event.time)
            if len(moments) == 2:
                run.stop(now=True)
        run.wait()
        seconds.append(moments[1] - moments[0])
    print_table(["one worker, s", "two workers, s", "ratio"], [[*seconds, seconds[0] / seconds[1]]])
