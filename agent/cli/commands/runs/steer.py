"""kinscout steer"""

import argparse
import sys
import threading
from functools import partial
from shlex import quote

from agent.cli.flags import Parser, add_folder, add_set
from agent.cli.output import say

PURPOSE = "change a run, while it goes on or after it has stopped"
_PATIENCE = 5.0  # s
_WAITING = (
    "The run takes the command once its present analysis ends, even if you leave with Ctrl-C."
)


def add_flags(command: Parser) -> None:
    add_folder(command)
    add_set(command, "change a key of the scenario, such as budget.steps=50 (none: its default)")
    add = partial(command.add_argument, action="append", default=[])
    add(
        "--exclude",
        metavar="SPECIES|REACTION",
        help="take this species or reaction out of the network",
    )
    add("--explore", metavar="SPECIES", help="explore this species next, whatever its flux")
    add("--reaction", metavar="A.B>>C", help="have the quantum explorer try this reaction")
    for key, name in (("barrier", "free energy of activation"), ("reaction_energy", "free energy")):
        add(
            f"--{key.replace('_', '-')}",
            type=partial(_known_energy, key),
            dest="known_energies",
            metavar='"A = B: VALUE +- SIGMA"',
            help=f"the {name} of a reaction at 1 mol/L, in kJ/mol unless a unit follows",
        )


def execute(arguments: argparse.Namespace) -> None:
    from agent.runs.folder import RunFolder
    from agent.steering import steer_run

    run = RunFolder.existing(arguments.folder)
    reminder = threading.Timer(_PATIENCE, print, [_WAITING], {"file": sys.stderr})
    if run.is_locked():
        reminder.start()
    try:
        message = steer_run(
            run.path,
            changes=dict(arguments.set),
            exclude=arguments.exclude,
            explore=arguments.explore,
            reactions=arguments.reaction,
            known_energies=arguments.known_energies,
        )
    finally:
        reminder.cancel()
    say(f"Steered: {message}.")
    if not run.is_locked():
        say(f"To go on: kinscout resume {quote(str(arguments.folder))}")


def _known_energy(key: str, text: str) -> dict[str, str]:
    reaction, _, value = text.rpartition(":")
    if not reaction.strip():
        raise argparse.ArgumentTypeError(f"'{text:.200}' should be as in \"A + B = C: 85 +- 2\"")
    return {"reaction": reaction.strip(), key: value.strip()}
