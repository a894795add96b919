"""kinscout store"""

from argparse import Namespace
from collections import Counter
from pathlib import Path

from agent.cli.flags import Parser
from agent.cli.output import aligned, say

PURPOSE = "list and export the calculations in a store that runs share"


def add_flags(command: Parser) -> None:
    command.add_argument("folder", type=Path, help="the folder that scenarios name as `store`")
    command.add_argument(
        "--export",
        type=Path,
        metavar="DIR",
        help="write a table of all calculations, and their structures as XYZ, to this new folder",
    )


def execute(arguments: Namespace) -> None:
    from agent.output.tables.store import export_store
    from agent.phrases import counted
    from agent.runs.folder import require_empty
    from network_store.journal.store import FORMAT_VERSION, SharedStore

    store = SharedStore.existing(arguments.folder)
    if arguments.export:
        require_empty(arguments.export)
    counts, sizes, damaged = Counter[tuple[str, ...]](), Counter[tuple[str, ...]](), []
    for path, label in store.labels():
        if label:
            counts[kind := (label.method[:70], label.software, label.task.replace("_", " "))] += 1
            sizes[kind] += path.stat().st_size
        else:
            damaged.append(path)
    total = f"{counted(counts.total(), 'calculation')} in {sizes.total() / 1e6:.1f} MB"
    say(f"{arguments.folder} holds {total} (format version {FORMAT_VERSION}).")
    rows = [[*kind, str(counts[kind]), f"{sizes[kind] / 1e6:.2f}"] for kind in sorted(counts)]
    if rows:
        say("\n".join(aligned([["method", "software", "task", "number", "MB"], *rows])))
    for path in damaged:
        say(f"Warning: {path} is damaged. A run that needs it will compute it again.")
    if arguments.export:
        say(f"Wrote {' and '.join(map(str, export_store(store, arguments.export)))}.")
