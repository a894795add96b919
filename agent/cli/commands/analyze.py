"""kinscout analyze"""

import sys
from argparse import Namespace

from agent.cli.flags import Parser, add_set
from agent.cli.network_input import add_question, read_input

PURPOSE = "propagate, reduce and screen a network"


def add_flags(command: Parser) -> None:
    add_question(command)
    command.add_argument("--tolerance", type=float, metavar="M", help="epsilon in mol/L")
    command.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    command.add_argument("--seed", type=int, help="of the members that it draws (default: 0)")
    add_set(command, "a key of [analysis], such as product=NAME")


def execute(arguments: Namespace) -> int:
    from agent.analysis import analyze
    from agent.cli.printing import print_summary
    from agent.scenario.settings import AnalysisSettings
    from network_store.settings import validate
    from simulators.analysis.uncertainty import NominalFailure

    settings = dict(arguments.set) | ({} if arguments.seed is None else {"seed": arguments.seed})
    validate(AnalysisSettings, settings, "--set")
    try:
        summary = analyze(
            read_input(arguments),
            arguments.t_max,
            temperature=arguments.temperature,
            tolerance=arguments.tolerance,
            out=arguments.out,
            workers=arguments.workers,
            progress=lambda message: print(message, file=sys.stderr, flush=True),
            **settings,
        )
    except NominalFailure as error:
        print(f"kinscout: {error}", file=sys.stderr)
        return 1
    print_summary(summary, arguments.out)
    return 0
