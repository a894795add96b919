"""The network that a command reads: its flags, and the reading."""

import argparse
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agent.cli.flags import Parser, add_out

if TYPE_CHECKING:
    from network_store import Network
    from network_store.formats.common.problems import Problems


def add_question(command: Parser) -> None:
    add_network(command, "network")
    command.add_argument("--t-max", type=float, required=True, metavar="S", help="seconds")
    add_out(command)


def add_network(command: Parser, name: str) -> None:
    """A flag for each of the fields of ReadingOptions, which is too slow to import for --help."""
    command.add_argument(
        "network",
        type=Path,
        metavar=name,
        help="a folder of tables, a reactions table, .xlsx, SBML or RMS YAML",
    )
    amounts: dict[str, Any] = {
        "type": _amount,
        "action": "append",
        "default": [],
        "metavar": "NAME=M",
    }
    add = command.add_argument_group("conditions").add_argument
    add("--temperature", type=float, metavar="K", help="default: the file's own, or 298.15")
    add("--c0", **amounts, help="a starting concentration in mol/L; may be repeated")
    add("--fixed", action="append", metavar="NAME", help="keep this species at its c0")
    add("--standard-state", metavar="STATE", help="1atm or 1bar: correct from there to 1 mol/L")
    add("--diffusion-limit", type=float, metavar="K", help="in L/(mol s), such as 1e10")
    add("--viscosity", type=float, metavar="MPAS", help="the solvent's, for a diffusion limit")
    add("--barrierless", type=float, metavar="KJ", help="the height of such steps (default: 0)")
    add("--residence-time", type=float, metavar="S", help="flow through a stirred tank")
    add("--feed", **amounts, help="what flows in (default: the starting mixture)")
    add = command.add_argument_group("uncertainty").add_argument
    add("--sigma", type=float, metavar="KJ", help="standard deviation of each energy, in kJ/mol")
    add("--covariance", metavar="FILE", help="a table of covariances between energies")
    add("--members", type=int, metavar="N", help="to draw, with the nominal (default: 25)")
    add = command.add_argument_group("reading").add_argument
    add("--energy-unit", metavar="UNIT", help="kJ/mol (default), kcal/mol, eV or Hartree")
    add("--energies", metavar="FILE", help="GoodVibes output or a species table")
    add("--harmonic", action="store_true", help="take GoodVibes' G(T), not qh-G(T)")
    add("--sbml-names", action="store_true", help="call species by their names, not their ids")
    add("--encoding", metavar="NAME", help="of text that is not Unicode (default: cp1252)")


def _amount(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name.strip():
            return name.strip(), float(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' should be NAME=NUMBER, in mol/L")


def inspect_input(arguments: Namespace, must_react: bool) -> "tuple[Network | None, Problems]":
    from network_store.formats import inspect_network, nothing_reacts
    from network_store.formats.common.options import OPTION_NAMES
    from network_store.plausibility import can_react

    options = {name: getattr(arguments, name) for name in OPTION_NAMES}
    options["feed"] = dict(arguments.feed)
    path = arguments.network
    network, problems = inspect_network(path, arguments.temperature, dict(arguments.c0), options)
    if network and not can_react(network):
        (problems.errors if must_react else problems.warnings).append(nothing_reacts(path, network))
    return network, problems


def read_input(arguments: Namespace, must_react: bool = True) -> "Network":
    network, problems = inspect_input(arguments, must_react)
    problems.report()
    assert network is not None
    return network


def size_of(network: "Network") -> str:
    from agent.runs.events import counted

    at = f" at {network.temperature:g} K" if network.temperature else ""
    return (
        f"{len(network.species)} species, {counted(len(network.reactions), 'reaction')}, "
        f"{counted(len(network.members), 'member')}{at}"
    )
