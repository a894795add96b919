"""The network that a command reads: its flags, and the reading."""

import argparse
import contextlib
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agent.cli.flags import Parser, TimeWithUnit, add_out, with_unit
from agent.meter import Meter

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
        help="the reaction time in s, or with a unit as in 1h",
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
        help="the temperature in K, or as 80C (default: the file's own, or 298.15)",
    )
    add(
        "--c0",
        **amounts,
        help="a starting concentration in mol/L, or as 5mM, 10mol%% or 2equiv; may be repeated",
    )
    add(
        "--fixed",
        action="append",
        metavar="NAME",
        help="keep this species at its starting concentration",
    )
    add(
        "--standard-state",
        metavar="STATE",
        help="the standard state of the energies, 1atm or 1bar; they are corrected to 1 mol/L",
    )
    add(
        "--diffusion-limit",
        type=float,
        metavar="K",
        help="the highest bimolecular rate constant in L/(mol s), such as 1e10",
    )
    add(
        "--viscosity",
        type=float,
        metavar="MPAS",
        help="the solvent's viscosity in mPa s, which sets the diffusion limit",
    )
    add(
        "--barrierless",
        type=float,
        metavar="KJ",
        help="how far a barrierless step climbs above its higher side, in kJ/mol (default: 0)",
    )
    add(
        "--residence-time",
        type=with_unit("seconds"),
        metavar="TIME",
        help="simulate a stirred tank with this residence time, such as 10min",
    )
    add(
        "--feed",
        **amounts,
        help="a concentration in the tank's feed (default: the starting mixture)",
    )
    add("--recipe", metavar="FILE", help="a table of additions, feeds and changes of temperature")
    add = command.add_argument_group("uncertainty").add_argument
    add("--sigma", type=float, metavar="KJ", help="standard deviation of each energy, in kJ/mol")
    add(
        "--rate-uncertainty",
        type=float,
        metavar="F",
        help="the factor within which each rate constant lies, with a chance of 95 %%",
    )
    add("--covariance", metavar="FILE", help="a table of covariances between energies")
    add(
        "--members",
        type=int,
        metavar="N",
        help="the size of the ensemble (default: 25, or what a scan or a fit needs)",
    )
    add = command.add_argument_group("reading").add_argument
    add(
        "--energy-unit",
        metavar="UNIT",
        help="the unit of energies that name none: kJ/mol (default), kcal/mol, eV or Hartree",
    )
    add(
        "--energies",
        metavar="PATH",
        help="take the energies from a folder of output files, GoodVibes or a species table",
    )
    add(
        "--harmonic",
        action="store_true",
        help="use harmonic free energies instead of quasi-harmonic ones",
    )
    add(
        "--tunnelling",
        metavar="KIND",
        help="the tunnelling correction for output files: none (default), wigner or eckart",
    )
    add(
        "--frequency-scale",
        type=float,
        metavar="F",
        help="the factor on the frequencies in output files (default: by the level of theory)",
    )
    add("--mixed-levels", action="store_true", help="accept outputs at different levels of theory")
    add(
        "--where",
        type=_choice,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only the rows that have this value in this column",
    )
    add("--sbml-names", action="store_true", help="call species by their names, not their ids")
    add("--in-seconds", action="store_true", help="convert an SBML model's unit of time to s")
    add(
        "--encoding",
        metavar="NAME",
        help="the encoding of files that are not Unicode (default: cp1252)",
    )


def add_measured(command: Parser, required: bool) -> None:
    add = command.add_argument_group("measurements").add_argument
    add(
        "--measured",
        type=Path,
        required=required,
        metavar="FILE",
        help="a table of measured concentrations and their times",
    )
    add(
        "--error",
        metavar="SIZE",
        help="the error of points that have none, as 0.002, 2mM or 5%% (default: estimated)",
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
    with Meter("reading the network"):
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
