"""kinscout scan"""

from argparse import Namespace

from agent.cli.flags import Parser, add_out, add_seed, add_set, add_threads, settings_of, with_unit
from agent.cli.network_input import add_network, reading_of

PURPOSE = "vary temperature, concentrations, time or ligands"


def add_flags(command: Parser) -> None:
    add_network(command, "network")
    command.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME[=VALUES]",
        help="add an axis: temperature=20C:80C:7, time=1h,2h, SPECIES=1mM:100mM or a column",
    )
    command.add_argument(
        "--alike",
        type=float,
        nargs="?",
        const=1.0,
        default=0.0,
        metavar="CORRELATION",
        help="the variants share their errors, wholly or with this correlation",
    )
    command.add_argument(
        "--t-max",
        type=with_unit("seconds"),
        metavar="TIME",
        help="the reaction time in s, or with a unit as in 1h",
    )
    add_out(command)
    add_threads(command)
    add_seed(command)
    add_set(command, "set a key of a scenario's [analysis] table, as in product=NAME")


def execute(arguments: Namespace) -> None:
    from agent.cli.printing_tables import print_scan
    from agent.scanning import scan
    from agent.scenario.settings import AnalysisSettings
    from network_store import InputError

    parts = [each.rpartition("=") for each in arguments.vary]  # a SMILES may hold "="
    vary = {(name if sign else rest).strip(): rest if sign else None for name, sign, rest in parts}
    if len(vary) < len(parts):
        raise InputError("--vary names one thing twice")
    result = scan(
        arguments.network,
        arguments.t_max,
        vary=vary,
        temperature=arguments.temperature,
        members=arguments.members,
        alike=arguments.alike,
        reading=reading_of(arguments),
        out=arguments.out,
        workers=arguments.workers,
        **settings_of(arguments, AnalysisSettings),
    )
    print_scan(result.summary, arguments.out)
