"""The grammar of the commands that work on one network."""

import argparse
from pathlib import Path
from typing import Any

from agent.cli.options import AddCommand, Parser, add_out, add_set


def add_network_commands(add: AddCommand) -> None:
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
        "--max-steps", type=int, metavar="N", help="for one member (default: 1000000)"
    )
    simulate.add_argument(
        "--verify",
        action=argparse.BooleanOptionalAction,
        help="solve again far more tightly, and warn if that differs (default: to 1000 reactions)",
    )

    analyze = add("analyze", "network_commands:analyze", "propagate, reduce and screen a network")
    _add_question(analyze)
    analyze.add_argument("--tolerance", type=float, metavar="M", help="epsilon in mol/L")
    analyze.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    add_set(analyze, "a key of [analysis], such as confidence=1")

    check = add("check", "network_commands:check", "list every problem in a network's files")
    _add_network(check, "network")

    convert = add("convert", "network_commands:convert", "write a network in another format")
    _add_network(convert, "IN")
    convert.add_argument(
        "out",
        type=Path,
        metavar="OUT",
        help="a folder, .xlsx, .xml (SBML), .yaml (Cantera) or .graphml",
    )
    convert.add_argument(
        "--member", metavar="NAME", help="for SBML, Cantera and GraphML (default: nominal)"
    )

    generate = add("generate", "network_commands:generate", "make a random network with AutoNetGen")
    add_out(generate)
    generate.add_argument("--seed", type=int, default=0)
    generate.add_argument("--reactions", type=int, metavar="N", help="default: 100")
    generate.add_argument("--members", type=int, metavar="N", help="with the nominal; default: 25")
    add_set(generate, "a key of the autonetgen explorer, such as max_barrier=150")


def _add_question(command: Parser) -> None:
    _add_network(command, "network")
    command.add_argument("--t-max", type=float, required=True, metavar="S", help="seconds")
    add_out(command)


def _add_network(command: Parser, name: str) -> None:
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
