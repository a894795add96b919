"""The files that an analysis leaves in a folder."""

import contextlib
import json
from pathlib import Path
from typing import cast

from agent.output.schema import Summary
from agent.output.tables.reactions import write_reactions
from agent.output.tables.supporting import remove_supporting
from agent.output.tables.tidy import FITTED, SCANNED, main_table
from network_store import Network, write_network
from network_store.files import replacing
from network_store.formats.geometries import GEOMETRY_FILES, write_geometries
from network_store.formats.spreadsheets.sheets import write_csv
from network_store.journal.serialisation import JsonDict

NETWORKS = ("explored", "reduced", "refined", "ensemble")
STEPS = "steps.csv"


def write_results(folder: Path, summary: JsonDict, networks: dict[str, Network]) -> None:
    """The networks, and then the summary that vouches for them."""
    for name, network in networks.items():
        write_network(network, folder / name)
        if name != "ensemble":
            write_geometries(network, folder / name)
    if "products" in summary:
        write_reactions(folder / STEPS, cast(Summary, summary), networks)
    if summary["status"] in (SCANNED, FITTED):
        name, header, rows = main_table(summary)
        write_csv(folder / name, header, rows)
    write_summary(folder, summary)


def write_summary(folder: Path, summary: JsonDict) -> None:
    with replacing(folder / "summary.json") as file:
        json.dump(summary, file, indent=1, ensure_ascii=False, allow_nan=False)
        file.write("\n")


def remove_results(folder: Path) -> None:
    """Files that a user added stay."""
    (folder / "summary.json").unlink(missing_ok=True)
    (folder / STEPS).unlink(missing_ok=True)
    remove_supporting(folder)
    for name in NETWORKS:
        for table in ("species.csv", "reactions.csv", "network.json", *GEOMETRY_FILES):
            (folder / name / table).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            (folder / name).rmdir()
