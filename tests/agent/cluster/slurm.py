"""A real SLURM of two nodes, in a network namespace that has no route to anywhere else."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.agent.namespaces import inside, ip, remove_namespace
from tests.agent.support import wait_until

ADDRESS = "10.78.0.1"
_PROGRAMS = ("ip", "munged", "slurmctld", "slurmd", "sbatch")
_CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}({address})
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd-%n.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd-%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=a NodeHostname={host} NodeAddr={address} Port=17001 CPUs=2 RealMemory=8000
NodeName=b NodeHostname={host} NodeAddr={address} Port=17002 CPUs=2 RealMemory=8000
PartitionName=usual Nodes=a,b Default=YES PriorityTier=1
PartitionName=urgent Nodes=a,b PriorityTier=2
"""


def why_not():
    if missing := [name for name in _PROGRAMS if not shutil.which(name)]:
        return f"needs {', '.join(missing)}"
    if os.geteuid() or subprocess.run(["unshare", "--net", "true"]).returncode:
        return "needs root, and leave to make a network namespace"
    return ""


class Slurm:
    def __init__(self, space, home):
        self.space = space
        self.environment = os.environ | {
            "SLURM_CONF": str(home / "slurm.conf"),
            "TMPDIR": str(home),
        }

    def start(self, *command):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(inside(self.space, *command), env=self.environment, **quiet)

    def run(self, *command, status=0):
        done = subprocess.run(
            inside(self.space, *command),
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=250,
        )
        assert status is None or done.returncode == status, done.stdout
        return done.stdout

    def jobs(self, states="all"):
        """The state of each, by id."""
        listing = self.run("squeue", "--noheader", f"--states={states}", "--format=%i %T")
        return dict(sorted(line.split() for line in listing.splitlines()))


@contextlib.contextmanager
def two_nodes():
    space = f"ks{os.getpid()}-slurm"
    with tempfile.TemporaryDirectory(prefix="ks", dir="/tmp") as scratch:
        home, daemons = Path(scratch), []
        ip("netns", "add", space)
        try:
            ip("-n", space, "link", "add", "eth0", "type", "veth", "peer", "name", "eth1")
            ip("-n", space, "address", "add", f"{ADDRESS}/24", "dev", "eth0")
            for device in ("lo", "eth0", "eth1"):
                ip("-n", space, "link", "set", device, "up")
            host = socket.gethostname().partition(".")[0]
            text = _CONFIGURATION.format(host=host, address=ADDRESS, home=home)
            (home / "slurm.conf").write_text(text)
            (home / "munge.key").write_bytes(secrets.token_bytes(64))
            slurm = Slurm(space, home)
            files = ("key", "pid", "log", "seed")
            munge = [f"--{name}-file={home}/munge.{name}" for name in files]
            daemons.append(slurm.start("munged", "-Ff", f"--socket={home}/munge.socket", *munge))
            wait_until((home / "munge.socket").exists, 20)
            daemons.append(slurm.start("slurmctld", "-D"))
            daemons += [slurm.start("slurmd", "-D", "-N", name) for name in "ab"]
            idle = ("sinfo", "--noheader", "--states=idle", "--partition=usual", "--format=%D")
            wait_until(lambda: slurm.run(*idle, status=None).strip() == "2", 60)
            yield slurm
        finally:
            remove_namespace(space)
            for daemon in daemons:
                daemon.wait()
