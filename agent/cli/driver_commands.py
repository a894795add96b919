"""The command for authors of drivers."""

import sys
from argparse import Namespace

from agent.explorers.drivers.checking import check_driver
from agent.explorers.drivers.explorers import RefiningByDriver
from agent.explorers.factory import make_explorer
from agent.scenario import read_scenario
from network_store import InputError


def check(arguments: Namespace) -> int:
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
