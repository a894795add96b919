"""kinscout slurm-job"""

import os
import signal
import sys
from argparse import SUPPRESS, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from agent.cli.flags import Parser, add_folder

if TYPE_CHECKING:
    from agent.cluster.slurm.chain import Chain

PURPOSE = "what the script of `submit` calls inside each job"
_TERMINATED = 128 + signal.SIGTERM


def add_flags(command: Parser) -> None:
    add_folder(command)
    command.add_argument("--follows", help=SUPPRESS)


def execute(arguments: Namespace) -> int:
    from agent.cluster.slurm.allocation import NoCluster
    from agent.cluster.slurm.chain import Chain, was_cancelled
    from network_store import InputError

    job, chain = os.environ.get("SLURM_JOB_ID"), Chain(arguments.folder)
    if not job:
        raise InputError("this is no SLURM job; `kinscout submit` makes one")
    if arguments.follows and not chain.names(job):
        print("The run was stopped while this job waited.")
        return 0
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        status = _carry_on(arguments.folder, job, chain)
    except SystemExit:
        status = _TERMINATED
    except InputError as error:
        if not isinstance(error, NoCluster):  # the next job would meet it too
            chain.withdraw()
        raise
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if was_cancelled(job) or not (status == _TERMINATED or _was_cut_off(arguments.folder)):
        chain.withdraw()
    elif following := chain.next_job():
        print(f"Job {following} goes on with the run.")
    return status


def _carry_on(folder: Path, job: str, chain: "Chain") -> int:
    from agent.cli.following import follow
    from agent.cluster.slurm.allocation import ray_on_the_nodes
    from agent.running import resume_run

    is_chained = _queue_the_next(folder, job, chain)
    with ray_on_the_nodes() as address:
        if is_chained and chain.is_withdrawn():
            print("The run was stopped while this job started.")
            return 0
        return follow(lambda: resume_run(folder, address=address), folder, {"detach": False})


def _queue_the_next(folder: Path, job: str, chain: "Chain") -> bool:
    from agent.cluster.slurm.chain import Fruitless
    from agent.runs.folder import RunFolder
    from agent.runs.ledger import Replay
    from network_store import InputError

    try:
        chain.take_over(job, Replay(RunFolder.existing(folder)).state.progress)
    except Fruitless:
        raise
    except InputError as error:
        print(f"warning: no job will follow this one, since {error}", file=sys.stderr)
        return False
    return True


def _was_cut_off(folder: Path) -> bool:
    """As when Ray's head dies. A run that ends, fails or is asked to stop leaves a summary."""
    from agent.runs.folder import RunFolder

    return not RunFolder(folder).summary.exists()
