"""kinscout analyze"""

import sys
from argparse import Namespace
from importlib import import_module

from agent.cli.flags import Parser, add_seed, add_set, add_threads, settings_of
from agent.cli.network_input import add_measured, add_question, read_input
from agent.cli.output import say
from agent.meter import Meter

PURPOSE = "compute yields with uncertainties, a reduced mechanism and sensitivities"


def add_flags(command: Parser) -> None:
    command.set_defaults(may_fall_back=True)
    add_question(command)
    command.add_argument(
        "--tolerance",
        type=float,
        metavar="M",
        help="the error in a concentration that does not matter to you, in mol/L",
    )
    command.add_argument(
        "--label",
        action="append",
        default=[],
        metavar="SPECIES:ATOMS=ISOTOPE",
        help="compute the isotope effect of a label such as A:4=13C or A:7,8=2H; may be repeated",
    )
    add_measured(command, required=False)
    add_threads(command)
    add_seed(command)
    add_set(command, "set a key of a scenario's [analysis] table, as in product=NAME")


def execute(arguments: Namespace) -> int:
    from agent.analysis import add_hessians_of_a_run, answer
    from agent.cli.printing import print_summary, where_results_are
    from agent.output.publishing import add_report
    from agent.scenario.settings import AnalysisSettings
    from network_store.formats.measured.reader import read_measured
    from simulators.analysis.propagation.spread import NominalFailure
    from simulators.kinetics.compiled.warm_up import uses_fallback

    settings, network = settings_of(arguments, AnalysisSettings), read_input(arguments)
    settings |= {"labels": arguments.label} if arguments.label else {}
    if settings.get("labels"):
        add_hessians_of_a_run(network, arguments.network)
    path = arguments.measured
    measured = path and read_measured(path, network, arguments.error, arguments.encoding)
    if uses_fallback():  # while another process compiles
        import_module("agent.output.report.writing")
    question = {key: getattr(arguments, key) for key in ("t_max", "temperature", "tolerance")}
    out, workers = arguments.out, arguments.workers
    try:
        with Meter("preparing the analysis") as meter:
            results = answer(network, question, settings, measured, None, out, workers, meter)
    except NominalFailure as error:
        print(f"kinscout: {error}", file=sys.stderr)
        return 1
    # The answer does not wait for the figures, and they are drawn even if nobody reads it.
    try:
        print_summary(results.summary, None)
    finally:
        with Meter("drawing the figures"):
            faults = add_report(out, results)
    say("\n".join(["", *(f"Warning: {each}." for each in faults), *where_results_are(out)]))
    return 0
