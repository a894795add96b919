"""What the coordinator itself costs, on a large network and at a high rate of trials."""

import multiprocessing
import tempfile
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from agent.cluster.connection import connected
from agent.explorers.interface import Explorer, Findings, Trial
from agent.explorers.stored import StoredExplorer
from agent.runs.folder import StopRequest
from agent.runs.journal import Replay
from agent.scenario.settings import Scenario
from agent.scheduling.pools import Pool, ThreadPool, Work
from agent.scheduling.session import coordinate
from benchmarks.harness import T_MAX, print_table
from network_store import Network, Reaction, Species
from simulators.analysis.propagation.formation import Formation
from simulators.analysis.propagation.outlines import Outline
from tests.agent.support import begun, journalled


def run(_: Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for measure in (large_network, trial_rate):
            measure(Path(scratch, measure.__name__))


class _Instant(ThreadPool):
    """Workers that take no time, so that all that is left is the coordinator's."""

    def start(self, id: str, work: Work) -> None:
        answer = self._answers[id] = Future()
        answer.set_result(work(self._resident))
        self._wake()


class _Chains(StoredExplorer):
    """Each species opens trials that find one new species each."""

    costly_trials, levels = True, ()
    TRIALS = 10_000

    def trials(self, network: Network, new: list[str], old: list[str]) -> list[Trial]:
        return [Trial(f"X{len(old)}.{n}", new[:1]) for n in range(self.TRIALS)]

    def run(self, trial: Trial, species: Mapping[str, Species]) -> Findings:
        step = Reaction(
            ((trial.species[0], 1),), ((trial.key, 1),), np.full(25, 90.0), id=trial.key
        )
        return Findings([Species(trial.key, energy=np.zeros(25))], [step])


def large_network(path: Path) -> None:
    """Steps of 10,000 trials on 4096 workers, with neither trials nor integrations taking time."""

    def integrated(_: list[int], options: Any, __: bool, model: Any) -> Formation:
        ones, members = np.ones((len(model.members), len(model.species))), len(model.members)
        y = np.broadcast_to(ones[:, None], (members, len(options.times), len(model.species)))
        amounts = ones, ones, ones[:, 0], ones[:, 0], ones[:, :0]
        outline = Outline.of(model.species, y, options)
        return Formation(*amounts, outline, {}, [*range(members)], y[:, :1], np.ones(1))

    def pools(
        _: Scenario, explorer: Explorer, wake: Callable[[], None], __: Any
    ) -> tuple[Pool, Pool]:
        return _Instant(None, wake), _Instant(explorer, wake, 4096)

    def stop_in_time() -> None:
        replay = Replay(folder)
        while len(replay.state.history) < 11:
            time.sleep(3)
            replay.catch_up()
        folder.request_stop(StopRequest.NOW)

    scenario = {"t_max": T_MAX, "explorer": {"kind": "autonetgen"}, "analysis": {"report": False}}
    with (
        mock.patch("agent.explorers.factory.StoredExplorer", _Chains),
        mock.patch("simulators.analysis.propagation.formation._assess", integrated),
    ):
        folder = begun(scenario, path)
        multiprocessing.get_context("fork").Process(target=stop_in_time).start()
        coordinate(folder, folder.lock(), pools)
    events = journalled(path)
    opened, assessed = (
        [e for e in events if e["kind"] == k] for k in ("step_opened", "step_assessed")
    )
    rows = []
    for step in (1, 9):
        start, end, following = opened[step], assessed[step], opened[step + 1]
        keys = {trial["key"] for trial in start["trials"]}
        last = max(e["time"] for e in events if e["kind"] == "trial_finished" and e["key"] in keys)
        last = max(last, start["time"])
        whole = following["time"] - start["time"]
        rows.append([end["assessment"]["reactions"], whole, end["time"] - last, len(keys) / whole])
    print_table(["reactions", "s a step", "of those to assess", "trials a second"], rows)


def trial_rate(path: Path) -> None:
    """The same on Ray: six explorers whose trials take no time."""
    scenario = {"t_max": T_MAX, "explorer": {"kind": "autonetgen"}, "analysis": {"report": False}}
    with connected(None, 6), mock.patch("agent.explorers.factory.StoredExplorer", _Chains):
        from agent.cluster.placement import Placement

        folder = begun(scenario, path, budget__steps=1)
        threading.Timer(25, folder.request_stop, [StopRequest.NOW]).start()
        coordinate(folder, folder.lock(), Placement(6, private=True).make_pools)
    moments = [e["time"] for e in journalled(path) if e["kind"] == "trial_finished"][1000:]
    rate = len(moments) / (moments[-1] - moments[0])
    print_table(["trials", "trials a second"], [[len(moments), rate]])
