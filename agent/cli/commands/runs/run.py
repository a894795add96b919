"""kinscout run"""

from argparse import Namespace
from pathlib import Path

from agent.cli.flags import Parser, add_out, add_run_options

PURPOSE = "explore the network of a scenario, analyse it and refine the energies that matter"


def add_flags(command: Parser) -> None:
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("scenario", nargs="?", type=Path, help="a scenario file (TOML)")
    source.add_argument(
        "--example",
        metavar="NAME",
        help="run a bundled scenario; `kinscout init --list` names them",
    )
    add_out(command)
    add_run_options(command)


def execute(arguments: Namespace) -> int:
    from agent.cli.following import follow, run_options
    from agent.running import start_run
    from agent.scenario.examples import find_example

    scenario = arguments.scenario or find_example(arguments.example)
    options = run_options(arguments)
    return follow(lambda: start_run(scenario, arguments.out, **options), arguments.out, options)
