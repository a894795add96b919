"""Flags that several commands share."""

import argparse
import contextlib
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

Parser = argparse.ArgumentParser


class TimeWithUnit(float):
    """Seconds that were typed with a unit. A bare number may be in a model's own unit of time."""


def with_unit(reader: str) -> Callable[[str], float]:
    """A flag's type, by the name of its function in `quantities`, which is slow to import."""

    def read(text: str) -> float:
        from network_store import InputError, quantities

        with contextlib.suppress(ValueError):
            return float(text)
        try:
            value = getattr(quantities, reader)(text)
            return TimeWithUnit(value) if reader == "seconds" else float(value)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def add_folder(command: Parser) -> None:
    command.add_argument("folder", type=Path, help="the run's folder")


def add_out(command: Parser) -> None:
    command.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="a new or empty folder for the output",
    )


def add_set(command: Parser, purpose: str) -> None:
    command.add_argument(
        "--set", type=_assignment, action="append", default=[], metavar="KEY=VALUE", help=purpose
    )


def add_threads(command: Parser) -> None:
    command.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="the number of threads (default: one for each core)",
    )


def add_seed(command: Parser) -> None:
    command.add_argument(
        "--seed", type=int, help="the random seed for the members that are drawn (default: 0)"
    )


def settings_of(arguments: argparse.Namespace, kind: Any) -> dict[str, Any]:
    """Those of --set and --seed, checked against their class."""
    from network_store.settings import validate

    settings = dict(arguments.set) | ({} if arguments.seed is None else {"seed": arguments.seed})
    validate(kind, settings, "--set")
    return settings


def _assignment(text: str) -> tuple[str, Any]:
    # A key may hold "=", as a SMILES does; so may a value that is a list, a table or in quotes.
    found = re.fullmatch(r"(.+?)=\s*([{\"'].*|\[.*\])", text, re.S) or re.fullmatch(
        r"(.+)=(.*)", text, re.S
    )
    if not found or not found[1].strip():
        raise argparse.ArgumentTypeError(f"'{text}' should be KEY=VALUE")
    key, value = found[1].strip(), found[2].strip()
    try:
        return key, None if value == "none" else tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value
    except RecursionError:
        raise argparse.ArgumentTypeError(f"the value of '{key:.60}' is nested too deeply") from None


def add_run_options(command: Parser) -> None:
    command.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="how many calculations run at once (default: by the cores); 0 runs without Ray",
    )
    command.add_argument("--address", metavar="HOST:PORT", help="join this Ray cluster")
    command.add_argument(
        "--detach", action="store_true", help="start the run on the cluster and return at once"
    )
    add_set(command, "change a key of the scenario, such as budget.steps=50 (none: its default)")
