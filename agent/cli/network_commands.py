"""Commands that work on one fixed network."""

import math
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

import agent
import simulators
from network_store import InputError, read_network, write_network
from network_store.formats.sheets import write_csv
from network_store.network import Floats

MAX_POINTS = 1_000_000
_DECADES = 12  # that a logarithmic grid spans by default


def simulate(arguments: Namespace) -> int:
    times = _times(arguments)
    network = read_network(arguments.network)
    given = {name: getattr(arguments, name) for name in ("rtol", "atol", "max_steps")}
    options = {name: value for name, value in given.items() if value is not None}
    result = simulators.simulate(network, times, arguments.temperature, **options)
    arguments.out.mkdir(parents=True, exist_ok=True)
    path = arguments.out / "concentrations.csv"
    rows = (
        [member, time, *values]
        for member, solution in enumerate(result.concentrations)
        for time, values in zip(times.tolist(), solution.tolist(), strict=True)
    )
    write_csv(path, ["member", "time", *result.species], rows)
    solved = len(result.members) - len(result.failures)
    print(f"{solved} of {len(result.members)} members at {len(times)} times: {path}")
    return 1 if result.failures else 0


def _times(arguments: Namespace) -> Floats:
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


def analyze(arguments: Namespace) -> int:
    from agent.cli.printing import print_summary
    from agent.scenario import AnalysisSettings
    from network_store.settings import validate
    from simulators.analysis.uncertainty import NominalFailure

    settings = dict(arguments.set)
    validate(AnalysisSettings, settings, "--set")
    try:
        summary = agent.analyze(
            read_network(arguments.network),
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


def generate(arguments: Namespace) -> None:
    from network_store.settings import validate
    from simulators.autonetgen.layers import grow_layers
    from simulators.autonetgen.recipe import Recipe

    sizes = {name: getattr(arguments, name) for name in ("reactions", "members")}
    settings = {name: value for name, value in sizes.items() if value is not None}
    _refuse_to_overwrite(arguments.out)
    network = grow_layers(
        validate(Recipe, settings | dict(arguments.set), "generate"), arguments.seed
    )
    write_network(network, arguments.out)
    print(f"{len(network.species)} species, {len(network.reactions)} reactions: {arguments.out}")


def _refuse_to_overwrite(path: Path) -> None:
    if path.is_file() or any((path / name).exists() for name in ("species.csv", "reactions.csv")):
        raise InputError(f"{path} holds a network already; choose another name")
