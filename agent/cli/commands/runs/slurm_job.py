"""kinscout slurm-job"""

import os
import signal
import sys
import threading
import time
from argparse import SUPPRESS, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from agent.cli.flags import Parser, add_folder

if TYPE_CHECKING:
    from agent.cluster.slurm.chain import Chain

PURPOSE = "carry out one SLURM job of a run; the script of `submit` calls this"
_LAST_SECONDS = 3.0  # for the coordinator to record what has just ended
_HANDOVER_SECONDS = 180.0  # for the last job's coordinator to end


def add_flags(command: Parser) -> None:
    add_folder(command)
    command.add_argument("--chained", action="store_true", help=SUPPRESS)


def execute(arguments: Namespace) -> int:
    from agent.cluster.connection import NoCluster
    from agent.cluster.slurm.chain import Chain
    from network_store import InputError

    job, chain = os.environ.get("SLURM_JOB_ID"), Chain(arguments.folder)
    if not job:
        raise InputError("this is no SLURM job; `kinscout submit` makes one")
    if arguments.chained and not chain.awaits(job):
        print("The run was stopped while this job waited.")
        return 0
    leaving = threading.Thread(target=_leave, args=(job, chain))
    signal.signal(signal.SIGTERM, lambda *_: None if leaving.ident else leaving.start())
    try:
        status = _carry_on(arguments.folder, job, chain)
    except InputError as error:
        if not leaving.ident and not isinstance(error, NoCluster):  # the next job would meet it
            chain.withdraw()
        raise
    if not leaving.ident and not _was_cut_off(arguments.folder):
        chain.withdraw()
    return status


def _leave(job: str, chain: "Chain") -> None:
    """SLURM's signal reaches Ray too, and a run whose head has gone would wait for it."""
    from agent.cluster.slurm.chain import was_cancelled

    if cancelled := was_cancelled(job):
        chain.withdraw()
    elif following := chain.next_job():
        print(f"SLURM ends this job. Job {following} goes on with the run.", flush=True)
    time.sleep(_LAST_SECONDS)
    if cancelled:  # a job that was just starting may have queued another meanwhile
        chain.withdraw()
    os._exit(128 + signal.SIGTERM)


def _carry_on(folder: Path, job: str, chain: "Chain") -> int:
    from agent.cli.following import follow
    from agent.cluster.slurm.allocation import ray_on_the_nodes
    from agent.running import resume_run

    is_chained = _queue_the_next(folder, job, chain)
    with ray_on_the_nodes(chain.script.with_name(f"{job}-ray.log")) as address:
        _await_the_folder(folder)
        if is_chained and chain.is_withdrawn():
            print("The run was stopped while this job started.")
            return 0
        return follow(lambda: resume_run(folder, address=address), folder, {"detach": False})


def _queue_the_next(folder: Path, job: str, chain: "Chain") -> bool:
    from agent.cluster.slurm.chain import Fruitless
    from agent.runs.folder import RunFolder
    from agent.runs.journal import Replay
    from network_store import InputError

    try:
        chain.take_over(job, Replay(RunFolder.existing(folder)).state.progress)
    except Fruitless:
        raise
    except InputError as error:
        print(f"warning: no job will follow this one, since {error}", file=sys.stderr)
        return False
    return True


def _await_the_folder(folder: Path) -> None:
    """SLURM may start this job while Ray's processes of the last one are still ending."""
    from agent.runs.folder import RunFolder

    deadline = time.monotonic() + _HANDOVER_SECONDS
    while RunFolder(folder).is_locked() and time.monotonic() < deadline:
        time.sleep(0.5)


def _was_cut_off(folder: Path) -> bool:
    """As when Ray's head dies. A run that ends, fails or is asked to stop leaves a summary."""
    from agent.runs.folder import RunFolder

    return not RunFolder(folder).summary.exists()
