"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

import argparse
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import agent

Parser = argparse.ArgumentParser
AddCommand = Callable[[str, str, str], Parser]


def build_parser() -> Parser:
    parser = Parser(
        prog="kinscout",
        description="Explore, reduce and refine chemical reaction networks under uncertainty.",
        epilog="First steps: kinscout run --example crn-x --out my-run",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"kinscout {agent.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, handler: str, purpose: str) -> Parser:
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.set_defaults(handler=handler)
        return command

    _add_run_commands(add)
    _add_network_commands(add)
    return parser


def _add_run_commands(add: AddCommand) -> None:
    run = add("run", "run_commands:run", "explore a scenario, then reduce, screen and refine")
    source = run.add_mutually_exclusive_group(required=True)
    source.add_argument("scenario", nargs="?", type=Path, help="a scenario file (TOML)")
    source.add_argument("--example", metavar="NAME", help="a bundled scenario; see `init --list`")
    _add_out(run)
    _add_run_options(run)

    resume = add("resume", "run_commands:resume", "go on with a run, reusing all it has found")
    _add_folder(resume)
    resume.add_argument("--scenario", type=Path, metavar="FILE", help="go on under this scenario")
    resume.add_argument("--retry-failed", action="store_true", help="run the failed trials again")
    _add_run_options(resume)

    status = add("status", "watch_commands:status", "show how a run stands")
    _add_folder(status)
    status.add_argument("--json", action="store_true", help="print the fields of summary.json")
    status.add_argument("--watch", action="store_true", help="keep showing it until the run ends")

    stop = add("stop", "watch_commands:stop", "stop a run once its running trials have ended")
    _add_folder(stop)
    stop.add_argument("--now", action="store_true", help="give up the running trials")

    init = add("init", "watch_commands:init", "write out a scenario to start from")
    init.add_argument("folder", nargs="?", type=Path, default=Path(), help="default: this one")
    init.add_argument("--example", metavar="NAME", default="starter", help="default: starter")
    init.add_argument("--list", action="store_true", help="list the examples")


def _add_network_commands(add: AddCommand) -> None:
    simulate = add("simulate", "network_commands:simulate", "integrate every member of a network")
    _add_question(simulate)
    simulate.add_argument(
        "--points", type=int, default=200, metavar="N", help="times (default: 200)"
    )
    simulate.add_argument("--t-min", type=float, metavar="S", help="the first time after 0")
    simulate.add_argument("--linear", action="store_true", help="evenly spaced, not logarithmic")
    simulate.add_argument("--rtol", type=float, help="relative tolerance (default: 5e-4)")
    simulate.add_argument("--atol", type=float, help="mol/L (default: 1e-8 of the smallest c0)")
    simulate.add_argument(
        "--max-steps", type=int, metavar="N", help="for one member (default: 100000)"
    )

    analyze = add("analyze", "network_commands:analyze", "propagate, reduce and screen a network")
    _add_question(analyze)
    analyze.add_argument("--tolerance", type=float, metavar="M", help="epsilon in mol/L")
    analyze.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    _add_set(analyze, "a key of [analysis], such as confidence=1")

    generate = add("generate", "network_commands:generate", "make a random network with AutoNetGen")
    _add_out(generate)
    generate.add_argument("--seed", type=int, default=0)
    generate.add_argument("--reactions", type=int, metavar="N", help="default: 100")
    generate.add_argument("--members", type=int, metavar="N", help="with the nominal; default: 25")
    _add_set(generate, "a key of the autonetgen explorer, such as max_barrier=150")


def _add_run_options(command: Parser) -> None:
    command.add_argument("--workers", type=int, metavar="N", help="default: all cores; 0: no Ray")
    command.add_argument("--address", metavar="HOST:PORT", help="join this Ray cluster")
    command.add_argument("--detach", action="store_true", help="leave it running on the cluster")
    _add_set(command, "change a key of the scenario, such as budget.steps=50 (none: its default)")


def _add_question(command: Parser) -> None:
    command.add_argument("network", type=Path, help="a folder of tables")
    command.add_argument("--t-max", type=float, required=True, metavar="S", help="seconds")
    _add_out(command)
    command.add_argument("--temperature", type=float, metavar="K", help="default: 298.15")


def _add_folder(command: Parser) -> None:
    command.add_argument("folder", type=Path, help="the run's folder")


def _add_out(command: Parser) -> None:
    command.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")


def _add_set(command: Parser, purpose: str) -> None:
    command.add_argument(
        "--set", type=_assignment, action="append", default=[], metavar="KEY=VALUE", help=purpose
    )


def _assignment(text: str) -> tuple[str, Any]:
    key, equals, value = (
        part.strip() for part in text.rpartition("=" if "{" not in text else "={")
    )
    if not equals or not key:
        raise argparse.ArgumentTypeError(f"'{text}' should be KEY=VALUE")
    value = equals[1:] + value
    try:
        return key, None if value == "none" else tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value
