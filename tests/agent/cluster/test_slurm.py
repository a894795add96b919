"""Runs as SLURM jobs."""

import contextlib
import json
import shlex
import threading
from functools import partial

import pytest

from agent import read_status, resume_run
from agent.cli import main
from agent.cluster.slurm import allocation, chain
from agent.runs.folder import RunFolder
from network_store import InputError
from tests.agent.cluster.slurm import two_nodes, why_not
from tests.agent.support import KINSCOUT, journalled, outcome, paid_twice, wait_until


@pytest.fixture(scope="module")
def slurm():
    if reason := why_not():
        pytest.skip(reason)
    with two_nodes() as cluster:
        yield cluster


def resumptions(folder):
    return sum(event["kind"] == "resumed" for event in journalled(folder))


@pytest.mark.timeout(500)
def test_a_run_outlives_a_time_limit_and_preemption(slurm, tmp_path, gate, never_held):
    folder = tmp_path / "a run"
    gate.hold_at(3)
    shape = ("--nodes", 2, "--cpus", 2, "--time", 10, "--set", "explorer.retries=0")
    slurm.run(KINSCOUT, "submit", gate.scenario, "--out", folder, *shape)
    assert "queued" in slurm.run(KINSCOUT, "submit", folder, status=2)
    gate.advance_to(3)
    wait_until(lambda: read_status(folder)["workload"]["workers"] == 4)
    slurm.run("scontrol", "update", f"JobId={min(slurm.jobs('RUNNING'))}", "TimeLimit=1")
    wait_until(lambda: "TIMEOUT" in slurm.jobs().values(), 150)
    wait_until(lambda: resumptions(folder) == 2)
    gate.advance_to(6)
    urgent = ("--partition=urgent", "--nodes=2", "--exclusive", "--output=/dev/null")
    blocker = slurm.run("sbatch", "--parsable", *urgent, "--wrap=sleep 200").strip()
    wait_until(lambda: slurm.jobs()[blocker] == "RUNNING")
    assert json.loads(slurm.run(KINSCOUT, "status", folder, "--json"))["status"] == "queued"
    gate.open()
    slurm.run("scancel", blocker)
    assert "Converged" in slurm.run(KINSCOUT, "status", folder, "--watch")
    wait_until(lambda: not slurm.jobs("PENDING,RUNNING,COMPLETING"))
    states = ["TIMEOUT", "PREEMPTED", "COMPLETED", "CANCELLED", "CANCELLED"]
    assert list(slurm.jobs().values()) == states
    assert outcome(folder) == never_held
    assert not paid_twice(folder)


def test_scancel_ends_the_whole_chain_and_submit_goes_on(slurm, tmp_path, gate, never_held):
    folder = tmp_path / "run"
    gate.hold_at(2)
    job = slurm.run(KINSCOUT, "submit", gate.scenario, "--out", folder).split()[2].rstrip(".")
    gate.advance_to(2)
    slurm.run("scancel", job)
    wait_until(lambda: not slurm.jobs("PENDING,RUNNING,COMPLETING"), 60)
    assert (read_status(folder)["status"], resumptions(folder)) == ("stopped", 1)
    slurm.run(KINSCOUT, "submit", folder, "--sbatch", "hold")
    assert "will not go on" in slurm.run(KINSCOUT, "stop", folder)
    assert not slurm.jobs("PENDING")


def script_for(tmp_path, scenario, *flags):
    out = tmp_path / "it's $(here)"
    assert main(["submit", str(scenario), "--out", str(out), "--script-only", *flags]) == 0
    return (out / "slurm/job.sh").read_text().splitlines(), out


def test_the_script_asks_for_what_the_explorers_need(tmp_path, small_scenario):
    sizes = ("--nodes", "3", "--cpus", "8", "--set", "explorer.cpus=2")
    more = ("--set", "explorer.memory=10GB", "--sbatch", "comment=two words")
    lines, out = script_for(tmp_path, small_scenario, *sizes, *more)
    assert {"#SBATCH --nodes=3", "#SBATCH --cpus-per-task=8"} <= set(lines)
    assert '#SBATCH --comment="two words"' in lines
    (memory,) = (line for line in lines if "--mem=" in line)
    assert 40e9 < int(memory[len("#SBATCH --mem=") : -1]) * 2**20 < 50e9  # four explorers
    assert shlex.split(lines[-1])[-2] == str(out)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [([], "#SBATCH --gres=gpu:2"), (["--sbatch", "gpus-per-node=4"], "#SBATCH --gpus-per-node=4")],
)
def test_the_script_asks_for_gpus_once(tmp_path, small_scenario, flags, expected):
    lines, _ = script_for(tmp_path, small_scenario, "--set", "explorer.resources.GPU=2", *flags)
    assert [line for line in lines if line.startswith("#SBATCH --g")] == [expected]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--time", "2 days"], "write it as 48:00:00"),
        (["--sbatch", "comment=a\nrm -r x"], "no quote, backslash or line break"),
        (["--sbatch", "array=1-9"], "kinscout sets or needs this option"),
        (["--cpus", "1", "--set", "explorer.cpus=4"], "one explorer needs 4"),
    ],
)
def test_a_bad_request_leaves_nothing_behind(tmp_path, small_scenario, capsys, flags, message):
    assert main(["submit", str(small_scenario), "--out", str(tmp_path / "run"), *flags]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_jobs_that_get_nowhere_end_the_chain(tmp_path, monkeypatch):
    ids = map(str, range(1, 99))
    monkeypatch.setattr(chain, "_sbatch", lambda *_: next(ids))
    jobs = chain.Chain(tmp_path)
    jobs.write_script("")
    first = int(jobs.submit())
    for job, progress in enumerate([0, 0, 0, 5, 5, 5], first):
        jobs.take_over(str(job), progress)
    with pytest.raises(chain.Fruitless, match="3 jobs in a row"):
        jobs.take_over("7", 5)
    assert jobs.is_withdrawn()


def test_a_passing_fault_of_slurm_leaves_the_next_job_queued(tmp_path, small_scenario, monkeypatch):
    def busy(*_, **__):
        raise InputError("scontrol failed: Socket timed out")

    _, out = script_for(tmp_path, small_scenario)
    monkeypatch.setattr(chain, "_sbatch", lambda *_: "2")
    monkeypatch.setattr(allocation, "call", busy)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    for name, value in {"SLURM_JOB_ID": "1", "SLURM_JOB_NODELIST": "a"}.items():
        monkeypatch.setenv(name, value)
    assert main(["slurm-job", str(out)]) == 2
    assert chain.Chain(out).names("2")


def test_a_job_waits_for_a_coordinator_that_outlives_the_last(
    tmp_path, small_scenario, monkeypatch
):
    _, out = script_for(tmp_path, small_scenario)
    monkeypatch.setattr(chain, "_sbatch", lambda *_: "2")
    monkeypatch.setattr(allocation, "ray_on_the_nodes", lambda _: contextlib.nullcontext())
    monkeypatch.setattr("agent.running.resume_run", partial(resume_run, workers=0))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    threading.Timer(3, RunFolder(out).lock().release).start()
    assert main(["slurm-job", str(out)]) == 0
    assert read_status(out)["status"] == "converged"


def test_unequal_nodes_each_get_their_own_count(monkeypatch):
    monkeypatch.setattr(allocation, "call", lambda *_: "n1\nn2\nn7")
    monkeypatch.setenv("SLURM_JOB_NODELIST", "n[1-2,7]")
    monkeypatch.setenv("SLURM_JOB_CPUS_PER_NODE", "72(x2),36")
    assert allocation.cpus_by_node() == {"n1": 72, "n2": 72, "n7": 36}


def test_the_wait_for_the_head_has_a_bound(monkeypatch, tmp_path):
    monkeypatch.setattr(allocation, "cpus_by_node", lambda: {"a": 1})
    monkeypatch.setattr(allocation, "HEAD_SECONDS", 0.3)
    monkeypatch.setattr(allocation, "_NODE", ("sh", "-c", "exec sleep 60"))
    monkeypatch.setattr("os.environ", {"SLURMD_NODENAME": "a"})
    with (
        pytest.raises(allocation.NoCluster, match="no answer"),
        allocation.ray_on_the_nodes(tmp_path / "log"),
    ):
        pass
