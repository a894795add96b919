"""kinscout convert"""

from argparse import Namespace
from pathlib import Path

from agent.cli.flags import Parser
from agent.cli.network_input import add_network, read_input, size_of
from agent.cli.output import refuse_to_overwrite, say
from agent.meter import Meter

PURPOSE = "write a network in another format"


def add_flags(command: Parser) -> None:
    add_network(command, "IN")
    command.add_argument(
        "out",
        type=Path,
        metavar="OUT",
        help="a folder, .xlsx, .xml (SBML), .yaml (Cantera) or .graphml",
    )
    command.add_argument(
        "--member",
        metavar="NAME",
        help="the member to write to SBML, Cantera or GraphML (default: the nominal one)",
    )


def execute(arguments: Namespace) -> None:
    from network_store import write_network
    from network_store.conditions.temperature import resolve_temperature
    from network_store.formats import EXPORTS

    refuse_to_overwrite(arguments.out)
    network = read_input(arguments, must_react=False)
    if arguments.out.suffix.casefold() not in EXPORTS:  # which see to the temperature themselves
        network, _ = resolve_temperature(network, arguments.temperature)
    with Meter("writing the network"):
        write_network(
            network, arguments.out, temperature=arguments.temperature, member=arguments.member
        )
    say(f"{size_of(network)}: {arguments.out}")
