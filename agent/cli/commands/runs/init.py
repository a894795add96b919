"""kinscout init"""

from argparse import Namespace
from pathlib import Path
from shlex import quote

from agent.cli.flags import Parser

PURPOSE = "write out a scenario to start from"


def add_flags(command: Parser) -> None:
    command.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path(),
        help="the folder to write to (default: the current one)",
    )
    command.add_argument(
        "--example",
        metavar="NAME",
        default="starter",
        help="the example to write (default: starter)",
    )
    command.add_argument("--list", action="store_true", help="list the examples")


def execute(arguments: Namespace) -> None:
    from agent.scenario.examples import copy_example, list_examples

    if arguments.list:
        for name, purpose in list_examples().items():
            print(f"{name:16} {purpose}")
        return
    path = quote(str(copy_example(arguments.example, arguments.folder)))
    print(f"Wrote {path}. Edit it, then: kinscout run {path} --out my-run")
