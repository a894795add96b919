"""Runs that join a cluster of several nodes on loopback."""

import json
import os
import re
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import pytest

from agent import read_status
from agent.cluster.connection import private_environment
from agent.explorers.interface import CallError
from agent.scheduling.inbox import Inbox
from agent.scheduling.integration import Integrations
from agent.scheduling.pools import NoWorkers
from simulators.kinetics.compiled.cache import cache_folder
from tests.agent.gate import DRIVER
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


def test_a_node_that_lacks_the_program_is_named_and_spared(cluster, tmp_path, gate, never_held):
    (tmp_path / "bash").symlink_to(shutil.which("bash"))  # all that Ray needs on the PATH
    hosted = ["nice", sys.executable, "-m", "agent.explorers.drivers.host", DRIVER]
    driven = f'kind = "command"\ncommand = {json.dumps(hosted)}\nresources = {{seat = 1}}\n'
    scenario, folder = gate.scenario, tmp_path / "run"
    scenario.write_text(re.sub(r"kind = .*\ndriver = .*\n", driven, scenario.read_text()))
    nodes = [cluster.add_node(num_cpus=1, resources={"seat": 1}, env_vars={"PATH": str(tmp_path)})]
    output = command("run", scenario, "--out", folder, "--address", cluster.address, status=1)
    assert "which has no program 'nice'. No other node" in " ".join(output.split())
    nodes.append(cluster.add_node(num_cpus=1, resources={"seat": 1}))
    command("resume", folder, "--address", cluster.address)
    for node in nodes:
        cluster.remove_node(node)
    assert "node 127.0.0.1: the driver cannot run on" in notices(folder)
    assert "attempt_failed" not in [event["kind"] for event in journalled(folder)]
    assert outcome(folder) == never_held


def demands(cluster):
    """What Ray's own accounts tell an autoscaler: the count of each shape."""
    from ray.autoscaler.v2.sdk import get_cluster_status

    waiting = get_cluster_status(cluster.address).resource_demands.ray_task_actor_demand
    return [(each.bundle, each.count) for demand in waiting for each in demand.bundles_by_count]


def test_waiting_trials_show_as_demand_and_nodes_that_join_get_them(
    cluster, tmp_path, gate, never_held
):
    folder = tmp_path / "run"
    gate.hold_at(4)
    needs = ("--set", "explorer.resources={licence=1}", "--set", "explorer.memory=1GB")
    process = start(cluster, gate.scenario, folder, *needs, "--set", "explorer.max_waste=0")
    shape = {"CPU": 1, "licence": 1, "memory": 1e9}
    wait_until(lambda: demands(cluster) == [(shape, 2)])  # M1, and M1 + M1
    wait_until(lambda: "Ray has been asked for one" in notices(folder))
    nodes = [cluster.add_node(num_cpus=1, resources={"licence": 1})]
    gate.advance_to(4)
    wait_until(lambda: demands(cluster) == [(shape, 4)])  # of five trials, one runs
    nodes.append(cluster.add_node(num_cpus=2, resources={"licence": 2}))
    wait_until(lambda: read_status(folder)["workload"]["running"] == 3)
    gate.open()
    finish(process)
    wait_until(lambda: not demands(cluster))
    for node in nodes:
        cluster.remove_node(node, allow_graceful=False)
    assert outcome(folder) == never_held


@pytest.fixture
def joined(cluster):
    import ray

    ray.init(address=cluster.address, ignore_reinit_error=True)
    # Ray counts the CPUs of a node that an earlier test has removed until it misses its heartbeat.
    wait_until(lambda: sum(node["Alive"] for node in ray.nodes()) == len(cluster.list_all_nodes()))
    return ray


def explorers(most, lends=False, **needs):
    from agent.cluster.explorer_pool import ExplorerPool
    from agent.explorers.stored import StoredExplorer
    from network_store import Network

    return ExplorerPool(
        StoredExplorer(Network()), {"CPU": 1} | needs, most, False, lambda: None, print, lends
    )


def test_work_that_no_node_can_run_gets_a_message(joined, monkeypatch):
    monkeypatch.setattr("agent.cluster.capacity.NO_NODE_SECONDS", 2.0)
    pool = explorers(1, dongle=1)
    with pytest.raises(NoWorkers, match=r"what an explorer needs \(1 CPU, 1 dongle\)"):
        wait_until(lambda: pool.vacancies(1), 30)
    pool.close()


def test_actors_spread_die_alone_and_are_let_go_when_idle(cluster, joined, monkeypatch):
    def where(_):
        return joined.get_runtime_context().get_node_id()

    def ended(**works):
        wait_until(lambda: pool.collect() or pool.vacancies(2) == 2)
        values = {}
        for id, work in works.items():
            pool.start(id, work)
        wait_until(lambda: values.update(pool.collect()) or len(values) == 2)
        return values

    cluster.add_node(num_cpus=1)
    pool = explorers(2)
    assert len(set(ended(a=where, b=where).values())) == 2
    values = ended(deadly=lambda _: os._exit(1), c=where)
    assert [key for key, value in values.items() if isinstance(value, CallError)] == ["deadly"]
    cpus = joined.cluster_resources()["CPU"]
    wait_until(lambda: joined.available_resources().get("CPU") == cpus - 1)
    monkeypatch.setattr("agent.cluster.pools.IDLE_SECONDS", 0.5)
    wait_until(lambda: not pool.vacancies(0) and joined.available_resources().get("CPU") == cpus)


def test_an_idle_worker_lends_its_core_and_stays_for_that(cluster, joined, monkeypatch, tmp_path):
    def reports_its_cores(_):
        from agent.explorers.drivers.scratch import Scratch

        (tmp_path / "scratch").symlink_to(Scratch(str(tmp_path)).path)
        time.sleep(300)

    def has_cores(count):
        pool.collect(), pool.vacancies(0)
        file = tmp_path / "scratch/cores"
        return file.exists() and file.read_text() == str(count)

    node = cluster.add_node(num_cpus=2, resources={"lending": 2})
    pool = explorers(2, lends=True, lending=1)
    wait_until(lambda: pool.collect() or pool.vacancies(2) == 2)
    pool.start("a", reports_its_cores)
    wait_until(lambda: has_cores(2))
    monkeypatch.setattr("agent.cluster.pools.IDLE_SECONDS", 0.0)
    time.sleep(1.1)  # until its next look at the cluster
    assert pool.vacancies(0) == 1
    pool.start("b", lambda _: time.sleep(300))
    wait_until(lambda: has_cores(1))
    pool.close()
    cluster.remove_node(node, allow_graceful=False)


def test_an_integrator_that_stops_answering_is_replaced(joined, monkeypatch, tmp_path):
    from agent.cluster import pools

    def freezes_once():
        if not (tmp_path / "frozen").exists():
            (tmp_path / "frozen").write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)
        time.sleep(4)  # longer than the silence, but it answers pings meanwhile
        return "done"

    monkeypatch.setattr(pools, "SILENCE_SECONDS", 3.0)
    notices, ended, inbox = [], [], Inbox()
    pool = pools.IntegratorPool(1, False, inbox.wake, print)
    integrations = Integrations(pool, inbox, notices.append)
    inbox.spawn(lambda: integrations.run([freezes_once]), ended.extend)
    while not ended:
        integrations.collect()
        integrations.dispatch()
        inbox.handle(0.1)
    pool.close()
    send({int((tmp_path / "frozen").read_text())} & set(descendants(os.getpid())), signal.SIGKILL)
    assert ended == ["done"]
    assert notices == ["integration 0 is tried again: its integrator stopped answering"]


def test_a_head_without_cpus_asks_for_a_node_to_integrate_on(cluster, joined):
    from agent.cluster.pools import IntegratorPool

    for node in list(cluster.worker_nodes):
        cluster.remove_node(node, allow_graceful=False)
    wait_until(lambda: not joined.cluster_resources().get("CPU"))
    pool = IntegratorPool(1, False, lambda: None, print)
    wait_until(lambda: pool.vacancies(1) or demands(cluster) == [({"CPU": 1}, 1)])
    cluster.add_node(num_cpus=1)
    wait_until(lambda: pool.collect() or pool.vacancies(1))
    pool.close()
