"""kinscout check-driver"""

import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from agent.cli.flags import Parser, add_set

PURPOSE = "test a scenario's levels of theory, or its driver, before a long run"


def add_flags(command: Parser) -> None:
    command.add_argument("scenario", type=Path, help="a scenario file (TOML) that names the driver")
    command.add_argument(
        "--trials",
        type=int,
        default=100,
        metavar="N",
        help="the most trials to run (default: 100); 0 tests the levels of theory alone",
    )
    add_set(command, "change a key of the scenario, such as explorer.timeout=30")


def execute(arguments: Namespace) -> int:
    from agent.explorers.drivers.checking import check_driver, check_levels
    from agent.explorers.drivers.explorers import RefiningByDriver
    from agent.explorers.factory import make_explorer
    from agent.explorers.timeouts import timeout_of
    from agent.scenario.settings import read_scenario
    from network_store import InputError
    from simulators.quantum.settings import Chemistry, Theory

    scenario = read_scenario(arguments.scenario, dict(arguments.set) | {"store": None})
    settings = getattr(scenario.explorer, "refiner", None) or scenario.explorer
    if arguments.trials < (least := 0 if isinstance(settings, Theory) else 1):
        raise InputError(f"--trials is {arguments.trials}; it must be at least {least}")
    if isinstance(settings, Theory):
        failures = _show(check_levels(settings, scenario.explorer))
        if not failures and not arguments.trials and isinstance(settings, Chemistry):
            make_explorer(scenario).close()  # It probes each level on the reactants' elements.
        if failures or not arguments.trials:
            return _conclude(failures, "The levels of theory")
    else:
        print(
            f"Each request may take {timeout_of(scenario.explorer):g} s (explorer.timeout). A "
            "driver that does not flush its line, or waits for its input to end, seems to hang.",
            file=sys.stderr,
        )
    explorer = make_explorer(scenario)
    if not isinstance(explorer, RefiningByDriver):
        raise InputError(
            f"{arguments.scenario} names no driver: its explorer's kind is not command, python "
            "or quantum, and it has no [explorer.refiner]"
        )
    return _conclude(_show(check_driver(explorer, arguments.trials)), "The driver")


def _show(verdicts: Iterable[tuple[str, bool, str]]) -> int:
    """Gives the number of failures."""
    failures = 0
    for subject, passed, detail in verdicts:
        print(f"{'ok' if passed else 'FAILED':6} {subject}: {detail}", flush=True)
        failures += not passed
    return failures


def _conclude(failures: int, subject: str) -> int:
    print(f"{failures} of the checks failed." if failures else f"{subject} passed every check.")
    return int(failures > 0)
