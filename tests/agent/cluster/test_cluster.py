"""Runs that join a cluster of several nodes on loopback."""

import json
import os
import shutil
import signal
import tempfile
import time
from pathlib import Path

import pytest

from agent.cluster.connection import private_environment
from agent.coordination.dispatch import Dispatcher, Failure
from agent.runs.folder import Halt
from simulators.kinetics.cache import cache_folder
from tests.agent.support import (
    command,
    descendants,
    journalled,
    launch,
    outcome,
    paid_twice,
    send,
    wait_until,
)

QUICK_TO_MISS_A_NODE = {"health_check_period_ms": 1000, "health_check_initial_delay_ms": 0}


@pytest.fixture(scope="module")
def cluster():
    """The head has no CPUs, so that workers never share a node with the coordinator."""
    home = Path(tempfile.mkdtemp(prefix="ks", dir="/tmp"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KINSCOUT_CACHE", str(cache_folder().parent))  # HOME is about to change
        for name, value in private_environment(home).items():
            patch.setenv(name, value)
        patch.setenv("RAY_TMPDIR", str(home))
        import ray
        from ray.cluster_utils import Cluster

        patch.setattr(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", False)
        head = {"num_cpus": 0, "include_dashboard": False, "_system_config": QUICK_TO_MISS_A_NODE}
        nodes = Cluster(initialize_head=True, head_node_args=head)
        nodes.add_node(num_cpus=2)
        try:
            yield nodes
        finally:
            ray.shutdown()
            nodes.shutdown()
            shutil.rmtree(home, ignore_errors=True)


def actors(kind):
    return [pid for pid, title in descendants(os.getpid()).items() if f"ray::{kind}" in title]


def notices(folder):
    return " ".join(e["message"] for e in journalled(folder) if e["kind"] == "notice")


def start(cluster, scenario, folder, *more):
    return launch("run", scenario, "--out", folder, "--address", cluster.address, *more)


def finish(process):
    output = process.communicate(timeout=250)[0]
    assert process.returncode == 0, output


def strike(kind, number):
    victims = actors(kind)
    assert victims
    send(victims, number)
    return victims


def test_every_kind_of_actor_is_replaced(cluster, tmp_path, gate, never_held):
    folder = tmp_path / "run"
    gate.hold_at(2)
    process = start(cluster, gate.scenario, folder, "--workers", 1, "--set", "explorer.timeout=8")
    gate.advance_to(2)
    strike("Integrator", signal.SIGKILL)
    gate.advance_to(3)
    assert "integrator was lost" in notices(folder)
    strike("Explorer", signal.SIGKILL)
    gate.advance_to(4)
    assert "explorer was lost" in notices(folder)
    frozen = strike("Explorer", signal.SIGSTOP)
    try:
        gate.advance_to(5)
        assert "no answer within 8 s" in notices(folder)
        strike("Coordinator", signal.SIGKILL)
        gate.open()
        finish(process)
    finally:
        send(set(frozen) & set(descendants(os.getpid())), signal.SIGKILL)
    assert "recovered" in [event["kind"] for event in journalled(folder)]
    assert outcome(folder) == never_held
    assert not paid_twice(folder)


def test_a_detached_run_survives_its_client_and_its_only_node(cluster, tmp_path, gate, never_held):
    folder = tmp_path / "run"
    (old,) = cluster.worker_nodes
    gate.hold_at(3)
    finish(start(cluster, gate.scenario, folder, "--detach"))
    gate.advance_to(3)
    cluster.remove_node(old, allow_graceful=False)
    wait_until(lambda: "waiting" in notices(folder))
    gate.open()
    assert json.loads(command("status", folder, "--json"))["status"] == "running"
    cluster.add_node(num_cpus=1)
    cluster.add_node(num_cpus=1)
    assert "Converged" in command("status", folder, "--watch")
    assert outcome(folder) == never_held
    assert not paid_twice(folder)
    wait_until(lambda: not actors("Coordinator") and not actors("Explorer"))


def test_work_that_no_node_can_run_gets_a_message(cluster, tmp_path, small_scenario):
    arguments = ["run", small_scenario, "--out", tmp_path / "run", "--address", cluster.address]
    output = command(*arguments, "--set", "explorer.resources={licence=1}", status=1)
    assert "no node of the cluster has what an explorer needs (1 CPU, 1 licence)" in output


def test_actors_spread_and_a_call_that_kills_them_fails_alone(cluster):
    import ray

    from agent.cluster.pools import ExplorerCrew

    def where(_):
        time.sleep(0.2)
        return ray.get_runtime_context().get_node_id()

    cluster.add_node(num_cpus=1)
    ray.init(address=cluster.address, ignore_reinit_error=True)
    crew = ExplorerCrew(None, {"CPU": 1}, 2, print)
    wait_until(lambda: crew.collect(0.1) or crew.vacancies(2) == 2)
    calls = {"a": where, "b": where, "deadly": lambda _: os._exit(1), "c": where}
    dispatcher = Dispatcher(crew, retries=1, timeout=60, notify=print)
    ended = {k: v for batch in dispatcher.run(calls, lambda: Halt.NO) for k, v in batch.items()}
    crew.close()
    assert ended["a"] != ended["b"]
    assert [key for key, value in ended.items() if isinstance(value, Failure)] == ["deadly"]


def test_an_integrator_that_stops_answering_is_replaced(cluster, monkeypatch, tmp_path):
    import ray

    from agent.cluster import pools as crews

    def freezes_once(_):
        if not (tmp_path / "frozen").exists():
            (tmp_path / "frozen").write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)
        time.sleep(4)  # longer than the silence, but it answers pings meanwhile
        return "done"

    monkeypatch.setattr(crews, "SILENCE_SECONDS", 3.0)
    ray.init(address=cluster.address, ignore_reinit_error=True)
    notices, crew = [], crews.IntegratorCrew(1, print)
    dispatcher = Dispatcher(crew, retries=1, timeout=float("inf"), notify=notices.append)
    ended = list(dispatcher.run({"job": freezes_once}, lambda: Halt.NO))
    crew.close()
    send({int((tmp_path / "frozen").read_text())} & set(descendants(os.getpid())), signal.SIGKILL)
    assert ended == [{"job": "done"}]
    assert notices == ["job is tried again: its integrator stopped answering"]
