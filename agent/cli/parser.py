"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

from importlib import import_module

from agent.cli.flags import Parser
from agent.version import VERSION

_COMMANDS = (
    *(("runs", name) for name in ("run", "resume", "submit", "status", "why", "steer", "stop")),
    *(("runs", name) for name in ("store", "init", "report")),
    *(("networks", name) for name in ("simulate", "analyze", "scan", "fit", "check", "convert")),
    *(("networks", "generate"), ("runs", "check-driver"), ("runs", "slurm-job")),
)


def build_parser() -> Parser:
    parser = Parser(
        prog="kinscout",
        description="Explore, reduce and refine chemical reaction networks under uncertainty.",
        epilog="First steps: kinscout run --example crn-x --out my-run",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"kinscout {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for group, name in _COMMANDS:
        module = import_module(f"agent.cli.commands.{group}.{name.replace('-', '_')}")
        purpose = module.PURPOSE
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.set_defaults(execute=module.execute)
        module.add_flags(command)
    return parser
