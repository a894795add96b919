"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

import agent
from agent.cli.driver_parser import add_driver_commands
from agent.cli.network_parser import add_network_commands
from agent.cli.options import Parser
from agent.cli.report_parser import add_report_command
from agent.cli.run_parser import add_run_commands


def build_parser() -> Parser:
    parser = Parser(
        prog="kinscout",
        description="Explore, reduce and refine chemical reaction networks under uncertainty.",
        epilog="First steps: kinscout run --example crn-x --out my-run",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"kinscout {agent.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, handler: str, purpose: str) -> Parser:
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.set_defaults(handler=handler)
        return command

    add_run_commands(add)
    add_report_command(add)
    add_network_commands(add)
    add_driver_commands(add)
    return parser
