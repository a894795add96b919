"""kinscout status"""

import json
import time
from argparse import Namespace

from agent.cli.flags import Parser, add_folder

_WATCH_SECONDS = 1.0
_QUEUED_SECONDS = 15.0  # every look is a question to SLURM
PURPOSE = "show what a run is doing, or its results"


def add_flags(command: Parser) -> None:
    add_folder(command)
    command.add_argument("--json", action="store_true", help="print the fields of summary.json")
    command.add_argument(
        "--watch", action="store_true", help="keep the display up to date until the run ends"
    )


def execute(arguments: Namespace) -> None:
    from agent.cli.printing import print_summary, status_line
    from agent.cluster.slurm.chain import Chain
    from agent.output.text.workload import describe_workload
    from agent.runs.folder import RunFolder
    from agent.runs.journal import Replay
    from agent.runs.status import current_status

    replay, chain = Replay(RunFolder.existing(arguments.folder)), Chain(arguments.folder)
    shown = None
    while True:
        summary = current_status(replay)
        job = chain.next_job() if summary["status"] == "stopped" else None
        if job:
            summary = summary | {"status": "queued", "reason": f"it waits for SLURM job {job}"}
        if not arguments.watch or summary["status"] not in ("running", "queued"):
            break
        is_waiting = job or summary.get("pause")
        detail = summary["reason"] if is_waiting else describe_workload(summary)
        line = f"{status_line(summary)}. {detail}"
        line = json.dumps(summary) if arguments.json else line
        if line != shown:
            print(shown := line, flush=True)
        time.sleep(_QUEUED_SECONDS if job else _WATCH_SECONDS)
    if arguments.json:
        print(json.dumps(summary, indent=None if arguments.watch else 1))
    else:
        print_summary(summary, arguments.folder)
