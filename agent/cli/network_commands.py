"""Commands that work on one fixed network."""

import math
import sys
import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np

import agent
import simulators
from agent.runs.events import counted
from network_store import InputError, Network, write_network
from network_store.formats import inspect_network, nothing_reacts
from network_store.formats.options import OPTION_NAMES
from network_store.formats.problems import Problems
from network_store.formats.sheets import write_csv
from network_store.network import Floats
from network_store.plausibility import can_react
from network_store.temperature import choose_temperature

MAX_POINTS = 1_000_000
_VERIFIED_UP_TO = 1000  # reactions
_DECADES = 12  # that a logarithmic grid spans by default


def simulate(arguments: Namespace) -> int:
    times = _times(arguments)
    network = _read(arguments)
    given = {name: getattr(arguments, name) for name in ("rtol", "atol", "max_steps")}
    options = {name: value for name, value in given.items() if value is not None}
    small = len(network.reactions) <= _VERIFIED_UP_TO
    options["verify"] = small if arguments.verify is None else arguments.verify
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
            _read(arguments),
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


def check(arguments: Namespace) -> int:
    from agent.cli import BAD_INPUT

    network, problems = _inspect(arguments, must_react=True)
    if network:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            choose_temperature(network, arguments.temperature)
        problems.warnings += [str(warning.message) for warning in caught]
    for kind, messages in (("error", problems.errors), ("warning", problems.warnings)):
        for message in messages:
            _say(f"{kind}: {message}")
    size = f"{_size(network)}; " if network else ""
    found = (
        f"{counted(len(problems.errors), 'error')}, {counted(len(problems.warnings), 'warning')}"
    )
    _say(f"{arguments.network}: {size}{found}")
    return BAD_INPUT if problems.errors else 0


def convert(arguments: Namespace) -> None:
    _refuse_to_overwrite(arguments.out)
    network = _read(arguments, must_react=False)
    choose_temperature(network, arguments.temperature)
    write_network(
        network, arguments.out, temperature=arguments.temperature, member=arguments.member
    )
    _say(f"{_size(network)}: {arguments.out}")


def _inspect(arguments: Namespace, must_react: bool) -> tuple[Network | None, Problems]:
    options = {name: getattr(arguments, name) for name in OPTION_NAMES}
    options["feed"] = dict(arguments.feed)
    path = arguments.network
    network, problems = inspect_network(path, arguments.temperature, dict(arguments.c0), options)
    if network and not can_react(network):
        (problems.errors if must_react else problems.warnings).append(nothing_reacts(path, network))
    return network, problems


def _read(arguments: Namespace, must_react: bool = True) -> Network:
    network, problems = _inspect(arguments, must_react)
    problems.report()
    assert network is not None
    return network


def _size(network: Network) -> str:
    at = f" at {network.temperature:g} K" if network.temperature else ""
    return (
        f"{len(network.species)} species, {counted(len(network.reactions), 'reaction')}, "
        f"{counted(len(network.members), 'member')}{at}"
    )


def _say(text: str) -> None:
    """Also on a terminal that cannot show every species' name."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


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
    own = ("species", "reactions", "covariance", "network")
    if path.is_dir() and any(entry.stem.casefold() in own for entry in path.iterdir()):
        raise InputError(f"{path} holds a network already; choose another name")
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} exists already; choose another name")
