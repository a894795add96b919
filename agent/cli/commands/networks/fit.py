"""kinscout fit"""

from argparse import Namespace

from agent.cli.flags import Parser, add_out, add_seed, add_set, add_threads, settings_of
from agent.cli.network_input import add_measured, add_network, read_input

PURPOSE = "fit a network's energies to measured concentrations"


def add_flags(command: Parser) -> None:
    add_network(command, "network")
    add_measured(command, required=True)
    add_out(command)
    add_threads(command)
    add_seed(command)
    add_set(command, "set interval, energy_unit or report, as in interval=0.95")


def execute(arguments: Namespace) -> None:
    from agent.cli.printing_tables import print_fit
    from agent.fitting import fit
    from agent.scenario.settings import FitSettings
    from network_store.formats.measured.reader import read_measured

    # --members counts those of the result; the prior needs its distribution, not draws from it.
    asked = {"members": arguments.members, "temperature": arguments.temperature}
    arguments.members = None
    network = read_input(arguments, must_react=False)
    measured = read_measured(arguments.measured, network, arguments.error, arguments.encoding)
    settings = asked | settings_of(arguments, FitSettings)
    result = fit(network, measured, out=arguments.out, workers=arguments.workers, **settings)
    print_fit(result.summary, arguments.out)
