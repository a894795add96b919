"""A greedy trial fails, and nothing else does."""

import os

import psutil
import pytest
import tomli_w

from agent import read_status
from agent.explorers.drivers.client import Client
from agent.explorers.drivers.launch import launch_for
from agent.explorers.drivers.memory import MemoryWatch, OverTheLimit
from agent.explorers.drivers.scratch import Scratch
from agent.scenario.settings import make_scenario, stored_scenario
from network_store import InputError
from tests.agent.greedy_driver import CULPRIT, MOST_MEGABYTES, scenario
from tests.agent.support import SMALL, command, journalled, paid_twice, run_here


def on_ray(tmp_path, values, *flags, **options):
    (tmp_path / "s.toml").write_text(tomli_w.dumps(values))
    command("run", tmp_path / "s.toml", "--out", tmp_path / "run", *flags, **options)
    kinds = [event["kind"] for event in journalled(tmp_path / "run")]
    return read_status(tmp_path / "run"), kinds.count("recovered")


def test_a_trial_that_passes_its_memory_fails_at_once(tmp_path):
    summary = run_here(scenario(), tmp_path / "run", explorer__memory="400 MB")
    assert list(summary["failed_trials"]) == [CULPRIT]
    assert "explorer.memory allows 0.4 GB" in summary["failed_trials"][CULPRIT]
    assert "attempt_failed" not in [event["kind"] for event in journalled(tmp_path / "run")]


def test_lent_cores_may_take_a_gigabyte_more(monkeypatch):
    watch = MemoryWatch(os.getpid(), 1000)
    monkeypatch.setattr("agent.explorers.drivers.memory._size", lambda *_, **__: 5e8)
    monkeypatch.setattr(Scratch, "has_borrowed", True)
    watch.check()
    monkeypatch.setattr(Scratch, "has_borrowed", False)
    with pytest.raises(OverTheLimit):
        watch.check()


def test_under_rays_memory_monitor_only_the_greedy_trial_fails(tmp_path):
    memory = psutil.virtual_memory()
    threshold = (memory.total - memory.available + 6e9) / memory.total  # other tests come and go
    if memory.available < 1.3 * MOST_MEGABYTES * 1e6:
        pytest.skip("too little free memory to put under pressure")
    environment = os.environ | {"RAY_memory_usage_threshold": f"{threshold:.4f}"}
    summary, deaths = on_ray(tmp_path, scenario(seconds=0.3), "--workers", 2, env=environment)
    assert (summary["status"], list(summary["failed_trials"]), deaths) == ("budget", [CULPRIT], 0)
    assert "memory ran out" in summary["failed_trials"][CULPRIT]


def test_a_trial_that_kills_the_coordinator_fails_and_the_run_goes_on(tmp_path):
    values = scenario(seconds=0.3, lease=str(tmp_path / "run/lock.lease"))
    summary, deaths = on_ray(tmp_path, values, "--workers", 2, "--set", "explorer.max_waste=0")
    assert (summary["status"], list(summary["failed_trials"])) == ("budget", [CULPRIT])
    assert deaths == 3  # one attempt and two retries
    assert not paid_twice(tmp_path / "run")


def test_ray_starts_only_the_explorers_that_the_memory_holds(tmp_path):
    each = int(0.4 * psutil.virtual_memory().total)
    values = SMALL | {"budget": {"steps": 1}}
    flags = ("--workers", 4, "--set", f"explorer.resources={{memory={each}}}")
    assert on_ray(tmp_path, values, *flags)[0]["workload"]["workers"] == 2
    arguments = ("run", tmp_path / "s.toml", "--out", tmp_path / "more")
    output = command(*arguments, "--set", "explorer.memory=9000TB", status=1)
    assert "no node of the cluster has what an explorer needs (1 CPU, 9e+06 GB of memory)" in output


def test_memory_that_earlier_trials_left_behind_fails_none(tmp_path):
    (tmp_path / "leaks.py").write_text(
        "import time\nkept = []\nclass Leaks:\n    def run(self, _):\n"
        "        kept.append(b'x' * 10**8)\n        time.sleep(0.4)\n"
        "        return {'n': len(kept)}\n"
    )
    explorer = {"kind": "python", "driver": "leaks.py:Leaks", "memory": "295 MB"}
    settings = make_scenario({"t_max": 1, "explorer": explorer}, {}, "test", tmp_path).explorer
    client = Client(launch_for(settings, settings))
    assert [client.ask({"request": "run"}, dict)[0]["n"] for _ in range(4)] == [1, 2, 1, 2]
    client.close()


def test_pyscf_plans_within_the_memory(tmp_path):
    pytest.importorskip("pyscf")
    (tmp_path / "asks.py").write_text(
        "from pyscf import gto\n"
        "class Asks:\n    def describe(self, _): return {'megabytes': gto.Mole().max_memory}\n"
    )
    explorer = {"kind": "python", "driver": "asks.py:Asks", "memory": "2 GB"}
    settings = make_scenario({"t_max": 1, "explorer": explorer}, {}, "test", tmp_path).explorer
    client = Client(launch_for(settings, settings))
    assert 1000 < client.ask({"request": "describe"}, dict)[0]["megabytes"] < 2000
    client.close()


@pytest.mark.parametrize(
    ("given", "size"), [("4 GB", 4e9), ("512MiB", 2**29), ("1.5g", 1.5e9), (10**9, 1e9)]
)
def test_memory_is_read_with_its_unit_and_stored_in_bytes(given, size):
    read = stored_scenario(SMALL | {"explorer": {"kind": "autonetgen", "memory": given}})
    assert stored_scenario(read.model_dump()).explorer.memory == size


@pytest.mark.parametrize("given", [4, 4000, "much", "-4 GB", True, float("inf"), [4]])
def test_a_size_without_a_unit_is_refused(given):
    with pytest.raises(InputError, match=r"'explorer\.memory' is .* with its unit"):
        stored_scenario(SMALL | {"explorer": {"kind": "autonetgen", "memory": given}})
