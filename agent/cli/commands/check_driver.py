"""kinscout check-driver"""

import sys
from argparse import Namespace
from pathlib import Path

from agent.cli.flags import Parser, add_set

PURPOSE = "try a scenario's driver on the protocol"


def add_flags(command: Parser) -> None:
    command.add_argument("scenario", type=Path, help="a scenario file (TOML) that names the driver")
    command.add_argument(
        "--trials", type=int, default=100, metavar="N", help="the most to run; default: 100"
    )
    add_set(command, "change a key of the scenario, such as explorer.timeout=30")


def execute(arguments: Namespace) -> int:
    from agent.explorers.drivers.checking import check_driver
    from agent.explorers.drivers.explorers import RefiningByDriver
    from agent.explorers.factory import make_explorer
    from agent.scenario.settings import read_scenario
    from network_store import InputError

    if arguments.trials < 1:
        raise InputError(f"--trials is {arguments.trials}; it must be at least 1")
    scenario = read_scenario(arguments.scenario, dict(arguments.set))
    print(
        f"Each request may take {scenario.explorer.timeout:g} s (explorer.timeout). A driver that "
        "does not flush its line, or waits for the end of its input, seems to hang.",
        file=sys.stderr,
    )
    explorer = make_explorer(scenario)
    if not isinstance(explorer, RefiningByDriver):
        raise InputError(
            f"{arguments.scenario} names no driver: its explorer's kind is not command, python "
            "or quantum, and it has no [explorer.refiner]"
        )
    failures = 0
    for verdict in check_driver(explorer, arguments.trials):
        print(
            f"{'ok' if verdict.passed else 'FAILED':6} {verdict.subject}: {verdict.detail}",
            flush=True,
        )
        failures += not verdict.passed
    print(f"{failures} of the checks failed." if failures else "The driver passed every check.")
    return int(failures > 0)
