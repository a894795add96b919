"""kinscout stop"""

import time
from argparse import Namespace
from shlex import quote

from agent.cli.flags import Parser, add_folder

_STOP_SECONDS = 10.0
PURPOSE = "stop a run once its running trials have ended"


def add_flags(command: Parser) -> None:
    add_folder(command)
    command.add_argument("--now", action="store_true", help="give up the running trials")


def execute(arguments: Namespace) -> None:
    from agent.cluster.slurm.chain import Chain
    from agent.runs.folder import RunFolder
    from agent.runs.status import stop_run

    name = quote(str(arguments.folder))
    if job := Chain(arguments.folder).withdraw():
        print(f"SLURM job {job} will not go on with it.")
    if not stop_run(arguments.folder, now=arguments.now):
        print(f"{name} is not running.")
        return
    folder, deadline = RunFolder(arguments.folder), time.monotonic() + _STOP_SECONDS
    while folder.is_locked() and time.monotonic() < deadline:
        time.sleep(0.1)
    if folder.is_locked():
        print(f"It stops once its running trials end. To give them up: kinscout stop {name} --now")
    else:
        print(f"Stopped. To go on: kinscout resume {name}")
