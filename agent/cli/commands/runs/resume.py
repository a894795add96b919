"""kinscout resume"""

from argparse import Namespace
from pathlib import Path

from agent.cli.flags import Parser, add_folder, add_run_options

PURPOSE = "go on with a run, reusing all it has found"


def add_flags(command: Parser) -> None:
    add_folder(command)
    command.add_argument("--scenario", type=Path, metavar="FILE", help="go on under this scenario")
    command.add_argument("--retry-failed", action="store_true", help="run the failed trials again")
    add_run_options(command)


def execute(arguments: Namespace) -> int:
    from agent.cli.following import follow, run_options
    from agent.running import resume_run

    options = run_options(arguments) | {
        "scenario": arguments.scenario,
        "retry_failed": arguments.retry_failed,
    }
    return follow(lambda: resume_run(arguments.folder, **options), arguments.folder, options)
