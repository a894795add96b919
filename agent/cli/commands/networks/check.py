"""kinscout check"""

import warnings
from argparse import Namespace

from agent.cli.flags import Parser
from agent.cli.network_input import add_network, inspect_input, size_of
from agent.cli.output import BAD_INPUT, say

PURPOSE = "list every problem in a network's files"


def add_flags(command: Parser) -> None:
    add_network(command, "network")


def execute(arguments: Namespace) -> int:
    from agent.phrases import counted
    from network_store.conditions.temperature import resolve_temperature
    from network_store.model.presence import absence_warnings

    network, problems = inspect_input(arguments, must_react=True)
    if network:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            resolve_temperature(network, arguments.temperature)
        problems.warnings += [str(warning.message) for warning in caught]
        problems.warnings += () if problems.errors else absence_warnings(network)
    for kind, messages in (("error", problems.errors), ("warning", problems.warnings)):
        for message in messages:
            say(f"{kind}: {message}")
    size = f"{size_of(network)}; " if network else ""
    found = (
        f"{counted(len(problems.errors), 'error')}, {counted(len(problems.warnings), 'warning')}"
    )
    say(f"{arguments.network}: {size}{found}")
    return BAD_INPUT if problems.errors else 0
