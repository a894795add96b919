"""kinscout simulate"""

import argparse
import math
import sys
from argparse import Namespace
from typing import TYPE_CHECKING

from agent.cli.flags import Parser, with_unit
from agent.cli.network_input import add_question, read_input
from agent.meter import Meter

if TYPE_CHECKING:
    from network_store.model.network import Floats

MAX_POINTS = 1_000_000
_VERIFIED_UP_TO = 1000  # reactions
_DECADES = 12  # that a logarithmic grid spans by default
PURPOSE = "compute a network's concentrations over time, with their uncertainties"


def add_flags(command: Parser) -> None:
    command.set_defaults(may_fall_back=True)
    add_question(command)
    command.add_argument(
        "--points",
        type=int,
        default=200,
        metavar="N",
        help="the number of times to write (default: 200)",
    )
    command.add_argument(
        "--t-min", type=with_unit("seconds"), metavar="TIME", help="the first time after 0"
    )
    command.add_argument(
        "--linear", action="store_true", help="space the times evenly instead of logarithmically"
    )
    command.add_argument(
        "--rtol", type=float, help="the integrator's relative tolerance (default: 5e-4)"
    )
    command.add_argument(
        "--atol",
        type=float,
        help="its absolute tolerance in mol/L (default: 1e-8 of the smallest c0)",
    )
    command.add_argument(
        "--max-steps",
        type=int,
        metavar="N",
        help="the most time steps that one member may take (default: 1000000)",
    )
    command.add_argument(
        "--verify",
        action=argparse.BooleanOptionalAction,
        help="solve again far more tightly, and warn if that differs (default: to 1000 reactions)",
    )


def execute(arguments: Namespace) -> int:
    from network_store.formats.spreadsheets.sheets import write_csv
    from network_store.model.presence import absence_warnings
    from simulators import simulate

    times = _times(arguments)
    network = read_input(arguments)
    given = {name: getattr(arguments, name) for name in ("rtol", "atol", "max_steps")}
    options = {name: value for name, value in given.items() if value is not None}
    small = len(network.reactions) <= _VERIFIED_UP_TO
    options["verify"] = small if arguments.verify is None else arguments.verify
    for warning in absence_warnings(network):
        print(f"warning: {warning}", file=sys.stderr)
    with Meter("integrating"):
        result = simulate(network, times, arguments.temperature, **options)
    arguments.out.mkdir(parents=True, exist_ok=True)
    path = arguments.out / "concentrations.csv"
    rows = (
        [member, time, *values]
        for member, solution in enumerate(result.concentrations)
        for time, values in zip(times.tolist(), solution.tolist(), strict=True)
    )
    with Meter("writing the concentrations"):
        write_csv(path, ["member", "time", *result.species], rows)
    solved = len(result.members) - len(result.failures)
    print(f"{solved} of {len(result.members)} members at {len(times)} times: {path}")
    return 1 if result.failures else 0


def _times(arguments: Namespace) -> "Floats":
    import numpy as np

    from network_store import InputError

    t_max, points = arguments.t_max, arguments.points
    if not 0 < t_max < math.inf:
        raise InputError(f"--t-max is {t_max:g}; it must be a positive number of seconds")
    if not 2 <= points <= MAX_POINTS:
        raise InputError(f"--points is {points}; it must be from 2 to {MAX_POINTS}")
    if arguments.linear:
        return np.linspace(0.0, t_max, points)
    t_min = t_max / 10**_DECADES if arguments.t_min is None else arguments.t_min
    if not 0 < t_min < t_max:
        raise InputError(f"--t-min is {t_min:g}; it must lie between 0 and --t-max")
    return np.concatenate([[0.0], np.geomspace(t_max, t_min, points - 1)[::-1]])
