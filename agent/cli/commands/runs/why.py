"""kinscout why"""

from argparse import Namespace

from agent.cli.flags import Parser, add_folder
from agent.cli.output import say
from agent.meter import Meter

PURPOSE = "say why a species or a reaction was explored, put off or excluded"


def add_flags(command: Parser) -> None:
    add_folder(command)
    command.add_argument(
        "subject",
        metavar="SPECIES|REACTION",
        help='a species by name or SMILES, or a reaction by id or as "A + B = C"',
    )


def execute(arguments: Namespace) -> None:
    with Meter("reading the run"):
        from agent.explaining import explain

        lines = list(explain(arguments.folder, arguments.subject))
    say("\n".join(lines))
