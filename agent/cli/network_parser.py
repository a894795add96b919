"""The grammar of the commands that work on one network."""

from pathlib import Path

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
        "--max-steps", type=int, metavar="N", help="for one member (default: 100000)"
    )

    analyze = add("analyze", "network_commands:analyze", "propagate, reduce and screen a network")
    _add_question(analyze)
    analyze.add_argument("--tolerance", type=float, metavar="M", help="epsilon in mol/L")
    analyze.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    add_set(analyze, "a key of [analysis], such as confidence=1")

    generate = add("generate", "network_commands:generate", "make a random network with AutoNetGen")
    add_out(generate)
    generate.add_argument("--seed", type=int, default=0)
    generate.add_argument("--reactions", type=int, metavar="N", help="default: 100")
    generate.add_argument("--members", type=int, metavar="N", help="with the nominal; default: 25")
    add_set(generate, "a key of the autonetgen explorer, such as max_barrier=150")


def _add_question(command: Parser) -> None:
    command.add_argument("network", type=Path, help="a folder of tables")
    command.add_argument("--t-max", type=float, required=True, metavar="S", help="seconds")
    add_out(command)
    command.add_argument("--temperature", type=float, metavar="K", help="default: 298.15")
