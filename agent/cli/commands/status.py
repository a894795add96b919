"""kinscout status"""

import json
import time
from argparse import Namespace

from agent.cli.flags import Parser, add_folder

_WATCH_SECONDS = 1.0
PURPOSE = "show how a run stands"


def add_flags(command: Parser) -> None:
    add_folder(command)
    command.add_argument("--json", action="store_true", help="print the fields of summary.json")
    command.add_argument("--watch", action="store_true", help="keep showing it until the run ends")


def execute(arguments: Namespace) -> None:
    from agent.cli.printing import print_summary, status_line
    from agent.runs.folder import RunFolder
    from agent.runs.ledger import Replay
    from agent.runs.status import current_status

    replay = Replay(RunFolder.existing(arguments.folder))
    shown = None
    while (summary := current_status(replay))["status"] == "running" and arguments.watch:
        line = json.dumps(summary) if arguments.json else status_line(summary)
        if line != shown:
            print(shown := line, flush=True)
        time.sleep(_WATCH_SECONDS)
    if arguments.json:
        print(json.dumps(summary, indent=None if arguments.watch else 1))
    else:
        print_summary(summary, arguments.folder)
