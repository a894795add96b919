"""kinscout generate"""

from argparse import Namespace

from agent.cli.flags import Parser, add_out, add_set
from agent.cli.output import refuse_to_overwrite
from agent.meter import Meter

PURPOSE = "make a random network with AutoNetGen"


def add_flags(command: Parser) -> None:
    add_out(command)
    command.add_argument("--seed", type=int, default=0, help="the random seed (default: 0)")
    command.add_argument(
        "--reactions", type=int, metavar="N", help="the number of reactions (default: 100)"
    )
    command.add_argument(
        "--members",
        type=int,
        metavar="N",
        help="the size of the ensemble, with the nominal member (default: 25)",
    )
    add_set(command, "set a key of the autonetgen explorer, as in max_barrier=150")


def execute(arguments: Namespace) -> None:
    from network_store import write_network
    from network_store.settings import validate
    from simulators.autonetgen.blueprint import Blueprint
    from simulators.autonetgen.layers import grow_layers

    sizes = {name: getattr(arguments, name) for name in ("reactions", "members")}
    settings = {name: value for name, value in sizes.items() if value is not None}
    refuse_to_overwrite(arguments.out)
    blueprint = validate(Blueprint, settings | dict(arguments.set), "generate")
    with Meter("generating the network"):
        write_network(network := grow_layers(blueprint, arguments.seed), arguments.out)
    print(f"{len(network.species)} species, {len(network.reactions)} reactions: {arguments.out}")
