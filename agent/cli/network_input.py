"""The network that a command reads: its flags, and the reading."""

import argparse
import contextlib
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agent.cli.flags import Parser, TimeWithUnit, add_out, with_unit

if TYPE_CHECKING:
    from network_store import Network
    from network_store.formats.common.diagnostics import Diagnostics


def add_question(command: Parser) -> None:
    add_network(command, "network")
    command.add_argument(
        "--t-max",
        type=with_unit("seconds"),
        required=True,
        metavar="TIME",
        help="such as 3600 or 1h",
    )
    add_out(command)


def add_network(command: Parser, name: str) -> None:
    """A flag for each of the fields of ReadingOptions, which is too slow to import for --help."""
    command.add_argument(
        "network",
        type=Path,
        metavar=name,
        help="a folder of tables, a reactions table, .xlsx, SBML, RMS, Cantera or Chemkin",
    )
    amounts: dict[str, Any] = {
        "type": _amount,
        "action": "append",
        "default": [],
        "metavar": "NAME=M",
    }
    add = command.add_argument_group("conditions").add_argument
    add(
        "--temperature",
        type=with_unit("kelvin"),
        metavar="K",
        help="or as 80C; default: the file's own, or 298.15",
    )
    add(
        "--c0",
        **amounts,
        help="a starting concentration in mol/L, or as 5mM, 10mol%% or 2equiv; may be repeated",
    )
    add("--fixed", action="append", metavar="NAME", help="keep this species at its c0")
    add("--standard-state", metavar="STATE", help="1atm or 1bar: correct from there to 1 mol/L")
    add("--diffusion-limit", type=float, metavar="K", help="in L/(mol s), such as 1e10")
    add("--viscosity", type=float, metavar="MPAS", help="the solvent's, for a diffusion limit")
    add("--barrierless", type=float, metavar="KJ", help="the height of such steps (default: 0)")
    add(
        "--residence-time",
        type=with_unit("seconds"),
        metavar="TIME",
        help="flow through a stirred tank",
    )
    add("--feed", **amounts, help="what flows in (default: the starting mixture)")
    add("--recipe", metavar="FILE", help="a table of additions, feeds and changes of temperature")
    add = command.add_argument_group("uncertainty").add_argument
    add("--sigma", type=float, metavar="KJ", help="standard deviation of each energy, in kJ/mol")
    add(
        "--rate-uncertainty", type=float, metavar="F", help="95 %% of each k lie within this factor"
    )
    add("--covariance", metavar="FILE", help="a table of covariances between energies")
    add(
        "--members",
        type=int,
        metavar="N",
        help="to draw, with the nominal (default: 25, or what a scan or fit needs)",
    )
    add = command.add_argument_group("reading").add_argument
    add("--energy-unit", metavar="UNIT", help="kJ/mol (default), kcal/mol, eV or Hartree")
    add("--energies", metavar="PATH", help="a folder of outputs, GoodVibes' or a species table")
    add("--harmonic", action="store_true", help="take G, not the quasi-harmonic G")
    add("--tunnelling", metavar="KIND", help="with outputs: none (default), wigner or eckart")
    add("--frequency-scale", type=float, metavar="F", help="with outputs; default: by the level")
    add("--mixed-levels", action="store_true", help="accept outputs at different levels of theory")
    add(
        "--where",
        type=_choice,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows",
    )
    add("--sbml-names", action="store_true", help="call species by their names, not their ids")
    add("--in-seconds", action="store_true", help="convert an SBML model's unit of time to s")
    add("--encoding", metavar="NAME", help="of text that is not Unicode (default: cp1252)")


def add_measured(command: Parser, required: bool) -> None:
    add = command.add_argument_group("measurements").add_argument
    add("--measured", type=Path, required=required, metavar="FILE", help="times and concentrations")
    add(
        "--error",
        metavar="SIZE",
        help="of points without one: 0.002, 2mM or 5%% (default: estimated)",
    )


def _amount(text: str) -> tuple[str, float | str]:
    """One in equivalents stays text, since it depends on the others."""
    from network_store.quantities import amount

    name, _, value = text.rpartition("=")
    with contextlib.suppress(ValueError):
        if name.strip():
            found = amount(value)
            return name.strip(), value if found.is_relative else found.value
    raise argparse.ArgumentTypeError(f"'{text}' should be NAME=NUMBER, in mol/L or with its unit")


def _choice(text: str) -> tuple[str, str]:
    column, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"'{text}' should be COLUMN=VALUE")
    return column.strip(), value.strip()


def reading_of(arguments: Namespace) -> dict[str, Any]:
    """The flags as keywords of `read_network`, but for the temperature."""
    from network_store.formats.common.options import OPTION_NAMES

    options = {name: getattr(arguments, name) for name in (*OPTION_NAMES, "recipe")}
    options |= {"feed": dict(arguments.feed), "where": dict(arguments.where)}
    has_units = any(isinstance(each, TimeWithUnit) for each in vars(arguments).values())
    options["in_seconds"] |= has_units or bool(getattr(arguments, "measured", None))
    return options | {"concentrations": dict(arguments.c0)}


def inspect_input(arguments: Namespace, must_react: bool) -> "tuple[Network | None, Diagnostics]":
    from network_store.energies.plausibility import can_react
    from network_store.formats import inspect_network, nothing_reacts

    path, options = arguments.network, reading_of(arguments)
    amounts, recipe = options.pop("concentrations"), options.pop("recipe")
    network, problems = inspect_network(path, arguments.temperature, amounts, options, recipe)
    if network and not can_react(network):
        (problems.errors if must_react else problems.warnings).append(nothing_reacts(path, network))
    return network, problems


def read_input(arguments: Namespace, must_react: bool = True) -> "Network":
    network, problems = inspect_input(arguments, must_react)
    problems.report()
    assert network is not None
    return network


def size_of(network: "Network") -> str:
    from agent.phrases import counted

    at = f" at {network.temperature:g} K" if network.temperature else ""
    return (
        f"{len(network.species)} species, {counted(len(network.reactions), 'reaction')}, "
        f"{counted(len(network.members), 'member')}{at}"
    )
